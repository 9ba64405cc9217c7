"""The data that a command reads. The counts of one h5ad file stay on disk."""

import logging
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from anndata import AnnData

from ssrv import io, pp
from ssrv._design.formula import Formula
from ssrv._readers.checks.features import has_tallies
from ssrv._readers.matching import attach
from ssrv._readers.metadata import load_metadata
from ssrv._utils.messages import unknown
from ssrv.cli import _arguments, _h5ad
from ssrv.cli._wording import line, tell


def lazy_source(paths: list[Path]) -> Path | None:
    """Return the one h5ad file that the paths name, if its counts can stay on disk, all of them."""
    path = paths[0].expanduser()
    return path if len(paths) == 1 and _h5ad.can_stay_on_disk(path) and not has_tallies(path) else None


def reshaping_flag(options: Namespace) -> str | None:
    """Name a flag that gives the data other samples or features than its file has."""
    is_given = {
        "--rank": options.rank is not None,
        "--samples metadata": options.samples == "metadata",
        "--count-cells": options.count_cells,
    }
    return next((flag for flag in is_given if is_given[flag]), None)


@contextmanager
def read_study(options: Namespace) -> Iterator[AnnData]:
    """Yield the counts with their metadata or, with --count-cells, the numbers of cells."""
    is_whole = options.rank is None and options.samples == "all"
    source = lazy_source(options.counts) if is_whole else None
    with _read(options, source) as adata:
        if options.count_cells:
            yield pp.count_cells(
                adata, options.sample_key, options.cell_type_key, groupby=_kept_apart(options, adata)
            )
        else:
            yield adata


@contextmanager
def read_result(path: Path) -> Iterator[AnnData]:
    """Yield a saved run."""
    if source := lazy_source([path]):
        with _h5ad.opened(source) as adata:
            yield adata
    else:
        yield _mended(io.read_counts(path))


def check_annotations(adata: AnnData, options: Namespace) -> None:
    """Refuse, before the time is spent on a fit, an annotation that the outputs would lack."""
    for name in filter(None, [options.gene_symbols, *options.feature_columns]):
        if name not in adata.var:
            raise KeyError(unknown("annotation", name, adata.var.columns))


@contextmanager
def _read(options: Namespace, source: Path | None) -> Iterator[AnnData]:
    if source is None:
        with _printed_log():
            adata = io.read_counts(options.counts, options.metadata, **_arguments.reading_options(options))
        yield _mended(adata)
        return
    with _h5ad.opened(source) as adata:
        if options.metadata is not None:
            text_options = {"encoding": options.encoding, "decimal": options.decimal}
            attach(adata, load_metadata(options.metadata, sheet=options.metadata_sheet, **text_options))
        yield adata


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        tell(line("note", record.getMessage()))


@contextmanager
def _printed_log() -> Iterator[None]:
    """Show how the files were understood, since a command has no other log."""
    logger, notes = logging.getLogger("ssrv"), _Notes()
    level = logger.level
    logger.addHandler(notes)
    logger.setLevel(logging.INFO)
    try:
        yield
    finally:
        logger.setLevel(level)
        logger.removeHandler(notes)


def _mended(adata: AnnData) -> AnnData:
    _h5ad.mend_names(adata)
    return adata


def _kept_apart(options: Namespace, adata: AnnData) -> list[str]:
    """List the columns within whose levels a sample's cells are counted."""
    formula = getattr(options, "design", None)
    tested = [column.name for column in Formula(adata, formula).columns] if formula else [options.groupby]
    return [
        name for name in dict.fromkeys([*tested, options.split_by]) if name not in (None, options.sample_key)
    ]
