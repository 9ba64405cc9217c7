"""What a run hands to the store: each contrast's description, its replicates and its posterior."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
import pandas as pd

from ssrv._model.posterior import FeatureColumns, JointTest, Posterior
from ssrv._model.problem import Design
from ssrv._utils.arrays import Floats, Ints
from ssrv._utils.row_sets import RowSets

_GOLDEN_RATIO = (1 + 5**0.5) / 2


@dataclass(frozen=True)
class Contrast:
    """A comparison as the user knows it."""

    #: The tested level or, with `design`, the coefficient's name.
    group: str
    #: The level it is compared with, "rest" for the merged others, or empty with `design`.
    reference: str = ""
    #: The level of `split_by`, or empty.
    split: str = ""
    #: Tells the merged others from a level that is itself named "rest".
    against_rest: bool = False
    #: With `design`: the contrast in plain words, and what a positive and a negative LFC then mean.
    words: str = ""
    directions: tuple[str, str] | None = None
    #: Whether `group` is a name that the user gave.
    is_named: bool = False

    @property
    def label(self) -> str:
        """`split: group vs reference`, without the parts that are empty."""
        comparison = f"{self.group} vs {self.reference}" if self.reference else self.group
        return f"{self.split}: {comparison}" if self.split else comparison

    @property
    def meaning(self) -> str:
        """What is compared, as a biologist would say it."""
        return self.words or replace(self, split="").label

    @property
    def title(self) -> str:
        """What readers are shown. Programs know the contrast by its `label`, which must not change."""
        return self.label if self.is_named or not self.words else replace(self, group=self.words).label

    @property
    def up_and_down(self) -> tuple[str, str]:
        """What a positive and a negative LFC mean."""
        if self.reference:
            reference = "the rest" if self.against_rest else self.reference
            return f"higher in {self.group}", f"higher in {reference}"
        return self.directions or (f"higher with {self.group}", f"lower with {self.group}")


@dataclass(frozen=True)
class Replicates:
    """What served as replicates in one contrast. The arrays have an entry for each."""

    #: "rows" as given, "samples" summed by `sample_key`, or random "pools" of cells.
    kind: Literal["rows", "samples", "pools"]
    names: np.ndarray
    #: The level that each stands for, and the sample or subject that it shares with others. Either may be "".
    groups: np.ndarray
    pairs: np.ndarray
    #: The value of the tested predictor.
    predictor: Floats
    n_rows: Ints
    #: What was summed into each: rows of the AnnData or, for samples, units of such rows.
    members: RowSets
    #: What the model was given, with the columns of any hidden factors.
    design: Design
    #: Replicates on each side; zero with `design`, which has no sides.
    n_group: int = 0
    n_reference: int = 0
    #: Samples that give more than one replicate.
    n_pairs: int = 0
    #: Each one's label of `subject_key` or else of `sample_key`, and how many of those are on both sides.
    subjects: np.ndarray | None = None
    n_shared_subjects: int = 0
    #: Replicates x hidden factors.
    factors: Floats | None = None

    @property
    def n_replicates(self) -> int:
        """The number of replicates."""
        return self.names.size

    @property
    def n_factors(self) -> int:
        """The number of hidden factors."""
        return 0 if self.factors is None else self.factors.shape[1]


def checksums(counts: Floats) -> Floats:
    """Sum each feature with another weight for each replicate, so that counts cannot change places unseen."""
    return np.einsum("i,ij->j", np.arange(1, len(counts) + 1) * _GOLDEN_RATIO % 1, counts)


@dataclass(frozen=True)
class Fitted:
    """A contrast that was tested."""

    contrast: Contrast
    replicates: Replicates
    #: Its `table` and `draws` cover the features of `var`.
    posterior: Posterior
    #: The `checksums` of the counts, for the same features.
    checksums: Floats
    #: The `TableStack` in which both lie, once they were moved there.
    stack: "TableStack | None" = None

    def with_cautions(self, cautions: Sequence[str]) -> "Fitted":
        """Return the contrast with these cautions before its own."""
        return replace(
            self, posterior=replace(self.posterior, cautions=(*cautions, *self.posterior.cautions))
        )


@dataclass(frozen=True)
class Skipped:
    """A contrast that could not be tested, and why."""

    contrast: Contrast
    reason: str


class TableStack:
    """All contrasts' tables in one array, which is stored as it is: a screen has no memory for a copy."""

    def __init__(self, n_contrasts: int, n_features: int) -> None:
        #: Contrasts x statistics x features. The last statistic is the checksum.
        self.values = np.empty((n_contrasts, len(FeatureColumns._fields) + 1, n_features))

    def hold(self, row: int, one: Fitted | Skipped) -> Fitted | Skipped:
        """Return the contrast with its numbers moved into this row."""
        if isinstance(one, Skipped):
            return one
        table, sums = self.values[row, :-1], self.values[row, -1]
        table[:], sums[:] = one.posterior.table, one.checksums
        return replace(one, posterior=replace(one.posterior, table=table), checksums=sums, stack=self)

    def without_gaps(self, results: Sequence[Fitted | Skipped]) -> list[Fitted | Skipped]:
        """Return the same results, with the fitted ones in the first rows."""
        rows = np.cumsum([isinstance(one, Fitted) for one in results]) - 1
        return [self.hold(row, one) for row, one in zip(rows, results, strict=True)]


def stacked_tables(fitted: Sequence[Fitted]) -> Floats:
    """Return contrasts x statistics x features for all the fitted contrasts of a run, in their order."""
    if (stack := fitted[0].stack) is None:
        stack = TableStack(len(fitted), fitted[0].checksums.size)
        stack.without_gaps(fitted)
    return stack.values[: len(fitted)]


@dataclass(frozen=True)
class LeftOut:
    """A row, sample or set of cells that took no part."""

    split: str
    replicate: str
    #: Completes "Left out for having", as "no counts" does.
    reason: str


@dataclass(frozen=True)
class Joint:
    """The test of all of one split's contrasts together."""

    split: str
    #: None where it could not be made, for the `reason` given. Its `table` covers the features of `var`.
    test: JointTest | None
    reason: str = ""


@dataclass(frozen=True)
class Outcome:
    """A whole run."""

    fitted: list[Fitted]
    skipped: list[Skipped]
    joint: list[Joint]
    #: With `sample_key`, the sets of rows that `Replicates.members` refers to.
    units: RowSets | None = None
    left_out: Sequence[LeftOut] = ()


@dataclass(frozen=True)
class ExtraTable:
    """A further result that is stored with a run."""

    #: Numbers and text. The first column names each row.
    rows: pd.DataFrame
    #: Statistics as rows x the features of `var`, which they follow when those are subset.
    per_feature: Mapping[str, Floats] = field(default_factory=dict)
    params: Mapping[str, object] = field(default_factory=dict)
