"""Ways to read a drawn figure, and to vary a made-up result."""

from dataclasses import replace
from itertools import combinations

import numpy as np
from matplotlib.text import Text

from ssrv._model.posterior import FeatureColumns
from tests import outcomes


def store(adata, *contrasts, **options):
    """Store made-up outcomes, each with a layer of counts that has its mean counts."""
    for number, contrast in enumerate(contrasts):
        adata.layers[f"counts_{number}"] = np.outer(
            [0.4, 0.8, 1.1, 1.7], contrast.posterior.features.mean_count
        )
    return outcomes.store(adata, *contrasts, **options)


def _draw(ax):
    """Drawing takes most of a test's time, so a figure is drawn again only if it has changed."""
    if ax.figure.stale:
        ax.figure.draw_without_rendering()


def drawn_texts(ax):
    """Draw the whole figure, and return the texts that it shows."""
    _draw(ax)
    return [text for text in ax.figure.findobj(Text) if text.get_visible() and text.get_text()]


def words(ax):
    return " | ".join(text.get_text() for text in drawn_texts(ax))


def marks(ax, name):
    """Return the artist with this gid or label."""
    (artist,) = [each for each in ax.get_children() if name in (each.get_gid(), each.get_label())]
    return artist


def labels(ax, prefix="g"):
    """Return the visible labels of features."""
    _draw(ax)
    return [text for text in ax.texts if text.get_visible() and text.get_text().startswith(prefix)]


def overlaps(texts):
    boxes = [text.get_window_extent() for text in texts]
    return sum(one.overlaps(other) for one, other in combinations(boxes, 2))


def altered(outcome, peak=None, **changes):
    """Change fields of a made-up posterior, of its verdict, of its scale or of its tested features."""
    posterior, table = outcome.posterior, outcome.posterior.table.copy()
    for name, row in FeatureColumns(*table)._asdict().items():
        if name in changes:
            row[slice(None) if name == "mean_count" else ~np.isnan(posterior.features.lfc)] = changes.pop(
                name
            )
    of_scale = {
        name: changes.pop(name) for name in vars(posterior.scale) if name in changes and name != "draws"
    }
    if "scale_draws" in changes:
        of_scale["draws"] = changes.pop("scale_draws")
    parts = {"peak": replace(posterior.peak, **(peak or {})), "scale": replace(posterior.scale, **of_scale)}
    return replace(outcome, posterior=replace(posterior, table=table, **parts, **changes))


def of_tested(outcome, name):
    """Return a copy of one column of a made-up posterior, for its tested features."""
    features = outcome.posterior.features
    return getattr(features, name)[~np.isnan(features.lfc)]
