"""Read a stored run back."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData

from ssrv._model.posterior import Density
from ssrv._model.problem import Design
from ssrv._store.designs import unpack_design
from ssrv._store.draws import made_draws
from ssrv._store.keys import DRAWS
from ssrv._store.layouts import PerFeature
from ssrv._store.migration import upgraded
from ssrv._store.ownership import checked_varm, own_record
from ssrv._store.params import plain_params
from ssrv._store.record import CURVES, is_compact, listed_keys
from ssrv._store.replicates import factor_names, stored_members, stored_rows
from ssrv._store.stamps import mixed_run
from ssrv._store.tables import SHOWN_STATISTICS, STATISTICS, in_order, long_table
from ssrv._utils.arrays import Floats, Floats32
from ssrv._utils.elements import feature_names, loaded
from ssrv._utils.row_sets import RowSets

#: How far an LFC may lie from its relative LFC plus the scale, in a file whose numbers were rounded.
_ROUNDING = 0.011


class StoredRun:
    """The run under one key, for the features that the AnnData has now. Contrasts go by their labels."""

    def __init__(self, adata: AnnData, key: str) -> None:
        self.key, self._record = key, upgraded(loaded(own_record(adata, key)))
        self._varm = checked_varm(adata)  # Once: older anndata checks every entry on each access.
        self._varm_keys = set(listed_keys(self._record, "varm_keys"))

        self.features = feature_names(adata)
        self.version = str(self._record["ssrv_version"])
        self.params = plain_params(self._record["params"])
        self.contrasts = _fresh_table(self._record["contrasts"])
        self.skipped = _fresh_table(self._record["skipped"])
        self.labels: list[str] = self.contrasts["contrast"].tolist()
        self._rows = {label: row for row, label in enumerate(self.labels)}
        self._stamp = self._record.get("stamp")
        self._results = self._per_feature(self.contrasts, self._stamp)
        if self.contrasts["key"].iloc[0] in self._varm:  # So that every use of a mixed run is refused.
            self._read(self.labels[:1], ["lfc"])

    def about(self, label: str) -> pd.Series:
        """Return a contrast's row of `contrasts`."""
        return self.contrasts.iloc[self._rows[label]]

    def results(self, labels: Sequence[str]) -> pd.DataFrame:
        """Return the long table of these contrasts, each with all features in their order."""
        contrasts = self.contrasts.iloc[[self._rows[label] for label in labels]]
        values = self._read(labels, SHOWN_STATISTICS)
        return long_table(
            self.features, contrasts, values, self.params["fdr"], has_lenient=self.has_replicates
        )

    def statistics(self, label: str, names: Sequence[str] = STATISTICS) -> pd.DataFrame:
        """Return one contrast's stored numbers, with a row for each feature. By default, all of them."""
        return pd.DataFrame(self._read([label], names)[:, 0].T, columns=list(names))

    def statistic(self, name: str, labels: Sequence[str]) -> Floats:
        """Return one stored number as contrasts x features."""
        return self._read(labels, [name])[0]

    def standard_errors(self, label: str) -> Floats:
        """Return each LFC's error from its own noise and the scale's, or in format 1 its posterior SD."""
        return self.statistic("lfc_se" if self.has_replicates else "lfc_sd", [label])[0]

    @property
    def has_replicates(self) -> bool:
        """Whether the run has both tiers and knows its replicates, as all do since format 2."""
        return "replicates" in self._record

    def replicates(self, labels: Sequence[str]) -> pd.DataFrame:
        """Return all stored columns of these contrasts' replicates, indexed by their place in the store."""
        self._require(self.has_replicates, "replicates")
        starts = np.append(0, self.contrasts["n_replicates"].cumsum())
        rows = np.concatenate([np.arange(*starts[self._rows[label] :][:2]) for label in labels])
        return _fresh_table(self._record["replicates"].iloc[rows]).set_axis(rows)

    @property
    def factor_columns(self) -> list[str]:
        """The columns of `replicates` that hold hidden factors."""
        return factor_names(self.contrasts["n_factors"].max())

    @property
    def left_out(self) -> pd.DataFrame:
        """The `split`, `replicate` and `reason` of whatever was left out."""
        return _fresh_table(self._record["left_out"])

    def replicate_rows(self, adata: AnnData, label: str) -> RowSets:
        """Return the rows of the AnnData that were summed into each of a contrast's replicates."""
        table, kind = self.replicates([label]), self.contrasts["replicates"].iloc[self._rows[label]]
        return stored_rows(adata, self._record["membership"], table, kind)

    def replicate_members(self, label: str) -> RowSets:
        """Return what was summed into each of a contrast's replicates, as the fit numbered it."""
        return stored_members(self._record["membership"], self.replicates([label]))

    @property
    def has_designs(self) -> bool:
        """Whether the run's models can be fitted again, as all can since format 3."""
        return "designs" in self._record

    def design(self, label: str) -> Design:
        """Return the linear model with which a contrast was fitted."""
        self._require(self.has_designs, "designs")
        row = self._rows[label]
        return unpack_design(self._record["designs"], row, self.contrasts["n_replicates"].iloc[row])

    def has_table(self, name: str) -> bool:
        """Say whether the run has this extra table. `anndata.concat` may bring in one of another run."""
        about = self._record.get("tables", {}).get(name)
        return about is not None and about.get("run_stamp") == self._stamp

    def table(self, name: str) -> pd.DataFrame:
        """Return the rows of an extra table."""
        return _fresh_table(self._record[name])

    def table_params(self, name: str) -> dict[str, Any]:
        """Return the arguments with which an extra table was made."""
        return plain_params(self._record["tables"][name].get("params", {}))

    def feature_table(self, name: str, names: Sequence[str] | None = None) -> pd.DataFrame:
        """Return an extra table's numbers for each feature, in the rows with these `names` or in all."""
        about, table = self._record["tables"][name], self.table(name)
        stored = table.iloc[:, 0][table["key"] != ""]
        row_of = dict(zip(stored, stored.index, strict=True))
        chosen = list(row_of) if names is None else [one for one in names if one in row_of]
        statistics, rows = listed_keys(about, "statistics"), [row_of[one] for one in chosen]
        values = np.empty((len(statistics), 0))
        if rows:
            values = self._per_feature(table, about.get("stamp")).read(rows, statistics)
        return pd.DataFrame(
            {
                "feature": np.tile(self.features.to_numpy(dtype=object), len(rows)),
                str(stored.name): in_order(chosen).repeat(len(self.features)),
                **{statistic: one.ravel() for statistic, one in zip(statistics, values, strict=True)},
            },
            copy=False,
        )

    @property
    def joint_tests(self) -> pd.DataFrame | None:
        """A row per split, with `n_contrasts`, `n_tested`, `n_calls` and any `reason`; else None."""
        return self.table("joint") if self.has_table("joint") else None

    def joint(self) -> pd.DataFrame:
        """Return the long table of the joint tests."""
        if (tests := self.joint_tests) is None:
            raise ValueError(f"The run {self.key!r} has no joint test. Fit it with `joint=True`.")
        if (tests["key"] == "").all():
            raise ValueError(
                f"The joint test of the run {self.key!r} could not be made: {tests['reason'].iloc[0]}"
            )
        return self.feature_table("joint")

    def draws(self, label: str) -> Floats32:
        """Return features x draws, which may be the stored array itself. If none were kept, they are made."""
        about, table = self.about(label), self.statistics(label)
        if (name := about["key"] + DRAWS) in self._varm_keys:
            return np.asarray(loaded(self._results.entry(name)))
        return made_draws(about, table, self.scale_draws(label), self._record["format_version"])

    def scale_draws(self, label: str) -> Floats:
        """Return the draws of the scale. The first ones belong to the columns of `draws`."""
        draws = self._record["scale_draws"][self._rows[label]]
        return draws[~np.isnan(draws)]

    def density(self, label: str) -> Density | None:
        """Return the density of the relative LFCs, unless there were too few features for one."""
        curves = {curve: self._record["density"][curve][self._rows[label]] for curve in CURVES}
        on_grid = ~np.isnan(curves["grid"])
        return Density(**{name: curve[on_grid] for name, curve in curves.items()}) if on_grid.any() else None

    def _per_feature(self, rows: pd.DataFrame, stamp: float | None) -> PerFeature:
        stems = rows["key"].tolist()
        return PerFeature(self._varm, self._varm_keys, stems, stamp, is_compact=is_compact(self._record))

    def _read(self, labels: Sequence[str], statistics: Sequence[str]) -> Floats:
        rows = [self._rows[label] for label in labels]
        if self._stamp is None:  # Before format 3, only the scale shows which run a table is from.
            for row in rows:
                lfc, relative = self._results.read([row], ["lfc", "lfc_relative"])
                if np.any(np.abs(lfc - relative - self.contrasts["scale"].iloc[row]) > _ROUNDING):
                    raise mixed_run(self.contrasts["key"].iloc[row])
        return self._results.read(rows, statistics)

    def _require(self, is_stored: bool, what: str) -> None:
        if not is_stored:
            raise ValueError(
                f"The run {self.key!r} was stored by an earlier version of ssrv, which did not keep its "
                f"{what}. Fit it again."
            )


def _fresh_table(stored: pd.DataFrame) -> pd.DataFrame:
    """Copy a table of `uns`, with the same types whichever way it was saved and read."""
    return pd.DataFrame({name: column.to_numpy() for name, column in stored.items()}, copy=True)
