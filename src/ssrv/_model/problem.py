"""What the model is asked: replicate counts, a design with its contrast, and the settings."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np

from ssrv._utils.arrays import Bools, Floats, Ints

#: It is told shares of some work as they are done, which sum to one.
Progress = Callable[[float], None]


def no_progress(share: float) -> None:
    """Tell nobody."""


def part_of(progress: Progress, size: float) -> Progress:
    """Return the progress of a part of the work, which is this share of the whole."""
    return lambda share: progress(share * size)


@dataclass(frozen=True)
class Design:
    """A linear model of the replicates, and the combination of its coefficients to estimate."""

    #: Replicates x coefficients.
    matrix: Floats
    #: One weight per coefficient. For a joint test, a row of them for each contrast.
    contrast: Floats
    #: One penalty per coefficient, zero where it is free.
    ridge: Floats | None = None
    #: Each replicate's subject as a code from zero, for a random intercept.
    subjects: Ints | None = None
    #: Replicates x replicates, known and positive definite. Not together with `subjects` or `blocks`.
    correlation: Floats | None = None
    #: Each replicate's pair as a code from zero, for a fixed intercept. No pair spans two `subjects`.
    blocks: Ints | None = None
    #: Hidden factors fit the residuals from which they were found too well. Variances are this much larger.
    overfit: float = 1.0

    @property
    def contrasts(self) -> Floats:
        """Contrasts x coefficients."""
        return np.atleast_2d(self.contrast)

    @property
    def has_repeats(self) -> bool:
        """Whether some subject has several replicates."""
        return self.subjects is not None and self.subjects.max() + 1 < self.subjects.size


@dataclass(frozen=True)
class Problem:
    """One contrast's data."""

    #: Replicates x all features, in C order. Every replicate has some counts.
    counts: Floats
    #: The features to test. The others only count toward each replicate's depth.
    tested: Bools
    design: Design
    #: The `margins` of the counts.
    depths: Floats
    mean_count: Floats
    #: Columns with one value per replicate, for scale models. Looking up a bad name explains itself.
    obs: Mapping[str, np.ndarray] = field(default_factory=dict)
    #: Columns with one value per feature, likewise.
    var: Mapping[str, np.ndarray] = field(default_factory=dict)
    #: The names of all features.
    features: np.ndarray = field(default_factory=lambda: np.array([], dtype=object))
    #: Like `counts`: each effective length over the feature's typical one. None where they are not known.
    lengths: Floats | None = None
    #: Random pools of cells cannot be mislabelled or badly prepared, so none is singled out.
    is_pooled: bool = False
    #: Where a side merges several groups, each replicate's own as a code. It is checked against those alone.
    levels: Ints | None = None

    @cached_property
    def columns(self) -> Ints:
        """The positions of the tested features."""
        return np.flatnonzero(self.tested)


def margins(counts: Floats) -> tuple[Floats, Floats]:
    """Return each replicate's total count and each feature's mean count."""
    return counts.sum(axis=1), counts.mean(axis=0)


@dataclass(frozen=True)
class Settings:
    """The options that all contrasts of a run share, already checked."""

    method: Literal["calibrated", "published"] = "calibrated"
    prior: float = 0.5
    n_draws: int = 1000
    #: At most `n_draws`; may be zero.
    keep_draws: int = 200
    lfc_threshold: float = 0.0
    fdr: float = 0.05
    n_jobs: int = 1


class UntestableError(ValueError):
    """One contrast has too little data. Others of the same run may still be tested."""
