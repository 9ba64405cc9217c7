"""Samples that are there twice, or are no samples."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from anndata import AnnData
from scipy import sparse

from ssrv._readers.checks import columns
from ssrv._readers.tables import vocabulary
from ssrv._utils.arrays import Floats
from ssrv._utils.messages import info, listed, warn

#: So many of a matrix's cells are looked for in the other matrices.
_PROBES = 20
_MANY_SAMPLES = 200
_SHARE_OF_ODD_SAMPLES = 0.1


def check_samples(adata: AnnData, source: str, *, are_listed: bool) -> None:
    """Warn of samples that are computed from others and, unless they `are_listed`, of those that look odd."""
    names, rows = adata.obs_names.tolist(), _sampled(adata)
    derived = {
        column: f"a copy or multiple of {names[of]!r}" for column, of in columns.multiples(rows).items()
    }
    derived |= dict.fromkeys(columns.totals(rows), "the sum or mean of other samples")
    if derived:
        found = "; ".join(f"{names[column]!r} is {kind}" for column, kind in list(derived.items())[:5])
        warn(f"In {source}, {found}. Such a sample is no replicate: remove it, or name it in `annotations`.")
    if are_listed:
        return
    are_named_like_features = 2 * sum(map(vocabulary.names_feature, names[:100])) > len(names[:100]) > 1
    if are_named_like_features or adata.n_obs > max(_MANY_SAMPLES, 3 * adata.n_vars):
        warn(
            f"The {adata.n_obs:,} samples of {source} look like features, such as {names[0][:40]!r}. If its "
            "samples are in rows, pass `features_in='columns'`."
        )
        return
    odd = columns.unlike(rows)
    # A cohort has a few unusual samples. Attributes stand before or after the samples, or beside each.
    if len(odd) < _SHARE_OF_ODD_SAMPLES * len(names):
        usual = [column for column in range(len(names)) if column not in odd]
        odd = {column: sign for column, sign in odd.items() if not usual[0] < column < usual[-1]}
    odd |= {
        column: f"its values are as close to those of {names[column - 1]!r} as if both counted the same reads"
        for column in columns.echoes(rows)
        if column not in derived
    }
    if len(names) > 1:
        odd |= {
            at: "it is named like a measure"
            for at, name in enumerate(names)
            if vocabulary.names_measure(name)
        }
    if odd:
        first = min(odd)
        warn(
            f"In {source}, {listed([names[column] for column in sorted(odd)])} may be no samples. For "
            f"{names[first]!r}, {odd[first]}. Name the columns that hold no counts in `annotations`."
        )


def check_unit(adata: AnnData, path: Path) -> None:
    """Warn where a file has fractions, and its name or those of all samples say that it is normalised."""
    of_samples = [vocabulary.words(name) for name in adata.obs_names[:100]]
    units = vocabulary.UNITS & (vocabulary.words(path.name) | set.intersection(*of_samples))
    if units and "scaled" not in path.name.lower() and columns.fractional(_sampled(adata)).any():
        unit = min(units).upper() if len(min(units)) < 5 else "normalised values"
        warn(f"By its names, '{path.name}' holds {unit}, not counts. Fit the counts that it was made from.")


def pools(matrices: Sequence[AnnData], paths: Sequence[Path]) -> set[int]:
    """Find the matrices that hold the cells of others again, as that of a whole multiplexed run does."""
    probes = [_fingerprints(matrix, np.argsort(np.diff(matrix.X.indptr))[-_PROBES:]) for matrix in matrices]
    barcodes = list({barcode for cells in probes for barcode, _ in cells})
    # Of two matrices with the same cells, the pool is the one that lies above the other.
    breadths = [
        (matrix.n_obs, -len(path.absolute().parts)) for matrix, path in zip(matrices, paths, strict=True)
    ]
    found = set()
    for position, matrix in enumerate(matrices):
        cells = _fingerprints(matrix, np.flatnonzero(matrix.obs_names.isin(barcodes)))
        inside = [other for other, own in enumerate(probes) if len(own & cells) > max(2, len(own) / 2)]
        if members := [other for other in inside if breadths[other] < breadths[position]]:
            found.add(position)
            n_held = sum(matrices[other].n_obs for other in members)
            (info if 2 * n_held > matrix.n_obs else warn)(
                f"'{paths[position]}' was left out, because its {matrix.n_obs:,} cells include those of "
                f"{listed([paths[other] for other in members])}. To read it, name it alone."
            )
        elif twins := [
            other for other in inside if other < position and breadths[other] == breadths[position]
        ]:
            warn(f"'{paths[position]}' has the same cells as '{paths[twins[0]]}'. Name only one of them.")
    return found


def _sampled(adata: AnnData) -> Floats:
    values = adata.X[:, columns.sampling(adata.n_vars)]
    return np.asarray(values.toarray() if sparse.issparse(values) else values, dtype=float).T


def _fingerprints(matrix: AnnData, cells: np.ndarray) -> set[tuple[str, float]]:
    """Barcodes recur between runs by chance, but not together with their totals."""
    totals = np.asarray(matrix.X[cells].sum(axis=1)).ravel()
    return {pair for pair in zip(matrix.obs_names[cells], totals.tolist(), strict=True) if pair[1]}
