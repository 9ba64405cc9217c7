"""Counts from the files that tools and people write."""

import os
import warnings
from collections.abc import Sequence
from typing import Literal

import anndata as ad
import pandas as pd
from anndata import AnnData

from ssrv._readers.formats import existing
from ssrv._readers.matching import attach
from ssrv._readers.metadata import load_metadata
from ssrv._readers.options import Options
from ssrv._readers.reading import read_files
from ssrv._readers.sources import count_files
from ssrv._readers.tools.star import STRANDS
from ssrv._utils.messages import unknown


def read_counts(
    counts: str | os.PathLike[str] | Sequence[str | os.PathLike[str]],
    metadata: str | os.PathLike[str] | pd.DataFrame | None = None,
    *,
    features_in: Literal["rows", "columns"] = "rows",
    annotations: Sequence[str] = (),
    sheet: str | None = None,
    metadata_sheet: str | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    strand: Literal["auto", "unstranded", "forward", "reverse"] = "auto",
    rank: str | None = None,
    genome: str | None = None,
    samples: Literal["all", "metadata"] = "all",
    missing: Literal["error", "zero"] = "error",
) -> AnnData:
    r"""Read counts, and the table that describes their samples, into an AnnData.

    The format is told from the content. It may be h5ad or zarr; a table as delimited text (also compressed),
    xlsx or GCT; the results of salmon, kallisto, RSEM, STAR, the GDC, htseq-count, featureCounts or Cell
    Ranger; or those of QIIME 2, BIOM, mothur, Kraken, Bracken, MetaPhlAn or HUMAnN. Names stay the text that
    they are in the file. Columns that are no samples, such as totals and TPM beside the counts, are set
    aside. One line of the log says what was understood, and a doubtful choice gets a warning.
    Whether the values are raw counts is checked when they are fitted. :doc:`/reading-files` has the details.

    Parameters
    ----------
    counts
        A file, a folder with the results of each sample, or a list of either.
    metadata
        A table with one row per sample, as a file or a data frame. One of its columns, or its index, must
        name every sample. Its order does not matter. A sheet with a row per lane or run will do, where a
        sample's rows agree, and so will a GEO series matrix.
    features_in
        Whether a table has its features in `"rows"` or in `"columns"`. Used only where the names in
        `metadata` do not tell.
    annotations
        Columns of a table that hold numbers but not counts. Columns of text, and those with usual names such
        as `Length`, are recognised without this.
    sheet, metadata_sheet
        The sheets to read from workbooks. By default, the first that holds a table.
    decimal
        The decimal mark, for tables where all numbers could be read either way, as `1,234` can.
    encoding
        The code page of text that is not Unicode, such as `"cp1251"`. Western European is assumed, with a
        warning.
    strand
        Which counts to take from the files of STAR or the GDC: `"unstranded"`, `"forward"` or `"reverse"`.
        By default, the share of reads on each strand decides.
    rank
        The one taxonomic rank to keep or to sum to, such as `"genus"`. By default, a table whose rows contain
        one another keeps its finest rank, and any other stays as it is.
    genome
        The genome to read from a Cell Ranger file that has several.
    samples
        With `"all"`, a sample that `metadata` lacks is an error. With `"metadata"`, it is left out.
    missing
        With `"error"`, an empty cell of counts is an error. With `"zero"`, it is read as 0, as are `NA` and
        `-`.

    Returns
    -------
    AnnData
        Samples by features, with the counts in `X`, the metadata in `obs` and the annotations in `var`.
        The effective lengths of salmon, kallisto and RSEM are in `layers["effective_length"]`. For counts
        that are known to be scaled for length already, `uns["counts_from_abundance"]` says how. For several
        10x matrices, `obs["sample"]` names each cell's sample.

    See Also
    --------
    ssrv.tl.sparse_ssrv : Test the counts for changes.

    Examples
    --------
    >>> import pathlib, tempfile, ssrv
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "counts.csv")
    ...     _ = path.write_text("gene;length;001;002\nNA;1500;3;4,5\nTP53;2500;0;7\n")
    ...     adata = ssrv.io.read_counts(path)
    >>> adata.to_df()
          NA  TP53
    001  3.0   0.0
    002  4.5   7.0
    >>> adata.var["length"].tolist()
    [1500, 2500]
    """
    for name, choice, choices in (
        ("features_in", features_in, ("rows", "columns")),
        ("strand", strand, ("auto", *STRANDS)),
        ("samples", samples, ("all", "metadata")),
        ("missing", missing, ("error", "zero")),
    ):
        if not isinstance(choice, str) or choice not in choices:
            raise ValueError(unknown(f"`{name}`", choice, choices))
    if samples == "metadata" and metadata is None:
        raise ValueError("`samples='metadata'` keeps the samples that `metadata` lists. Name that table too.")
    if decimal not in (".", ",", None):
        raise ValueError(unknown("decimal mark", decimal, ".,"))
    for name, value in (("rank", rank), ("genome", genome)):
        if not isinstance(value, str | None):
            raise TypeError(f"`{name}` must be a name, not {value!r}.")
    paths = [existing(path) for path in (counts if isinstance(counts, list | tuple) else [counts])]
    if not paths:
        raise ValueError("`counts` is an empty list. Name at least one file.")
    described = None
    if metadata is not None:
        described = load_metadata(metadata, encoding=encoding, decimal=decimal, sheet=metadata_sheet)
    options = Options(
        metadata=described,
        features_in=features_in,
        annotations=[annotations] if isinstance(annotations, str) else annotations,
        sheet=sheet,
        decimal=decimal,
        encoding=encoding,
        strand=strand,
        rank=rank,
        genome=genome,
        samples=samples,
        missing=missing,
    )
    spared = [existing(metadata)] if isinstance(metadata, str | os.PathLike) else []
    with warnings.catch_warnings():
        # Features are known by position, so their names may repeat. Old layouts of h5ad read well.
        warnings.filterwarnings("ignore", "Variable names are not unique")
        warnings.filterwarnings("ignore", category=ad.OldFormatWarning)
        warnings.filterwarnings("ignore", "Moving element from", FutureWarning)
        adata = read_files(count_files(paths, genome, spared), options)
    if described is not None:
        attach(adata, described)
    return adata
