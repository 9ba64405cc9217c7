"""Features by replicates."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy.spatial.distance import pdist

from ssrv._utils.arrays import Ints
from ssrv.pl._drawing.arrangement import Arrangement
from ssrv.pl._drawing.colouring import Colouring
from ssrv.pl._drawing.figure import Size
from ssrv.pl._drawing.matrix import NAME_INCHES, cluster, crown, draw_matrix
from ssrv.pl._drawing.style import DIVERGING, draw_colour_bar, head, say_empty, style_axes
from ssrv.pl._drawing.wording import name_abundance, tell_apart

#: Clustering takes time and memory in proportion to the square of this.
MOST_CLUSTERED = 5000


def heatmap_size(n_features: int, n_replicates: int) -> Size:
    """Return the inches that the plot needs. Where names would not fit, it needs no room for them."""
    width, height = (NAME_INCHES * count if count <= 100 else 6 for count in (n_replicates, n_features))
    return 2.4 + max(width, 2.2), 2.4 + max(height, 1.2)


def draw_centred(ax: Axes, arranged: Arrangement, positions: Ints) -> None:
    """Draw these features, each less its mean in the split, under strips that describe the replicates."""
    if not len(positions):
        style_axes(ax, "")
        say_empty(ax, "No tested features")
        return
    logs = pd.DataFrame(arranged.found.logs[:, positions])
    values = (logs - logs.groupby(arranged.split.codes).transform("mean")).to_numpy().T
    # Features go together by the shape of their course, whatever its size.
    rows, _ = cluster(pdist(values / np.maximum(values.std(axis=1, keepdims=True), 1e-9)))
    described = [*arranged.splits, *filter(None, [arranged.x]), *arranged.variables]
    if arranged.x is None and not arranged.splits and values.shape[1] <= MOST_CLUSTERED:
        columns, tree = cluster(pdist(values.T))
    else:
        columns, tree = np.lexsort([one.codes for one in reversed(described)]), None

    limit = np.quantile(np.abs(values), 0.99) or 1.0
    features = tell_apart(arranged.source.names[positions[rows]].tolist(), 28)
    replicates = tell_apart(arranged.found.table["replicate"].iloc[columns].tolist(), 28)
    cells = values[np.ix_(rows, columns)]
    mesh = draw_matrix(ax, cells, features, replicates, cmap=DIVERGING, vmin=-limit, vmax=limit)
    mean = f"the mean in each {arranged.split.name}" if arranged.splits else "the feature's mean"
    draw_colour_bar(ax, mesh, f"{name_abundance(arranged.is_adjusted)},\nless {mean}", extend="both")

    colourings = Colouring.several(
        {one.name: one for one in filter(None, [*described, arranged.color])}.values()
    )
    crown(ax, [np.take(one.colours, columns).tolist() for one in reversed(colourings)], tree)
    slots = np.cumsum([one.scale is not None for one in colourings]).tolist()
    key = [entry for one, slot in zip(colourings, slots, strict=True) for entry in one.explain(ax, "s", slot)]
    head(ax, "", key=key, most_columns=8)
