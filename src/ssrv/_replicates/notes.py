"""Gather a run's warnings, so that a thousand contrasts give each kind once."""

import re
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from ssrv._model.posterior import FLAGS
from ssrv._outcome import Fitted, Outcome
from ssrv._utils.arrays import Bools
from ssrv._utils.messages import fold_change, info, listed, warn

_QUOTES_AND_NUMBERS = re.compile(r"""(?<!\w)(['"]).*?\1(?!\w),? ?|[-+]?\d[\d.,]*""")
_MOST_REASONS = 3
_ADVICE = {
    "resembles other group": (
        "These replicates resemble the other group more than their own: {}. Check whether their labels were "
        "swapped. Nothing was dropped or relabelled."
    ),
    "noisy": (
        "These replicates are far noisier than the others of their group: {}. Check their quality. The "
        "default method gives them less weight."
    ),
    "little information": (
        "These replicates have so few counts that they hold almost no information: {}. With the default "
        "method, the result is about what it would be without them."
    ),
}


class Notes:
    """What was left out, by the reason."""

    def __init__(self) -> None:
        self._names: dict[str, dict[str, None]] = {}

    def keep_large(self, n_filled: np.ndarray, min_cells: int, name: Callable[[int], str]) -> Bools:
        """Return which replicates have enough rows with counts, and note the others by `name(position)`."""
        kept = n_filled >= max(min_cells, 1)
        for position in np.flatnonzero(~kept).tolist():
            lack = f"fewer than `min_cells={min_cells}` cells" if n_filled[position] else "no counts"
            self._names.setdefault(f"Left out for having {lack}", {})[name(position)] = None
        return kept

    def add(self, others: Iterable["Notes"]) -> None:
        """Take over what others have noted, in their order."""
        for other in others:
            for reason, names in other._names.items():
                self._names.setdefault(reason, {}).update(names)

    def warn(self) -> None:
        """Give one warning per reason."""
        for reason, names in self._names.items():
            warn(f"{reason}: {listed(list(names))}.")


def name_replicates(names: np.ndarray, flags: np.ndarray) -> list[str]:
    """Return a caution for each kind of flag among a contrast's replicates."""
    return [
        _ADVICE[FLAGS[flag]].format(listed(names[flags == flag].tolist()))
        for flag in sorted(set(flags.tolist()) - {0})
    ]


def log_and_warn(outcome: Outcome) -> None:
    """Log what was found, and warn of what was skipped and of the cautions. Raise if nothing was tested."""
    fitted, skipped = outcome.fitted, outcome.skipped
    reasons = _by_kind([(one.contrast.label, one.reason) for one in skipped])
    if not fitted:
        opening = "Cannot test" if len(skipped) == 1 else "No contrast can be tested."
        raise ValueError(" ".join([opening, *reasons[:_MOST_REASONS]]))
    for one in fitted:
        info(f"    {_summary(one)}")
    for reason in _by_kind(
        [(one.split or "this run", one.reason) for one in outcome.joint if one.test is None]
    ):
        warn(f"There is no joint test for {reason}")
    for reason in reasons:
        warn(f"Skipped {reason}")
    for caution in _by_kind(
        [(one.contrast.label, text) for one in fitted for text in one.posterior.cautions]
    ):
        warn(f"In {caution}")


def _summary(fitted: Fitted) -> str:
    """Describe the comparison, its direction, its data and its calls, for the log."""
    contrast, replicates, calls = fitted.contrast, fitted.replicates, fitted.posterior.calls
    direction, size = "rises with it", str(replicates.n_replicates)
    if contrast.reference:
        direction, size = (
            f"is higher in {contrast.group}",
            f"{replicates.n_group} vs {replicates.n_reference}",
        )
    pairs = f" ({replicates.n_pairs} paired)" if replicates.n_pairs else ""
    least = fitted.posterior.least_lfc
    smallest = f", each of at least {fold_change(least)}," if least > 0.005 else ""
    return (
        f"{contrast.label}: {size} {replicates.kind}{pairs}, {calls.n_tested:,} features tested; a feature "
        f"with a positive LFC {direction}. {calls.n_calls:,} strict calls{smallest} and "
        f"{calls.n_calls_lenient:,} lenient ones."
    )


def _by_kind(remarks: Sequence[tuple[str, str]]) -> list[str]:
    """Merge remarks on contrasts that differ only in names and numbers."""
    kinds: dict[str, list[tuple[str, str]]] = {}
    for label, text in remarks:
        kinds.setdefault(_QUOTES_AND_NUMBERS.sub("", text), []).append((label, text))
    merged = []
    for alike in kinds.values():
        labels, texts = zip(*alike, strict=True)
        merged.append(f"{listed(labels)}{'' if len(set(texts)) == 1 else '. For the first'}: {texts[0]}")
    return merged
