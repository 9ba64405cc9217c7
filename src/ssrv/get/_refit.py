"""Rebuild a stored contrast's model: its replicates are summed again, and its design is the stored one."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy.sparse import coo_array

from ssrv._counts.features import Features, read_features
from ssrv._counts.lengths import Lengths, read_lengths
from ssrv._counts.matrix import PASS_VALUES, Location, matrices
from ssrv._counts.scan import sum_rows
from ssrv._model.influence import Influence, influence
from ssrv._model.problem import Problem, Settings
from ssrv._outcome import checksums
from ssrv._store.tables import CHECKSUM
from ssrv._utils.arrays import Floats, Ints
from ssrv._utils.checks import count_threads
from ssrv._utils.messages import warn
from ssrv._utils.row_sets import RowSets
from ssrv.get._run import Run

#: Fractional counts may have been moved to a matrix of float32.
_ROUNDING = 1e-5


@dataclass(frozen=True)
class Sums:
    """One contrast's replicates, for the features that the AnnData has now."""

    label: str
    #: Replicates x features. The lengths are None where the fit used none.
    counts: Floats
    lengths: Floats | None
    #: The rows of the AnnData that each replicate is summed from, and its stored description.
    rows: RowSets
    replicates: pd.DataFrame


@dataclass(frozen=True)
class Refit:
    """One contrast as the model was asked it, for the features that the AnnData has now."""

    label: str
    problem: Problem
    settings: Settings
    rows: RowSets
    replicates: pd.DataFrame
    #: The contrast's row of the record, and the stored LFCs of its tested features.
    about: pd.Series
    lfc: Floats

    @property
    def share_left(self) -> float:
        """The share of the features that were tested which the AnnData still has."""
        return float(self.lfc.size / self.about["n_tested"])

    def influence(self) -> Influence:
        """Fit the model again. The LFCs stay the stored ones, whatever the method or the features left."""
        log_totals = self.replicates["log_total"].to_numpy() if self.about["has_totals"] else None
        return replace(influence(self.problem, self.settings, self.about["scale"], log_totals), lfc=self.lfc)


def refits(adata: AnnData, run: Run, labels: Sequence[str]) -> Iterator[Refit]:
    """Yield each contrast's problem. Features that were dropped since still count toward the depths."""
    run.design(labels[0])  # An older format is refused before any count is read.
    stored = {one.name: run.params[one.name] for one in fields(Settings) if one.name in run.params}
    stored |= {"n_jobs": count_threads(stored.get("n_jobs")), "keep_draws": 0}
    settings = Settings(**stored)
    shares = {}
    for sums in summed_again(adata, run, labels):
        about = run.about(sums.label)
        lfc, mean_count = run.statistics(sums.label, ["lfc", "mean_count"]).to_numpy().T
        problem = Problem(
            counts=sums.counts,
            tested=~np.isnan(lfc),
            design=run.design(sums.label),
            depths=sums.replicates["depth"].to_numpy(float, copy=True),
            mean_count=np.nan_to_num(mean_count),
            features=np.asarray(run.features),
            lengths=sums.lengths,
            is_pooled=about["replicates"] == "pools",
        )
        refit = Refit(sums.label, problem, settings, sums.rows, sums.replicates, about, lfc[problem.tested])
        shares[sums.label] = refit.share_left
        yield refit
    label, share = min(shares.items(), key=lambda item: item[1])
    if share < 1:
        warn(
            f"Only {share:.1%} of the features that were tested in {label!r} are in `var`. If they were "
            "chosen by their results or their variance, the p-values of this step are too small. Run it on "
            "the AnnData with all features, and subset afterwards."
        )


def summed_again(adata: AnnData, run: Run, labels: Sequence[str]) -> Iterator[Sums]:
    """Yield each contrast's counts. One pass over the matrix serves as many as memory allows."""
    location = Location(run.params.get("layer"), bool(run.params.get("use_raw", False)))
    lengths = _lengths(adata, run)
    for batch in _batches(adata, run, labels):
        location, tables = _find_counts(adata, run, batch, location)
        for (label, rows), counts in zip(batch.items(), tables, strict=True):
            yield Sums(label, counts, lengths.of(rows) if lengths else None, rows, run.replicates([label]))


def replicate_identities(run: Run, labels: Sequence[str]) -> list[Ints]:
    """Give each contrast's replicates codes, which those of one subject, pair or set of rows share."""
    from scipy.sparse.csgraph import connected_components  # It imports scipy.linalg, which no fit needs.

    table, members = run.replicates(labels), [run.replicate_members(label) for label in labels]
    summed = [one.rows_of(target).tobytes() for one in members for target in range(len(one))]
    ties = (table["subject"].to_numpy(object), table["pair"].to_numpy(object), np.array(summed, object))
    # Each replicate is linked to the first that has the same value, in any of the three.
    own, links = np.arange(len(table)), []
    for values in ties:
        codes = pd.factorize(values)[0]
        links.append(np.where(values == "", own, np.unique(codes, return_index=True)[1][codes]))
    edges = np.tile(own, len(ties)), np.concatenate(links)
    graph = coo_array((np.ones(edges[0].size), edges), shape=(own.size, own.size))
    identities = connected_components(graph, directed=False)[1].astype(np.int64)
    return np.split(identities, np.cumsum([len(one) for one in members[:-1]], dtype=int))


def _lengths(adata: AnnData, run: Run) -> Lengths | None:
    if (key := run.params.get("length_key")) is None:
        return None
    if key not in adata.layers and key not in adata.obsm:
        raise ValueError(f"The fit used the lengths in {key!r}, which were removed. Put them back.")
    with warnings.catch_warnings(action="ignore"):  # The fit has warned of rows that lack them.
        return read_lengths(Features(adata, run.features), key)


def _batches(adata: AnnData, run: Run, labels: Sequence[str]) -> Iterator[dict[str, RowSets]]:
    """Gather the rows of contrasts whose sums, with the indices that direct rows to them, fit in one pass."""
    n_features = max(adata.n_vars, 0 if adata.raw is None else adata.raw.shape[1])
    batch: dict[str, RowSets] = {}
    held = 0
    for label in labels:
        rows = run.replicate_rows(adata, label)
        size = len(rows) * n_features + 4 * rows.rows.size
        if batch and held + size > PASS_VALUES:
            yield batch
            batch, held = {}, 0
        batch[label], held = rows, held + size
    yield batch


def _find_counts(
    adata: AnnData, run: Run, batch: dict[str, RowSets], first: Location
) -> tuple[Location, list[Floats]]:
    """Find the matrix whose sums are those of the fit: it may have been moved, and `X` normalised."""
    stacked, ends = RowSets.stack(list(batch.values())), np.cumsum([len(rows) for rows in batch.values()])
    for location, matrix in matrices(adata, first):
        sums = sum_rows(matrix, stacked, count_threads(run.params.get("n_jobs")))
        if location.is_raw:
            with warnings.catch_warnings(action="ignore"):  # The fit has warned of features that it lacks.
                try:
                    sums = read_features(adata, use_raw=True).for_var(sums.T).T
                except ValueError:
                    continue
        tables = np.split(np.ascontiguousarray(sums), ends[:-1])
        if all(_are_as_fitted(run, label, table) for label, table in zip(batch, tables, strict=True)):
            return location, [np.nan_to_num(table, copy=False) for table in tables]
    raise ValueError(
        f"The counts that were fitted, in {first}, were removed or changed since, or their rows were "
        "reordered, and no other matrix holds them. Keep the counts in a layer before you normalise, and use "
        "the rows as they were fitted, or fit again."
    )


def _are_as_fitted(run: Run, label: str, counts: Floats) -> bool:
    means, stored = run.statistics(label, ["mean_count", CHECKSUM]).to_numpy().T
    pairs = [(counts.mean(axis=0), means), (checksums(counts), stored)]
    if np.isnan(stored).all():
        # Format 2 has no checksums. Its depths show a new order of the rows, unless features were dropped.
        depths = run.replicates([label])["depth"].to_numpy()
        if np.isclose(np.nansum(means), depths.mean(), rtol=1e-9):
            pairs.append((np.nansum(counts, axis=1), depths))
    return all(
        np.all(np.isclose(found, expected, rtol=_ROUNDING, atol=1e-9) | np.isnan(expected))
        for found, expected in pairs
    )
