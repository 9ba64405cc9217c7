"""Names, numbers and directions as a reader sees them."""

import math
import re
import textwrap
from collections.abc import Iterable, Sequence
from itertools import takewhile

import pandas as pd

from ssrv.pl._drawing.findings import smallest_strict_change

LFC = "log₂ fold change"

#: Words start after a space or a mark. A hyphen parts none, as in "non-smoker".
_WORD_START = re.compile(r"(?<=[\s_,;:|/.(])[^\s_,;:|/.]")
#: An accession number is one long word, whose last digits tell it from the others.
_DIGIT = re.compile(r"\d")
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    """Replace line breaks and the other characters that no font or SVG file can hold."""
    return _UNPRINTABLE.sub(" ", text)


def shorten(text: str, most: int = 28) -> str:
    """Fit text on one line. The middle is cut, since both ends tell names apart.

    The end starts at a word, because the last part of one can be its opposite, as in "Asymptomatic".
    """
    text = printable(text)
    if len(text) <= most:
        return text
    usual, earliest = len(text) - (most - 1) // 2, len(text) - max(most - 5, (most - 1) // 2)
    words, digits = ([one.start() for one in kind.finditer(text, earliest)] for kind in (_WORD_START, _DIGIT))
    start = min(words or digits, key=lambda place: abs(place - usual), default=len(text))
    return f"{text[: most - 1 - (len(text) - start)].rstrip()}…{text[start:]}"


def tell_apart(names: Sequence[str], most: int = 24) -> list[str]:
    """Shorten the names of one set. Whole words that all begin or end with are the first to go.

    Names that differ stay different: they get more room and, if that is not enough, a number.
    """
    if len(set(names)) > 1 and max(map(len, names)) > most:
        words = [re.split(r"([\W_]+)", name) for name in names]
        n_first, n_last = (_n_shared([each[::way] for each in words]) for way in (1, -1))
        cores = ["".join(each[n_first : len(each) - n_last]) for each in words]
        if all(cores):
            names = [f"{'…' * bool(n_first)}{core}{'…' * bool(n_last)}" for core in cores]
    for room in range(most, 2 * most + 1, 4):
        if len(set(short := [shorten(name, room) for name in names])) == len(set(names)):
            return short
    return [f"{shorten(name, most)} ({number})" for number, name in enumerate(names, start=1)]


def _n_shared(lists: list[list[str]]) -> int:
    """Count the items with which all of the lists begin."""
    return len(list(takewhile(lambda items: len(set(items)) == 1, zip(*lists, strict=False))))


def wrap(text: str, width: int, most_lines: int = 2) -> str:
    """Fit text on a few lines, and shorten the last of them if it must."""
    lines = textwrap.wrap(printable(text), width, break_on_hyphens=False)
    if len(lines) > most_lines:
        lines[most_lines - 1 :] = [shorten(" ".join(lines[most_lines - 1 :]), width)]
    return "\n".join(lines)


def number(value: float) -> str:
    """Write an LFC with two decimals, or with two digits where it is tiny, as per unit of a dose."""
    text = f"{value:.2f}" if abs(value) >= 0.01 else f"{round(value, 9) + 0.0:.2g}"
    return text.replace("-", "\N{MINUS SIGN}")


def rounded(count: float) -> str:
    """Write a depth to two digits, as in "15 million" or "4,100"."""
    count = float(f"{count:.2g}")
    return f"{count / 1e6:,g} million" if count >= 1e6 else f"{count:,g}"


def rounded_range(low: float, high: float) -> str:
    """Write a range of depths, as in "7 to 18 million"."""
    return f"{rounded(low).removesuffix(' million')} to {rounded(high)}"


def some_names(names: Iterable[str], room: int) -> str:
    """List as many names as fit in about `room` letters, and count the others."""
    short = [shorten(name, 48) for name in names]
    n_shown = max(sum(len("; ".join(short[: last + 1])) <= room for last in range(min(len(short), room))), 1)
    return "; ".join(short[:n_shown]) + (
        f" and {len(short) - n_shown:,} more" if n_shown < len(short) else ""
    )


def counted(count: int, noun: str) -> str:
    """Write "1 call" or "1,200 calls"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def interval(row: pd.Series, name: str) -> str:
    """Write the "scale" of a row of `get.scale`, or the "lfc" of one of `get.results`, with its interval."""
    values = [row[name], row[f"{name}_lower"], row[f"{name}_upper"]]
    width = values[2] - values[1]
    # Two digits of the width are shown, so that the ends of a change per day or per milligram differ.
    decimals = max(1 - math.floor(math.log10(width)), 2) if 1e-8 < width < math.inf else None
    point, low, high = (
        number(value) if decimals is None else f"{value:z.{decimals}f}".replace("-", "\N{MINUS SIGN}")
        for value in values
    )
    return f"{point} ({low} to {high})"


def state_lfc(row: pd.Series) -> str:
    """Write the LFC in a row of a `Panel`, with the interval that is shown."""
    shown = pd.Series(row[["lfc", "lower", "upper"]].to_numpy(), ["lfc", "lfc_lower", "lfc_upper"])
    return f"LFC {interval(shown, 'lfc')}" + (", lenient interval" if row["is_lenient_interval"] else "")


def name_abundance(is_adjusted: bool) -> str:
    """Name the quantity on an axis of abundances."""
    return "log₂ abundance, adjusted" if is_adjusted else "log₂ abundance"


def name_lfc(is_slope: bool) -> str:
    """Name the quantity on an axis of LFCs."""
    return f"{LFC} per unit" if is_slope else LFC


def name_shades(has_two_tiers: bool) -> dict[str, str]:
    """Say what each shade of a tested feature means."""
    if not has_two_tiers:
        return {"up": "up", "down": "down", "ns": "not called"}
    return {
        "up": "up, strict",
        "up_lenient": "up, lenient only",
        "down": "down, strict",
        "down_lenient": "down, lenient only",
        "ns": "not called",
    }


def least_change(about: pd.Series, is_slope: bool) -> str:
    """Say how large a change must be for a strict call."""
    return f"Smallest strict change: {smallest_strict_change(about, is_slope)}"


def sides(about: pd.Series) -> tuple[str, str]:
    """Say what a negative and a positive LFC mean."""
    return about["down_means"], about["up_means"]


def directed(quantity: str, about: pd.Series, room: int = 52) -> str:
    """Label an axis with its quantity and, in lines of about `room` letters below that, its directions."""
    lower, higher = map(printable, sides(about))
    directions = f"← {lower}  |  {higher} →"
    if len(directions) > room:
        directions = f"← {shorten(lower, room - 2)}\n{shorten(higher, room - 2)} →"
    return f"{quantity}\n{directions}"


def directed_for_all(quantity: str, contrasts: pd.DataFrame, room: int = 52) -> str:
    """Label an axis that several rows of `get.scale` share."""
    general = {"down_means": "higher in its reference", "up_means": "higher in the group"}
    shared = {side: contrasts[side].iloc[0] for side in general if contrasts[side].nunique() == 1}
    if len(shared) < len(general) and (contrasts["reference"] == "").any():
        return quantity  # The terms of a formula have no direction in common.
    return directed(quantity, pd.Series(general | shared), room)


def call_rule(fdr: float, lfc_threshold: float) -> str:
    """State the rule for calls."""
    return f"q < {fdr:g}" + (f" for a change beyond ±{lfc_threshold:g}" if lfc_threshold else "")


def name_briefly(contrasts: pd.DataFrame) -> tuple[list[str], str]:
    """Name each row of `get.scale` by what sets it apart, and return what all of them share."""
    first = contrasts.iloc[0]
    same = (contrasts[["split", "group", "reference", "against_rest"]].nunique() == 1).to_dict()
    if len(contrasts) > 1 and same["reference"] and same["against_rest"]:
        if same["group"]:
            return list(contrasts["split"]), first["title"].removeprefix(f"{first['split']}: ")
        if same["split"] and first["reference"]:
            split = f"{first['split']}: " if first["split"] else ""
            return list(
                contrasts["group"]
            ), f"{split}{'each' if split else 'Each'} group vs {first['reference']}"
        if first["reference"]:
            names = contrasts["split"] + ": " + contrasts["group"]
            return list(names), f"Each group vs {first['reference']}"
    return list(contrasts["title"]), ""
