"""Which levels of `groupby` are compared with which."""

from collections.abc import Iterable
from collections.abc import Set as AbstractSet
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from ssrv._outcome import Contrast
from ssrv._utils.arrays import Ints
from ssrv._utils.columns import Column
from ssrv._utils.messages import unknown

_MOST_FLOAT_GROUPS = 20
#: These many levels make 4,950 pairs.
_MOST_PAIRWISE = 100
#: What `reference` takes beside a level.
_KEYWORDS = ("rest", "pairwise")


@dataclass(frozen=True)
class LevelPair:
    """One level against another, or against all others."""

    contrast: Contrast
    group: int
    #: None for the rest.
    reference: int | None

    @property
    def sign(self) -> int:
        """The weight of the group's column: 1 if the tested group is the later level, and otherwise -1.

        That column always marks the later level, so that A against B and B against A share one design matrix.
        """
        is_later = self.group > (0 if self.reference is None else self.reference)
        return 1 if is_later else -1

    def sides(self, codes: Ints) -> Ints:
        """Return 1 for the group, -1 for the reference and 0 for other levels."""
        against = codes != self.group if self.reference is None else codes == self.reference
        return (codes == self.group).astype(np.int64) - against


def level_pairs(column: Column, groups: Any, reference: Any) -> list[LevelPair]:
    """List the comparisons that `groups` and `reference` ask for."""
    _check_groupable(column)
    labels = column.labels
    is_binary = reference is None and len(labels) == 2
    if groups is None or _is_keyword(groups, "all", labels):
        tested = [1] if is_binary else list(range(len(labels)))
    else:
        named = groups if isinstance(groups, Iterable) and not isinstance(groups, str) else [groups]
        tested = list(dict.fromkeys(_find_level(column, labels, level) for level in named))
    if _is_keyword(reference, "pairwise", labels):
        return _all_pairs(labels, sorted(tested) if isinstance(groups, AbstractSet) else tested)
    is_rest = reference is None or _is_keyword(reference, "rest", labels)
    against, pairs = None if is_rest else _find_level(column, labels, reference, _KEYWORDS), []
    for group in tested:
        other = 1 - group if is_binary else against
        if other != group:
            name = "rest" if other is None else labels[other]
            pairs.append(LevelPair(Contrast(labels[group], name, against_rest=other is None), group, other))
    if not pairs:
        raise ValueError("`groups` must name at least one level other than the reference.")
    return pairs


def _is_keyword(value: Any, keyword: str, labels: list[str]) -> bool:
    """Tell a keyword from a level of the same name, which goes first."""
    return isinstance(value, str) and value == keyword and keyword not in labels


def _all_pairs(labels: list[str], levels: list[int]) -> list[LevelPair]:
    """Compare each level with every earlier one."""
    if not 2 <= len(levels) <= _MOST_PAIRWISE:
        raise ValueError(
            f"`reference='pairwise'` compares 2 to {_MOST_PAIRWISE} levels with each other, not "
            f"{len(levels):,}. Name those levels in `groups`, or name one level as the `reference`."
        )
    return [
        LevelPair(Contrast(labels[later], labels[earlier]), later, earlier)
        for earlier, later in combinations(levels, 2)
    ]


def _check_groupable(column: Column) -> None:
    name, n_levels = column.name, len(column.levels)
    if n_levels < 2:
        raise ValueError(
            f"`obs[{name!r}]` has only the level {column.labels[0]!r}, so there is nothing to compare. "
            "Group by a column with at least two levels."
        )
    if column.is_numeric and _is_continuous(column):
        raise ValueError(
            f"`obs[{name!r}]` holds {n_levels:,} distinct numbers, which are no groups. To test a continuous "
            f"predictor, pass `design={f'~ {name}'!r}` in place of `groupby`. If they are labels, say so "
            "with `.astype('category')`."
        )


def _is_continuous(column: Column) -> bool:
    sizes = np.bincount(column.codes[column.codes >= 0])
    if sizes.size > 2 and sizes.mean() < 2:
        return True
    # Integer labels turn into floats where some are missing, so floats alone are no proof.
    is_many_floats = column.levels.dtype.kind == "f" and sizes.size > _MOST_FLOAT_GROUPS
    return is_many_floats and bool(sizes.min() == 1 or np.any(column.levels.to_numpy() % 1))


def _find_level(column: Column, labels: list[str], level: Any, keywords: Iterable[str] = ()) -> int:
    """Find a level by its text, or else by its value, so that 1, 1.0 and "1" all work."""
    if not np.isscalar(level) and str(level) not in labels:
        raise TypeError(f"Expected one level of `obs[{column.name!r}]`, not {level!r}.")
    if str(level) in labels:
        return labels.index(str(level))
    for code, value in enumerate(column.levels):
        if value == level or (column.is_numeric and f"{value:g}" == level):
            return code
    raise KeyError(unknown(f"{column.name!r} level", level, [*labels, *keywords]))
