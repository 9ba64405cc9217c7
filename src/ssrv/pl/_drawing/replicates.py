"""A contrast's replicates, with their abundances and their places along the axis of a plot."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from anndata import AnnData

from ssrv._utils.arrays import Floats, Ints
from ssrv._utils.columns import Column, encode, read_series
from ssrv._utils.row_sets import RowSets
from ssrv.get._abundance import read_abundances
from ssrv.get._run import Run
from ssrv.pl._drawing.findings import is_basis_coefficient
from ssrv.pl._drawing.source import Panel
from ssrv.pl._drawing.style import GROUP_COLOUR, PALE, REFERENCE_COLOUR, category_colours
from ssrv.pl._drawing.wording import tell_apart

#: How far a replicate may stand from the middle of its group, where groups are 1 apart.
_SPREAD = 0.2
_GOLDEN_RATIO = 0.618034


@dataclass(frozen=True)
class Placement:
    """Where each replicate stands along the horizontal axis. It is the same for all features."""

    x: Floats
    colours: list[str]
    #: The names of the groups, which stand at 0, 1, 2 and so on. Empty along a continuous predictor.
    groups: list[str]
    #: The name of a continuous predictor.
    axis: str = ""
    #: What the colours mean, where the axis does not say it.
    key: tuple[tuple[str, str], ...] = ()
    #: The multiple of the LFC by which the fitted line lies above the mean. None where no line is fitted.
    line: Floats | None = None


@dataclass(frozen=True)
class Replicates:
    """The replicates of one contrast."""

    adata: AnnData
    panel: Panel
    #: The columns of `get.replicates`, and those that are stored for the plots.
    table: pd.DataFrame
    #: Replicates x all features.
    logs: Floats
    counts: Floats
    #: The rows of the AnnData that were summed into each replicate.
    rows: RowSets

    @classmethod
    def read(cls, adata: AnnData, panel: Panel, adjust: bool = False) -> "Replicates":
        """Sum the replicates again from the counts."""
        found = read_abundances(adata, panel.run, [panel.label], adjust)
        return cls(adata, panel, found.table, found.logs, found.counts, found.rows)

    @cached_property
    def names(self) -> pd.Series:
        """The replicates' names, short enough for a label."""
        return pd.Series(tell_apart(self.table["replicate"].tolist()), dtype=object)

    @cached_property
    def baseline_weights(self) -> Floats:
        """The weights of the replicates in the level from which the LFC is measured.

        That level is the mean of the reference. A difference of differences, such as an interaction, has two
        groups on each side, and its level is where the last group would lie if the contrast were zero.
        Along a continuous predictor there are no groups, and the level is the mean of all replicates.
        """
        if not self.placement.groups:
            return np.full(len(self.table), 1 / len(self.table))
        codes = np.rint(self.placement.x).astype(np.int64)
        weights = self._group_weights(codes)
        gains, losses = np.maximum(weights, 0), np.maximum(-weights, 0)
        levels = losses / (losses.sum() or 1)
        if gains.sum() > 1.5 and np.isclose(weights[last := np.flatnonzero(gains)[-1]], 1, atol=0.01):
            levels = -weights * (np.arange(len(weights)) != last)
        return levels[codes] / np.bincount(codes)[codes]

    @cached_property
    def pairs(self) -> list[Ints]:
        """The replicates of each sample or subject that has several, from left to right."""
        return pair_members(self.table["pair"], self.placement.x)

    @cached_property
    def placement(self) -> Placement:
        """The replicates' places: by group, or along the predictor where that is continuous."""
        groups, predictor = self.table["group"], self.table["predictor"].to_numpy()
        if self.panel.about["reference"]:
            names = [self.panel.about["reference"], self.panel.about["group"]]
            return self._by_group(names, (predictor > 0).astype(np.int64))
        variables = tested_variables(self.adata, self.panel.run, groups, self.rows)
        if not variables:  # A design matrix has no variables, and then the predictor is all that is known.
            values = pd.Series(np.round(predictor / np.abs(predictor).max(), 9)).rank(method="dense")
            if values.max() > 2:
                colours = [GROUP_COLOUR] * len(groups)
                return Placement(
                    predictor, colours, [], self.panel.about["group"], line=predictor - predictor.mean()
                )
            codes = np.asarray(values - 1, np.int64)
            return self._by_group([f"{predictor[codes == code][0]:g}" for code in np.unique(codes)], codes)
        continuous = [one for one in variables if one.is_numeric and len(one.levels) > 2]
        if continuous:
            return self._along(continuous[0], [one for one in variables if one is not continuous[0]])
        names = groups.iloc[np.lexsort([one.codes for one in reversed(variables)])].unique().tolist()
        return self._by_group(names, pd.Index(names).get_indexer(pd.Index(groups)))

    def _by_group(self, names: list[str], codes: Ints) -> Placement:
        sides = np.sign(self._group_weights(codes)).astype(np.int64)[codes]
        colours = [(PALE, GROUP_COLOUR, REFERENCE_COLOUR)[side] for side in sides]
        return Placement(codes + _SPREAD * offsets(self.table["pair"], codes), colours, names)

    def _group_weights(self, codes: Ints) -> Floats:
        """Return each group's weight in the contrast. Beside a covariate, a replicate's own has any sign."""
        weights = np.bincount(codes, self.table["contrast_weight"])
        return np.where(np.abs(weights) > 1e-3 * np.abs(weights).max(), weights, 0.0)

    def _along(self, variable: Column, others: list[Column]) -> Placement:
        x, predictor = variable.levels.to_numpy(float)[variable.codes], self.table["predictor"].to_numpy()
        others = [one for one in others if not one.is_numeric or len(one.levels) <= 2]
        if others:
            names = pd.Series([", ".join(one.label_of(row) for one in others) for row in range(len(x))])
            levels = encode("", names)
            palette = category_colours(len(levels.levels))
            key = tuple(zip(tell_apart(levels.labels), palette, strict=True))
            return Placement(x, [palette[code] for code in levels.codes], [], variable.name, key)
        # A square of the variable, or one coefficient of a spline, is no line by itself.
        means = pd.Series(predictor).groupby(variable.codes).mean()
        is_line = means.is_monotonic_increasing or means.is_monotonic_decreasing
        is_line &= np.allclose(predictor, means.to_numpy()[variable.codes])
        is_line &= not is_basis_coefficient(self.panel.label)
        line = predictor - predictor.mean() if is_line else None
        return Placement(x, [GROUP_COLOUR] * len(x), [], variable.name, line=line)


def pair_members(pairs: pd.Series, x: Floats) -> list[Ints]:
    """Return the replicates of each named pair that has several, from left to right."""
    ordered = pairs.iloc[np.argsort(x, kind="stable")]
    members = ordered[ordered != ""].groupby(ordered, sort=False).groups.values()
    return [np.asarray(each) for each in members if len(each) > 1]


def offsets(pairs: pd.Series, groups: Ints) -> Floats:
    """Spread each group's replicates from -1 to 1."""
    # A pair has the same offset in each group, so that the slopes of the lines can be compared.
    turns = np.where(pairs != "", pd.factorize(pairs)[0], pairs.groupby(groups).cumcount())
    return (turns * _GOLDEN_RATIO + 0.2) % 1 * 2 - 1


def tested_variables(adata: AnnData, run: Run, groups: pd.Series, rows: RowSets) -> list[Column]:
    """Find the columns of `obs` whose values, joined by commas, are the stored names of the groups."""
    design, found = str(run.params.get("design", "")), []
    rest = [f"{group}, " for group in groups]
    columns = adata.obs.columns
    unused = [name for name in columns[~columns.duplicated(keep=False)] if str(name) in design]
    candidates = [encode(name, read_series(adata, "obs", name).iloc[rows.first]) for name in unused]
    while any(rest):
        for column in candidates:
            if column.codes.min() < 0:
                continue
            starts = [f"{column.label_of(row)}, " for row in range(len(rest))]
            if all(map(str.startswith, rest, starts)):
                break
        else:
            return _stored_groups(groups)
        found.append(column)
        candidates = [other for other in candidates if other is not column]
        rest = list(map(str.removeprefix, rest, starts))
    return found


def _stored_groups(groups: pd.Series) -> list[Column]:
    """Stand in for variables that `obs` has lost since the fit. Numbers are left to the predictor."""
    if (groups == "").any() or pd.to_numeric(groups, errors="coerce").notna().all():
        return []
    return [encode("group", groups)]
