"""What each replicate of a run consists of."""

import numpy as np
from anndata import AnnData
from matplotlib.axes import Axes

from ssrv._counts.cell_counts import holds_cell_counts
from ssrv._utils.arrays import Ints
from ssrv.pl._drawing.arrangement import Arrangement, joined
from ssrv.pl._drawing.shares import MOST_SHARES, draw_shares, shares_size
from ssrv.pl._drawing.source import Source

SHARES_SIZE = shares_size(24)


def draw_run_shares(ax: Axes, adata: AnnData, source: Source) -> None:
    """Draw the commonest features in all replicates of the chosen contrasts."""
    draw_bars(ax, adata, Arrangement.read(adata, source), None, MOST_SHARES)


def draw_bars(ax: Axes, adata: AnnData, arranged: Arrangement, positions: Ints | None, count: int) -> None:
    """Draw the shares of these features, or else of the `count` commonest."""
    table = arranged.found.table
    shares = arranged.found.counts / table[["depth"]].to_numpy()
    if positions is None:
        positions = np.argsort(-shares.mean(axis=0), kind="stable")[:count]
    groups = joined([*arranged.splits, *([arranged.x] if arranged.x else arranged.variables)], len(table))
    names, whole = (
        arranged.source.names[positions].tolist(),
        "cells" if holds_cell_counts(adata) else "counts",
    )
    draw_shares(ax, shares[:, positions], names, table["replicate"].tolist(), groups, whole)
