"""Test whether features respond differently in the contrasts of a stored run."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import sparse

from ssrv import _store
from ssrv._model.compare import Differences, Response, differences
from ssrv._model.sums import ScaleError, summed_by
from ssrv._outcome import ExtraTable
from ssrv._utils.arrays import Floats, Ints
from ssrv._utils.messages import info, listed, progress_bar, warn
from ssrv.get._refit import Refit, refits, replicate_identities
from ssrv.get._run import Run


def compare(adata: AnnData, contrasts: str | Iterable[str] | None = None, *, key: str = "ssrv") -> None:
    """Test whether each feature responds differently in one cell type, time or treatment than in the others.

    A gene that is called in one cell type and not in another need not differ between them, since the second
    may only have fewer cells. This tests the difference of the log fold changes itself. Each contrast keeps
    its own scale, and the test allows for the donors and the controls that contrasts share. It knows the
    donors from the `sample_key` and `subject_key` of the fit.

    The result is stored with the run, in place of that of any earlier call.

    Parameters
    ----------
    adata
        Holds a run of :func:`ssrv.tl.sparse_ssrv` with several contrasts, and still has the counts that were
        fitted, in `X`, a layer or `.raw`.
    contrasts
        Labels of contrasts, or names of their groups or splits. By default all. Where they hold the same
        comparison in several splits, each comparison is compared across its splits. Otherwise all of them
        are compared with each other.
    key
        The `key_added` of the run.

    See Also
    --------
    ssrv.get.compare : The result as a table.
    ssrv.pl.compare : The result as a plot.

    Examples
    --------
    >>> import ssrv
    >>> adata = ssrv.datasets.simulate(n_samples=12)
    >>> adata.obs["drug"] = ["none"] * 3 + ["inert"] * 3 + ["active"] * 6
    >>> ssrv.tl.sparse_ssrv(adata, "drug", reference="none")
    >>> ssrv.tl.compare(adata)
    >>> ssrv.get.compare(adata)["contrast"].nunique()
    2
    """
    run = Run(adata, key)
    families = _families(run, run.choose(contrasts))
    _store.check_writable(adata, key)
    sizes, tables = list(map(len, families)), []
    with progress_bar(sum(sizes)) as advance:
        for labels in families:
            identities, responses, share_left = replicate_identities(run, labels), [], 1.0
            for refit, units in zip(refits(adata, run, labels), identities, strict=True):
                responses.append(_response(refit, units, adata.n_obs))
                share_left = min(share_left, refit.share_left)
                advance(1)
            tables.append(_with_dropped(differences(responses, adata.n_vars), share_left))
            info(f"Compared {listed(labels)} with each other.")
    found = Differences(*map(np.vstack, zip(*tables, strict=True)))
    rows = pd.DataFrame(
        {
            "contrast": [label for labels in families for label in labels],
            "family": np.repeat(np.arange(len(families)), sizes),
            "n_calls": np.sum(found.qvalue < run.params["fdr"], axis=1),
        }
    )
    _store.add_table(adata, key, "compare", ExtraTable(rows, per_feature=found._asdict()))


def _with_dropped(found: Differences, share_left: float) -> Differences:
    """Let dropped features count in the q-values, or keeping the significant ones would make them more so."""
    factor = 1 / max(share_left, 1e-9)
    return found._replace(
        qvalue=np.minimum(found.qvalue * factor, 1), qvalue_any=np.minimum(found.qvalue_any * factor, 1)
    )


def _families(run: Run, labels: list[str]) -> list[list[str]]:
    """Return the lists of contrasts that are compared with each other."""
    if len(labels) < 2:
        remedy = "Name several" if len(run.labels) > 1 else "Fit with `split_by`, or with several groups"
        raise ValueError(
            f"A comparison needs at least two contrasts, but there is only {labels[0]!r}. {remedy}."
        )
    chosen = run.contrasts[run.contrasts["contrast"].isin(labels)]
    by_comparison = chosen.groupby(["group", "reference", "against_rest"], sort=False)["contrast"].agg(list)
    if not (families := [family for family in by_comparison if len(family) > 1]):
        return [chosen["contrast"].tolist()]
    if alone := [family[0] for family in by_comparison if len(family) == 1]:
        warn(f"Left out {listed(alone)}: no other split has that comparison.")
    return families


def _response(refit: Refit, units: Ints, n_rows: int) -> Response:
    """Refit a contrast, and say which of the study's independent units its errors come from."""
    influence = refit.influence()
    if refit.problem.is_pooled and refit.problem.design.subjects is None:
        terms, sources = _by_side(influence.terms, refit, n_rows)
    else:
        distinct, parts = np.unique(units, return_inverse=True)
        terms = summed_by(parts, influence.terms)
        entries = np.ones(distinct.size), (distinct, np.arange(distinct.size))
        sources = sparse.csc_array(entries, shape=(n_rows, distinct.size))
    return Response(
        refit.problem.columns, replace(influence, terms=terms), ScaleError.stored(dict(refit.about)), sources
    )


def _by_side(terms: Floats, refit: Refit, n_rows: int) -> tuple[Floats, sparse.csc_array]:
    """Spread each side's error over its cells, since other contrasts deal the same cells into other pools."""
    weights, pools = refit.replicates["contrast_weight"].to_numpy(), refit.rows
    sides, shares = (weights > 0).astype(np.int64), weights / pools.sizes
    lengths = np.sqrt(np.bincount(sides, weights * shares))
    entries = (shares / lengths[sides])[pools.targets], (pools.rows, sides[pools.targets])
    return np.sqrt(summed_by(sides, np.square(terms))), sparse.csc_array(entries, shape=(n_rows, 2))
