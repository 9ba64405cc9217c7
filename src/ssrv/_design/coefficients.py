"""The arguments that name coefficients: `contrast` and `ridge`."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ssrv._design.expressions import read_expression
from ssrv._design.predictors import Coefficient
from ssrv._design.words import in_words
from ssrv._outcome import Contrast
from ssrv._utils.arrays import Bools, Floats
from ssrv._utils.checks import number
from ssrv._utils.messages import listed, unknown

_SPACES_AND_QUOTES = re.compile(r"""[\s'"`]""")
_TWO_BRACKETS = re.compile(r"\(([^()]+)\) ?- ?\(([^()]+)\)")


@dataclass(frozen=True)
class Combination:
    """A weighted sum of a design's coefficients."""

    contrast: Contrast
    weights: Floats


def read_contrasts(
    contrast: Any, coefficients: Sequence[Coefficient], is_intercept: Bools
) -> list[Combination]:
    """List what `contrast` asks for: names, expressions or weights. A term stands for each of its columns."""
    names = [coefficient.name for coefficient in coefficients]
    if contrast is None:
        others = [name for name, skip in zip(names, is_intercept, strict=True) if not skip]
        if len(others) != 1:
            raise ValueError(
                f"Say which coefficient or term to test with `contrast`. The design has {names}."
            )
        contrast = others[0]
    if isinstance(contrast, pd.DataFrame):
        raise TypeError(
            "`contrast` cannot be a DataFrame, whose contrasts might be its rows or its columns. For one "
            "contrast per row, pass `table.to_dict('records')`."
        )
    is_single = isinstance(contrast, str | Mapping | pd.Series) or not isinstance(contrast, Iterable)
    items = [contrast] if is_single else list(contrast)
    if not is_single and not any(isinstance(item, Iterable) for item in items):
        items = [items]
    if not (found := [one for item in items for one in _combinations(item, coefficients)]):
        raise ValueError("`contrast` is empty. Name at least one coefficient or term.")
    distinct: dict[tuple[bytes, str], Combination] = {}
    for one in found:
        distinct.setdefault((one.weights.tobytes(), one.contrast.group * one.contrast.is_named), one)
    return _told_apart(list(distinct.values()), names)


def read_ridge(ridge: Any, coefficients: Sequence[Coefficient], is_intercept: Bools) -> Floats:
    """Return one penalty per coefficient. A term's name stands for all of its coefficients."""
    if not isinstance(ridge, Mapping):
        return np.where(is_intercept, 0.0, 0.0 if ridge is None else number("ridge", ridge))
    penalties = np.zeros(len(coefficients))
    for name, penalty in ridge.items():
        penalties[_positions(name, coefficients)] = number(f"ridge[{name!r}]", penalty)
    return penalties


def _combinations(item: Any, coefficients: Sequence[Coefficient]) -> Iterator[Combination]:
    def described(weights: Floats, label: str = "") -> Combination:
        words, directions = in_words(weights, coefficients)
        if not words:
            words, directions = _two_effects(label, coefficients)
        # Programs know coefficients and weights by their spelling. An expression is known by its words.
        label = (words or label) if label else _spelt(weights, [one.name for one in coefficients])
        return Combination(Contrast(label, words=words or label, directions=directions), weights)

    if isinstance(item, Mapping | pd.Series) and any(isinstance(one, Iterable) for _, one in item.items()):
        for name, meant in item.items():
            yield _named(name, list(_combinations(meant, coefficients)))
    elif not isinstance(item, str):
        yield described(_weights(item, coefficients))
    elif positions := _matching(item, coefficients):
        yield from (described((np.arange(len(coefficients)) == at).astype(float)) for at in positions)
    else:
        yield described(_checked(read_expression(item, coefficients), item), " ".join(item.split()))


def _two_effects(expression: str, coefficients: Sequence[Coefficient]) -> tuple[str, tuple[str, str] | None]:
    """Put "(d - c) - (b - a)" into words. Only its brackets tell which levels belong together."""
    if found := _TWO_BRACKETS.fullmatch(expression):
        with suppress(KeyError, ValueError):
            one, other = (
                in_words(read_expression(part, coefficients), coefficients)[0] for part in found.groups()
            )
            if one and other:
                directions = f"effect more positive in {one}", f"effect more positive in {other}"
                return f"{one}, compared with {other}", directions
    return "", None


def _named(name: Any, meant: list[Combination]) -> Combination:
    if not isinstance(name, str) or not name.strip():
        raise ValueError(f"The name of a contrast must be some text, not {name!r}.")
    if len(meant) != 1:
        raise ValueError(
            f"{name!r} can name one contrast, but stands for "
            f"{listed([one.contrast.group for one in meant])}. Give each its own name, or none."
        )
    return replace(meant[0], contrast=replace(meant[0].contrast, group=name, is_named=True))


def _told_apart(found: list[Combination], names: Sequence[str]) -> list[Combination]:
    """Spell out the contrasts whose words are alike, as those of two variables with the same levels are."""
    uses = Counter(one.contrast.title for one in found)
    for at, one in enumerate(found):
        if uses[one.contrast.title] > 1 and not one.contrast.is_named:
            found[at] = replace(one, contrast=Contrast(_spelt(one.weights, names)))
    given = Counter(one.contrast.group for one in found if one.contrast.is_named)
    if repeated := [name for name, count in given.items() if count > 1]:
        raise ValueError(f"Several contrasts are named {listed(repeated)}. Give each its own name.")
    return found


def _weights(item: Any, coefficients: Sequence[Coefficient]) -> Floats:
    names = [coefficient.name for coefficient in coefficients]
    if isinstance(item, Mapping | pd.Series):
        by_position = {_position(name, coefficients): weight for name, weight in item.items()}
        item = [by_position.get(position, 0.0) for position in range(len(names))]
    weights = np.asarray(item)
    if weights.shape != (len(names),) or weights.dtype.kind not in "biuf":
        raise ValueError(
            "`contrast` must be a coefficient, a term, an expression, a list of these, or one weight for "
            f"each of the {len(names)} coefficients {names}, not {item!r}."
        )
    return _checked(weights, item)


def _checked(weights: np.ndarray, given: object) -> Floats:
    if not np.isfinite(weights).all() or not weights.any():
        raise ValueError(f"The weights of `contrast` must be finite and not all zero, not {given!r}.")
    return weights.astype(float) + 0.0  # Without negative zeros, whose bytes differ.


def _matching(name: Any, coefficients: Sequence[Coefficient]) -> list[int]:
    names, terms = [one.name for one in coefficients], [one.term for one in coefficients]
    for spell in (str, _loosely):
        for known in (names, terms):
            found = [position for position, one in enumerate(known) if spell(one) == spell(name)]
            if len({known[position] for position in found}) == 1:
                return found
    return []


def _positions(name: Any, coefficients: Sequence[Coefficient]) -> list[int]:
    if found := _matching(name, coefficients):
        return found
    choices = [one.name for one in coefficients] + [one.term for one in coefficients]
    raise KeyError(unknown("coefficient", name, choices))


def _loosely(name: object) -> list[str]:
    """Ignore what formulaic rewrites: spaces, quotes, and the order of an interaction's factors."""
    return sorted(_SPACES_AND_QUOTES.sub("", str(name)).split(":"))


def _position(name: Any, coefficients: Sequence[Coefficient]) -> int:
    found = _positions(name, coefficients)
    if len(found) > 1:
        choices = listed([coefficients[position].name for position in found])
        raise ValueError(f"The term {name!r} has several coefficients. Give weights to any of {choices}.")
    return found[0]


def _spelt(weights: Floats, names: Sequence[str]) -> str:
    """Write weights as a sum, with the positive parts first: `b - 0.5*a`."""
    text = ""
    for position in sorted(np.flatnonzero(weights).tolist(), key=lambda position: weights[position] < 0):
        size = abs(weights[position])
        text += (
            f" {'-' if weights[position] < 0 else '+'} {'' if size == 1 else f'{size:g}*'}{names[position]}"
        )
    return text.removeprefix(" + ").strip()
