"""What the summary says of the replicates: how many were checked, and which were flagged or left out."""

from dataclasses import dataclass

import pandas as pd

from ssrv._model.replicates import FEATURES_FOR_FLAGS
from ssrv._report.wording import for_reader
from ssrv.pl._drawing.findings import flagged
from ssrv.pl._drawing.source import Source
from ssrv.pl._drawing.wording import counted

FLAG_MEANINGS = {
    "resembles other group": "A replicate that resembles the other group may have a swapped label.",
    "noisy": "A noisy replicate varies far more than the others of its group.",
    "little information": "A replicate with little information has far fewer counts than the others.",
    "foreign features": "Foreign features are many that this replicate alone holds, as after contamination.",
    "extreme predictor": "An extreme predictor is one value, such as 999, that decides a slope.",
}
_MOST_NAMED = 5


@dataclass(frozen=True)
class Checks:
    """Two sentences for the first screen, and the rows of the tables behind them."""

    outcome: str
    omission: str
    #: A replicate, its flag, and the contrasts that flag it.
    flagged: list[tuple[str, str, str]]
    meanings: str
    #: A name, and what it was left out for having.
    left_out: list[tuple[str, str]]


def read_checks(source: Source) -> Checks:
    """Gather what is known of the chosen contrasts' replicates."""
    contrasts = source.contrasts
    flags = flagged(source.run, list(contrasts.index))
    left_out = read_left_out(source)
    names = left_out["replicate"] + left_out["split"].map(lambda split: f" ({split})" if split else "")
    some = "; ".join(names) if len(names) <= 3 else f"{len(names):,} others"
    return Checks(
        outcome=_outcome(source, len({name for name, _ in flags})),
        omission=f"{some} {'was' if len(names) == 1 else 'were'} left out.",
        flagged=[(*key, _some(contrasts["title"][labels].tolist())) for key, labels in flags.items()],
        meanings=" ".join(FLAG_MEANINGS[flag] for flag in dict.fromkeys(flag for _, flag in flags)),
        left_out=list(zip(names, left_out["reason"], strict=True)),
    )


def read_left_out(source: Source) -> pd.DataFrame:
    """Return what was left out, but not of the splits that the reader was not given."""
    table, others = source.run.left_out, set(source.run.contrasts["split"]) - set(source.contrasts["split"])
    table = table[~table["split"].isin(others)]
    return table.assign(reason=table["reason"].map(for_reader)).astype(object)


def _outcome(source: Source, n_flagged: int) -> str:
    contrasts = source.contrasts
    if not source.run.has_replicates or (contrasts["replicates"] == "pools").all():
        return ""
    table = source.run.replicates(list(contrasts.index)).join(contrasts[["split", "n_tested"]], on="contrast")
    are_checked = table.groupby(["split", "replicate"])["n_tested"].max() >= FEATURES_FOR_FLAGS
    noun = "replicates" if (contrasts["split"] != "").any() and (table["n_rows"] > 1).any() else "samples"
    n_checked, n_all = are_checked.sum(), len(are_checked)
    found = f"{n_flagged:,} {'were' if n_flagged > 1 else 'was'} flagged" if n_flagged else "none was flagged"
    if not n_checked:
        too_few = f"Too few features were tested to check the {counted(n_all, noun[:-1])} for faults"
        return f"{too_few}, but {found}." if n_flagged else f"{too_few}."
    checked = f"All {n_all:,}" if n_checked == n_all else f"{n_checked:,} of the {n_all:,}"
    return f"{checked} {noun} were checked, and {found}."


def _some(names: list[str]) -> str:
    n_more = len(names) - _MOST_NAMED
    return "; ".join(names[:_MOST_NAMED]) + (f" and {n_more:,} more" if n_more > 0 else "")
