"""Find the matrix that holds the counts, check it, and sum its rows on demand."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData

from ssrv._counts.blocks import has_quick_rows
from ssrv._counts.cell_counts import holds_cell_counts
from ssrv._counts.indices import DamagedError
from ssrv._counts.lengths import length_scaling
from ssrv._counts.normalised import trace_of_transformation
from ssrv._counts.row_stats import DETECTED, FRACTIONAL, NEGATIVE, TOTAL
from ssrv._counts.scan import sum_rows
from ssrv._utils.arrays import Floats, Ints
from ssrv._utils.checks import check_switches
from ssrv._utils.elements import feature_names, raw_var, row_names
from ssrv._utils.messages import listed, unknown
from ssrv._utils.row_sets import RowSets

#: The most sums that one pass over the matrix makes, unless a single contrast needs more.
PASS_VALUES = 2**25

_UNITS_PER_CONTRAST = 10
_FIRST_ROWS = 32
#: No sequencer comes near this, and much more would overflow in the fit.
_MOST_TOTAL = 1e30
_LEAST_CELLS = 100
_MOST_COUNTS_PER_DETECTED = 15
#: A shallow microbiome library has as few. But a cell with over 5 shows hundreds of genes, or its panel.
_DEEP_CELL, _GENES_OF_DEEP_CELL = 5, 200
#: Samples that typically sum this many rows consist of cells, however deep those are.
_MANY_ROWS = 10
_NOTHING = RowSets.singly(np.empty(0, np.int64))


@dataclass(frozen=True, kw_only=True)
class CountOptions:
    """The arguments that say where the counts are."""

    layer: str | None = None
    use_raw: bool = False
    assume_counts: bool = False

    def __post_init__(self) -> None:
        check_switches(assume_counts=self.assume_counts, use_raw=self.use_raw)
        if self.use_raw and self.layer is not None:
            raise ValueError("Give `layer` or `use_raw`, not both: `.raw` has no layers.")

    def check(self, adata: AnnData) -> None:
        """Refuse a place that the AnnData does not have."""
        if self.use_raw and adata.raw is None:
            raise ValueError("The data has no `.raw`. Leave out `use_raw`.")
        layers = _layers(adata)
        if self.layer is not None and (not isinstance(self.layer, str) or self.layer not in layers):
            raise KeyError(unknown("layer", self.layer, layers) + " " + _remedy(adata, []))


@dataclass(frozen=True)
class Location:
    """Where a matrix is kept: in `X`, in a layer or in `.raw`."""

    layer: str | None = None
    is_raw: bool = False

    def __str__(self) -> str:
        return "raw.X" if self.is_raw else "X" if self.layer is None else f"layers[{self.layer!r}]"


_X, _RAW = Location(), Location(is_raw=True)


@dataclass(frozen=True)
class Counts:
    """A checked matrix of counts."""

    matrix: Any
    location: Location
    #: The sum of each row, and the number of features that it detects.
    totals: Floats
    detected: Floats
    #: Sets of rows that were summed while the matrix was checked, and their sums.
    units: RowSets
    unit_sums: Floats
    #: Whether the counts are numbers of cells, and so each row a whole sample.
    are_cell_counts: bool = False

    @cached_property
    def look_like_cells(self) -> bool:
        """Many rows with few counts per detected feature: UMI data has 2 to 8, and bulk data over 40."""
        filled = self.totals > 0
        if self.are_cell_counts or np.count_nonzero(filled) < _LEAST_CELLS:
            return False
        detected = self.detected[filled]
        is_narrow = np.median(detected) < min(_GENES_OF_DEEP_CELL, self.matrix.shape[1] / 3)
        most = _DEEP_CELL if is_narrow else _MOST_COUNTS_PER_DETECTED
        return bool(np.median(self.totals[filled] / detected) < most)

    def are_cells_of(self, samples: RowSets) -> bool:
        """Say whether the rows of these samples are cells, and not bulk libraries or their lanes."""
        is_summed = samples.sizes.max() > 1 and not self.are_cell_counts
        return bool(is_summed and (np.median(samples.sizes) >= _MANY_ROWS or self.look_like_cells))

    @property
    def are_at_hand(self) -> bool:
        """Whether `sum` is so cheap to call that gathering requests would gain nothing."""
        return len(self.units) > 0 or has_quick_rows(self.matrix)

    def sum(self, row_sets: RowSets, n_jobs: int) -> Floats:
        """Sum each set of rows, and return sets x features."""
        return sum_rows(self.matrix, row_sets, n_jobs, is_checked=True)


class _NotCountsError(ValueError):
    """A matrix holds something else; another matrix may still do."""


class _TransformedError(_NotCountsError):
    """A matrix looks normalised or logged, which the user may overrule."""


def find_counts(
    adata: AnnData, options: CountOptions, *, units: RowSets | None, n_jobs: int, n_contrasts: int = 1
) -> Counts:
    """Find and check the counts: in `.raw` or `layer`, or else in `X` and then `layers["counts"]`.

    `options.check` must have passed.
    The same pass sums `units`, if they are few or take no more room than the results of `n_contrasts`.
    """
    assume_counts = options.assume_counts
    n_features = (adata.raw if options.use_raw else adata).shape[1]
    if units is None or len(units) > max(PASS_VALUES // n_features, _UNITS_PER_CONTRAST * n_contrasts):
        units = _NOTHING
    candidates = [Location(options.layer, bool(options.use_raw))]
    if candidates == [_X] and "counts" in _layers(adata):
        # A look at the first rows usually spares a whole pass over a normalised X.
        if not _starts_with_counts(adata, _X, assume_counts):
            candidates = []
        candidates.append(Location("counts"))
    faults, last_resort = [], []
    for location in candidates:
        try:
            with _naming_damage(location):
                return _checked(adata, location, _matrix(adata, location), assume_counts, units, n_jobs)
        except _NotCountsError as fault:
            faults.append(str(fault))
            if isinstance(fault, _TransformedError):
                last_resort = ["Only if these values really are counts, pass `assume_counts=True`."]
    raise ValueError(" ".join([*faults, _remedy(adata, candidates), *last_resort]))


def _layers(adata: AnnData) -> list[str]:
    return [name for name in adata.layers if name is not None]


def matrices(adata: AnnData, first: Location) -> Iterator[tuple[Location, Any]]:
    """Yield every matrix of numbers that the AnnData has, beginning with `first` if that is still there."""
    everywhere = _locations(adata)
    for location in sorted(everywhere, key=lambda one: (one != first, one.layer != "counts")):
        with suppress(_NotCountsError):
            yield location, _matrix(adata, location)


def _locations(adata: AnnData) -> list[Location]:
    return [_X, *map(Location, _layers(adata)), *([] if adata.raw is None else [_RAW])]


def _remedy(adata: AnnData, tried: list[Location]) -> str:
    """Say which of the other matrices hold counts, and how to choose one."""
    everywhere = _locations(adata)
    holding = [one for one in everywhere if one not in tried and _starts_with_counts(adata, one, False)]
    remedies = []
    if _RAW in holding:
        instead = "" if _X in tried else " in place of `layer`"
        remedies.append(f"`.raw` does hold counts: pass `use_raw=True`{instead}.")
    if layers := [one.layer for one in holding if one.layer is not None]:
        instead = " in place of `use_raw`" if _RAW in tried else ""
        remedies.append(
            f"These layers do hold counts: {listed(layers)}. Pass `layer={layers[0]!r}`{instead}."
        )
    if _X in holding:
        remedies.append(f"X does hold counts: leave out `{'use_raw' if _RAW in tried else 'layer'}`.")
    return (
        " ".join(remedies)
        or "No other matrix holds counts. Put the raw counts in X or in `layers['counts']`."
    )


def _starts_with_counts(adata: AnnData, location: Location, assume_counts: bool) -> bool:
    try:
        with _naming_damage(location):
            first = sum_rows(
                _matrix(adata, location), RowSets.singly(np.arange(min(_FIRST_ROWS, adata.n_obs))), 1
            )
        _checked(adata, location, first, assume_counts, _NOTHING, 1)
    except _NotCountsError:
        return False
    return True


@contextmanager
def _naming_damage(location: Location) -> Iterator[None]:
    try:
        yield
    except DamagedError as error:
        raise ValueError(
            f"{location} is a damaged sparse matrix: {error}. Export it again, with indices that count "
            "from 0 (R counts from 1)."
        ) from None


def _matrix(adata: AnnData, location: Location) -> Any:
    matrix: Any
    if location.layer is not None:
        matrix = adata.layers[location.layer]
    elif location.is_raw:
        matrix = adata.raw.X
    else:
        matrix = None if adata.isbacked and "X" not in adata.file else adata.X
    if matrix is None:
        raise _NotCountsError(f"{location} is empty.")
    if isinstance(matrix, pd.DataFrame):
        matrix = matrix.to_numpy()
    if np.dtype(matrix.dtype).kind not in "biuf":
        raise _NotCountsError(f"{location} holds values of type {matrix.dtype}: convert them to numbers.")
    return matrix


def _checked(
    adata: AnnData, location: Location, matrix: Any, assume_counts: bool, units: RowSets, n_jobs: int
) -> Counts:
    row_stats = np.zeros((matrix.shape[0], 4))
    unit_sums = sum_rows(matrix, units, n_jobs, row_stats)

    def read(rows: Ints) -> Floats:
        return sum_rows(matrix, RowSets.singly(rows), n_jobs, is_checked=True)

    faulty = np.flatnonzero((row_stats[:, NEGATIVE] > 0) | ~np.isfinite(row_stats[:, TOTAL]))
    if faulty.size:
        values = read(faulty[:1])[0]
        column = int(np.argmax((values < 0) | ~np.isfinite(values)))
        shown = "NaN" if np.isnan(values[column]) else f"{values[column]:g}"
        features = raw_var(adata).index if location.is_raw else feature_names(adata)
        raise _NotCountsError(
            f"{location} holds {shown} in row {row_names(adata)[faulty[0]]!r}, feature "
            f"{features[column]!r}, and counts are never negative, missing or infinite. Mend "
            "such values or, if they come from scaling or a logarithm, use the counts from before it."
        )
    if (too_large := np.flatnonzero(row_stats[:, TOTAL] > _MOST_TOTAL)).size:
        raise _NotCountsError(
            f"Row {row_names(adata)[too_large[0]]!r} of {location} sums to over {_MOST_TOTAL:.0e}, which is "
            "the limit for counts."
        )
    fractional = np.flatnonzero(row_stats[:, FRACTIONAL])[:_FIRST_ROWS]
    if fractional.size and not assume_counts:
        is_scaled = length_scaling(adata) is not None
        if trace := trace_of_transformation(read(fractional), is_length_scaled=is_scaled):
            raise _TransformedError(f"{location} {trace}. The model needs raw counts.")
    totals, detected = row_stats[:, TOTAL], row_stats[:, DETECTED]
    return Counts(matrix, location, totals, detected, units, unit_sums, holds_cell_counts(adata))
