"""The plots of a run as one PDF, with a page for each, for someone who has only the command line."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

from anndata import AnnData

import ssrv
from ssrv._counts.cell_counts import holds_cell_counts
from ssrv.get._run import Run


def write_figures(
    adata: AnnData, target: Path, *, key: str, gene_symbols: str | None, contrast: list[str] | None = None
) -> None:
    """Draw each plot of `ssrv.pl` that the run has the results for."""
    from matplotlib import pyplot as plt
    from matplotlib import rc_context
    from matplotlib.backends.backend_pdf import PdfPages

    # With these fonts, a drawing program can edit the text.
    with rc_context({"pdf.fonttype": 42, "backend": "pdf"}), PdfPages(target) as pages:
        for plot in _plots(adata, Run(adata, key), contrast, gene_symbols):
            figure = plot(adata, contrast=contrast, key=key, show=False).figure
            pages.savefig(figure)
            plt.close(figure)


def _plots(
    adata: AnnData, run: Run, contrast: list[str] | None, symbols: str | None
) -> Iterator[Callable[..., Any]]:
    pl, has_several = ssrv.pl, len(run.choose(contrast)) > 1
    if has_several:
        yield partial(pl.scale, kind="calls")
    yield pl.scale
    yield partial(pl.lfc_density, gene_symbols=symbols)
    yield partial(pl.volcano, gene_symbols=symbols)
    yield partial(pl.ma, gene_symbols=symbols)
    if has_several:
        yield partial(pl.heatmap, gene_symbols=symbols)
    if run.has_replicates:
        yield pl.replicates
        for kind in ("dots", "bars" if holds_cell_counts(adata) else "heatmap"):
            yield partial(pl.abundance, kind=kind, gene_symbols=symbols)
    if run.has_table("gene_sets"):
        yield pl.gene_sets
    if run.has_table("compare"):
        yield partial(pl.compare, gene_symbols=symbols)
