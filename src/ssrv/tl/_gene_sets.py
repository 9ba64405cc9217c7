"""Test gene sets in every contrast of a stored run."""

import numpy as np
import pandas as pd
from anndata import AnnData

from ssrv import _store
from ssrv._gene_sets.matching import Matched, match_sets
from ssrv._gene_sets.reading import GeneSets, Sets, read_sets
from ssrv._model.gene_sets import leading_features, set_tests
from ssrv._model.sums import ScaleError
from ssrv._outcome import ExtraTable
from ssrv._utils.checks import whole_number
from ssrv._utils.messages import info, listed, progress_bar, warn
from ssrv.get._refit import Refit, refits
from ssrv.get._run import Run

_N_LEADING = 10
#: The fewest tested features outside a set that can stand for "the other genes".
_LEAST_OUTSIDE = 10


def gene_sets(
    adata: AnnData, sets: Sets, *, gene_symbols: str | None = None, min_size: int = 5, key: str = "ssrv"
) -> None:
    """Test which pathways, or other sets of genes, changed in each contrast of a run.

    A set is called when its amount changed, and it changed more than the other genes in that direction. Both
    tests take their noise from the replicates, so they allow for genes that rise and fall together. The run's
    `lfc_threshold` is meant for single genes, and does not apply.

    The result is stored with the run, in place of that of any earlier call.

    Parameters
    ----------
    adata
        Holds a run of :func:`ssrv.tl.sparse_ssrv`, and still has the counts that were fitted, in `X`, a layer
        or `.raw`. Keep all genes in it, since each set is compared with those that it has.
    sets
        The path of a GMT file; a mapping from each set's name to its genes; or a table with decoupler's
        columns `source` (the set), `target` (the gene) and, if you like, `weight`, also as a CSV or TSV file.
        With a negative weight, a gene's fall counts as a rise of the set, as for the targets that a
        transcription factor represses. Ensembl and RefSeq IDs match whatever their versions.
    gene_symbols
        A column of `var` with the names that the sets use, if those are not the `var_names`.
    min_size
        A set is tested in a contrast if at least this many of its genes were, and at least ten other genes.
    key
        The `key_added` of the run.

    See Also
    --------
    ssrv.get.gene_sets : The result as a table.
    ssrv.pl.gene_sets : The result as a plot.
    ssrv.datasets.reactome : Human pathways.

    Examples
    --------
    >>> import ssrv
    >>> adata = ssrv.datasets.simulate()
    >>> ssrv.tl.sparse_ssrv(adata, "condition")
    >>> ranked = adata.var["true_lfc"].sort_values().index
    >>> ssrv.tl.gene_sets(adata, {"rising": ranked[-15:], "steady": ranked[200:230]})
    >>> ssrv.get.gene_sets(adata)[["set", "call"]].to_numpy().tolist()
    [['rising', 'up'], ['steady', 'ns']]
    """
    min_size = whole_number("min_size", min_size, least=1)
    run = Run(adata, key)
    _store.check_writable(adata, key)
    given = read_sets(sets)
    matched = match_sets(given, adata, gene_symbols)
    tables = {}
    with progress_bar(len(run.labels)) as advance:
        for refit in refits(adata, run, run.labels):
            if (table := _test(refit, given, matched, min_size)) is not None:
                tables[refit.label] = table
            advance(1)
    need = f"at least min_size={min_size} tested genes in it and {_LEAST_OUTSIDE} outside it"
    if not tables:
        raise ValueError(
            f"No set could be tested: each needs {need}. The largest matches "
            f"{np.diff(matched.weights.indptr).max():,} of the {adata.n_vars:,} features. Lower `min_size`, "
            "or fit with a lower `min_mean`."
        )
    if without := [label for label in run.labels if label not in tables]:
        warn(f"No set could be tested in {listed(without)}: each needs {need}.")
    rows = pd.concat(tables.values(), ignore_index=True)
    info(f"Tested {rows['set'].nunique():,} of {len(given.names):,} sets: those with {need}.")
    params = {"gene_symbols": gene_symbols, "min_size": min_size, "n_sets": len(given.names)}
    _store.add_table(adata, key, "gene_sets", ExtraTable(rows, params=params))


def _test(refit: Refit, sets: GeneSets, matched: Matched, min_size: int) -> pd.DataFrame | None:
    """Return one contrast's rows of `get.gene_sets`, or None if no set has a size that can be tested."""
    columns = refit.problem.columns
    weights = matched.weights[:, columns]
    sizes = np.diff(weights.indptr)
    tested = np.flatnonzero((sizes >= min_size) & (sizes <= columns.size - _LEAST_OUTSIDE))
    if not tested.size:
        return None
    weights, influence = weights[tested], refit.influence()
    tests = set_tests(influence, ScaleError.stored(dict(refit.about)), weights)
    names = matched.names[columns]
    leading = leading_features(influence, weights, tests.lfc, _N_LEADING)
    table = pd.DataFrame(
        {"contrast": refit.label, "set": sets.names[tested], "n_features": sizes[tested], **tests._asdict()}
    )
    table["call"] = np.where(tests.qvalue < refit.settings.fdr, np.where(tests.lfc > 0, "up", "down"), "ns")
    table["leading"] = [", ".join(dict.fromkeys(names[features])) for features in leading]
    if sets.descriptions.any():
        table["description"] = sets.descriptions[tested]
    return table.sort_values(["pvalue", "pvalue_own"], kind="stable")
