"""The page of `ssrv qc`: the samples before any fit."""

import os
from collections.abc import Iterable

from anndata import AnnData

from ssrv._counts.cell_counts import holds_cell_counts
from ssrv._report import figures
from ssrv._report.layout import fill
from ssrv._utils.atomic import replacing
from ssrv._version import __version__
from ssrv.get._samples import FLAG_MEANINGS, RECORD, described
from ssrv.pl._samples import sample_plots


def write_first_look(
    samples: AnnData,
    path: str | os.PathLike[str],
    *,
    color: str | Iterable[str] | None = None,
    title: str | None = None,
) -> None:
    """Write a result of `get.samples` as one HTML file, with a PCA for each column in `color`."""
    record = samples.uns[RECORD]
    colours = list(dict.fromkeys([color] if isinstance(color, str) else color or [])) or [record["color"]]
    (pca, *others), *recoloured = (sample_plots(samples, colour) for colour in colours)
    # Only the PCA changes with the colour in a way that is worth another picture.
    pcas = [pca] + [
        plots[0]._replace(caption=f"The same, coloured by “{colour}”.")
        for plots, colour in zip(recoloured, colours[1:], strict=True)
    ]
    table = described(samples)
    flags = table["flag"][table["flag"] != ""]
    with replacing(path) as temporary:
        page = fill(
            "first_look.html",
            [],
            title=title or "A first look at the samples",
            samples=table,
            annotations=samples.obs[[name for name in colours if name in samples.obs and name not in table]],
            flagged=[(name, flag, FLAG_MEANINGS[flag]) for name, flag in flags.items()],
            cells=samples.uns.get("cells"),
            min_cells=record["min_cells"],
            counts_cells=holds_cell_counts(samples),
            # The page has the numbers of cells as a table, which a picture would only repeat.
            plots=[figures.plot(*one) for one in (*pcas, *others) if one.name != "Cells"],
            version=__version__,
        )
        temporary.write_text(page, encoding="utf-8", errors="replace", newline="\n")
