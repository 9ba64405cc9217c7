"""Gather a run's warnings, so that a thousand contrasts give each kind once."""

import re
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from ssrv._outcome import Contrast, Fitted, LeftOut, Outcome
from ssrv._utils.arrays import Bools
from ssrv._utils.messages import fold_change, info, listed, warn

_QUOTES_AND_NUMBERS = re.compile(r"""(?<!\w)(['"]).*?\1(?!\w),? ?|[-+]?\d[\d.,]*""")
_MOST_REASONS, _MOST_NAMED = 3, 50
#: What each flag means, and what to do about it.
ADVICE = {
    "copy": (
        "These replicates repeat the counts of others: {}. Too few would be left without them, so they were "
        "kept. The noise is then underestimated, and the calls cannot be trusted."
    ),
    "extreme predictor": (
        "These replicates have so extreme a value of a predictor that they decide its slope: {}. Check "
        "whether it is a code for a missing value. If it is real, consider the predictor's logarithm."
    ),
    "resembles other group": (
        "These replicates resemble the other group more than their own: {}. Check whether their labels were "
        "swapped. Nothing was dropped or relabelled."
    ),
    "foreign features": (
        "These replicates hold many features that all others lack: {}. Check whether they were contaminated."
    ),
    "noisy": (
        "These replicates are far noisier than the others of their group: {}. Check their quality. The "
        "default method gives them less weight, except in features that it tests by ranks."
    ),
    "little information": (
        "These replicates have so few counts that they hold almost no information: {}. With the default "
        "method, the result is about what it would be without them."
    ),
}


class Notes:
    """The replicates that were left out or flagged, in one contrast or in a whole run."""

    def __init__(self) -> None:
        # Dictionaries serve as sets that keep their order.
        self._left_out: dict[LeftOut, None] = {}
        self._names: dict[str, dict[str, None]] = {}
        self._contrasts: dict[str, list[str]] = {}
        #: The names of a contrast's copies that could not be spared, each with its original's.
        self.kept_copies: list[tuple[str, str]] = []

    @property
    def left_out(self) -> list[LeftOut]:
        """All that took no part, to be stored."""
        return list(self._left_out)

    def record(self, left_out: Iterable[LeftOut]) -> None:
        """Note what was left out with a warning of its own."""
        self._left_out.update(dict.fromkeys(left_out))

    def leave_out(self, split: str, name: str, reason: str, *, argument: str = "") -> None:
        """Note a replicate that is left out for having `reason`, which an `argument` may have set."""
        self._left_out[LeftOut(split, name, reason)] = None
        sentence = f"Left out for having {reason}{argument and f' (`{argument}`)'}: {{}}."
        self._names.setdefault(sentence, {})[_quoted(split, name)] = None

    def keep_large(
        self, n_filled: np.ndarray, min_cells: int, name: Callable[[int], str], split: str = ""
    ) -> Bools:
        """Return which replicates have enough cells with counts, and note the others by `name(position)`."""
        kept = n_filled >= max(min_cells, 1)
        for at in np.flatnonzero(~kept).tolist():
            if n_filled[at]:
                self.leave_out(split, name(at), f"fewer than {min_cells} cells", argument="min_cells")
            else:
                self.leave_out(split, name(at), "no counts")
        return kept

    def flag(self, contrast: Contrast, flag: str, names: np.ndarray, details: Sequence[str]) -> str:
        """Note the replicates that have a flag in a contrast, and return its caution."""
        sentence, endings = ADVICE[flag], [f" ({detail})" for detail in details] or [""] * len(names)
        own, in_run = (
            [_quoted(split, name) + ending for name, ending in zip(names, endings, strict=True)]
            for split in ("", contrast.split)
        )
        self._names.setdefault(sentence, {}).update(dict.fromkeys(in_run))
        self._contrasts.setdefault(sentence, []).append(contrast.title)
        return _filled(sentence, own)

    def add(self, others: Iterable["Notes"]) -> None:
        """Take over what others have noted, in their order."""
        for other in others:
            self._left_out |= other._left_out
            for sentence, names in other._names.items():
                self._names.setdefault(sentence, {}).update(names)
            for sentence, labels in other._contrasts.items():
                self._contrasts.setdefault(sentence, []).extend(labels)

    def warn(self) -> None:
        """Name them all in one warning, with a line for each reason."""
        lines = [
            (f"In {listed(self._contrasts[sentence])}: " if sentence in self._contrasts else "")
            + _filled(sentence, list(names))
            for sentence, names in self._names.items()
        ]
        if lines:
            warn("\n".join(lines))


def _quoted(split: str, name: str) -> str:
    return repr(f"{split}, {name}" if split else str(name))


def _filled(sentence: str, names: Sequence[str]) -> str:
    """Put the names for the last `{}`. Users' text before it may hold braces too."""
    before, _, after = sentence.rpartition("{}")
    more = f" and {len(names) - _MOST_NAMED:,} more" if len(names) > _MOST_NAMED else ""
    return before + ", ".join(names[:_MOST_NAMED]) + more + after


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
    cautions = [(one.contrast.title, text) for one in fitted for text in one.posterior.cautions]
    of_replicates = tuple(advice.partition("{}")[0] for advice in ADVICE.values())  # `Notes` warns of these.
    for caution in _by_kind([one for one in cautions if not one[1].startswith(of_replicates)]):
        warn(f"In {caution}")


def _summary(fitted: Fitted) -> str:
    """Describe the comparison, its direction, its data and its calls, for the log."""
    contrast, replicates, calls = fitted.contrast, fitted.replicates, fitted.posterior.calls
    size = (
        f"{replicates.n_group} vs {replicates.n_reference}" if contrast.reference else replicates.n_replicates
    )
    details = {
        "paired": replicates.n_pairs,
        "subjects on both sides": replicates.n_shared_subjects,
        "hidden factors": replicates.n_factors,
    }
    said = ", ".join(f"{number} {what}" for what, number in details.items() if number)
    least = fitted.posterior.least_lfc
    smallest = f", each of at least {fold_change(least)}," if least > 0.005 else ""
    return (
        f"{contrast.title}: {size} {replicates.kind}{said and f' ({said})'}, {calls.n_tested:,} features "
        f"tested; a positive LFC means {contrast.up_and_down[0]}. {calls.n_calls:,} strict "
        f"calls{smallest} and {calls.n_calls_lenient:,} lenient ones."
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
