"""The tables for a collaborator."""

import os
from collections.abc import Iterable, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path

from anndata import AnnData

from ssrv._report.delimited import warn_of_apostrophes, write_delimited
from ssrv._report.sheets import LEGEND_COLUMNS, make_sheets, read_annotations
from ssrv._report.workbook import Sheet, write_workbook
from ssrv._utils.atomic import replacing, writable
from ssrv._utils.checks import check_switches
from ssrv._utils.messages import listed, warn
from ssrv.pl._drawing.source import Source

#: A name with one of these was meant as a file, and a folder of that name would be a surprise.
_FILE_SUFFIXES = (".csv", ".tsv", ".txt", ".gz", ".zip", ".xls", ".xlsm", ".ods", ".html", ".h5ad")


def write_tables(
    adata: AnnData,
    path: str | os.PathLike[str],
    *,
    gene_symbols: str | None = None,
    feature_columns: str | Iterable[str] = (),
    contrast: str | Iterable[str] | None = None,
    counts: bool = False,
    key: str = "ssrv",
) -> None:
    """Write a result as an Excel workbook, or as a folder of CSV files.

    The first table is a summary with a row for each contrast, and the second is a legend that explains every
    column and gives the methods. Each contrast then has a table of its tested features, with the strongest
    calls first. The joint test, the gene sets and the comparisons follow if the run has them, and then the
    replicates. In a workbook, each sheet has filters and a fixed header, and every name is a cell of text, so
    that `SEPT2` does not become a date. :doc:`/report` describes the tables and their limits.

    Parameters
    ----------
    adata
        Data with a result of :func:`ssrv.tl.sparse_ssrv`.
    path
        A file whose name ends in `.xlsx`, or else a folder, which is made if need be. Earlier tables there
        are replaced only once all the new ones are complete.
    gene_symbols
        A column of `var` with the features' symbols, which is added as the column `symbol`.
    feature_columns
        More columns of `var` to add, such as a taxonomy.
    contrast
        A contrast's label, the name of its group or split, or a list of these. By default, all.
    counts
        Add the tables `counts` and `samples`: the summed counts as features x replicates, and the replicates'
        annotations, as edgeR and DESeq2 take them. The AnnData must still hold the counts.
    key
        The `key_added` of the run.

    Returns
    -------
    None
        Nothing is written to `adata`.

    See Also
    --------
    ssrv.io.write_report : The same results as a page with plots.
    ssrv.get.results : All contrasts and features as one long table.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import pandas as pd
    >>> import ssrv
    >>> adata = ssrv.datasets.simulate()
    >>> ssrv.tl.sparse_ssrv(adata, "condition")
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     ssrv.io.write_tables(adata, path := pathlib.Path(folder) / "results.xlsx")
    ...     list(pd.read_excel(path, sheet_name=None))
    ['summary', 'legend', 'treated vs control', 'replicates']
    """
    check_switches(counts=counts)
    target = check_target(path)
    source = Source(adata, key, contrast, gene_symbols)
    columns = [feature_columns] if isinstance(feature_columns, str) else feature_columns
    annotations = read_annotations(source, gene_symbols is not None, columns)
    sheets = make_sheets(adata, source, annotations, counts)
    if _is_workbook(target):
        with replacing(target) as temporary:
            write_workbook(sheets, temporary)
    else:
        _write_folder(sheets, target)


def check_target(path: str | os.PathLike[str]) -> Path:
    """Return the workbook or the folder that `path` names, or explain why no tables can be written there."""
    target = Path(path).expanduser()
    if _is_workbook(target):
        writable(target)
    elif target.is_dir():
        writable(target / "summary.csv")
    elif target.exists() or target.suffix.lower() in _FILE_SUFFIXES:
        raise ValueError(
            f"Cannot write the tables to '{path}'. There are several, so name a workbook that ends in .xlsx, "
            "or a folder for CSV files."
        )
    else:
        writable(target)
    return target


def _is_workbook(path: Path) -> bool:
    return path.suffix.lower() == ".xlsx"


def _write_folder(sheets: Sequence[Sheet], folder: Path) -> None:
    paths = [folder / f"{sheet.name}.csv" for sheet in sheets]
    is_new, is_ours = not folder.exists(), _has_our_legend(folder)
    if not is_ours and (taken := [path.name for path in paths if path.exists()]):
        raise ValueError(
            f"The folder '{folder}' holds {listed(taken)}, which the tables would overwrite and which ssrv "
            "did not write. Name another folder."
        )
    folder.mkdir(exist_ok=True)
    guarded = []
    try:
        with ExitStack() as unfinished:  # No file takes its place before all are written.
            for sheet, path in zip(sheets, paths, strict=True):
                guarded += write_delimited(sheet.table, unfinished.enter_context(replacing(path)))
    except BaseException:
        if is_new:
            with suppress(OSError):
                folder.rmdir()
        raise
    warn_of_apostrophes(guarded)
    if is_ours and (others := sorted(path.name for path in set(folder.glob("*.csv")) - set(paths))):
        warn(f"The folder '{folder}' also holds {listed(others)}, which may be of an earlier run.")


def _has_our_legend(folder: Path) -> bool:
    with suppress(OSError), (folder / "legend.csv").open(encoding="utf-8-sig", errors="replace") as legend:
        return legend.readline().strip() == ",".join(LEGEND_COLUMNS)
    return False
