"""What each command does."""

from argparse import Namespace
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from anndata import AnnData

from ssrv import get, io, tl
from ssrv._gene_sets.reading import GeneSets, read_sets
from ssrv._readers.sources import input_files
from ssrv._report.headings import headings
from ssrv._store.tables import add_column
from ssrv._utils.atomic import stamp
from ssrv._utils.columns import read_series
from ssrv.cli import _arguments, _h5ad, _input, _tables
from ssrv.cli._figures import write_figures
from ssrv.cli._outputs import Outputs, Write
from ssrv.cli._summary import print_samples, print_summary
from ssrv.cli._wording import explain, tell
from ssrv.get._run import Run

_HTML = (".html", ".htm")


def run(options: Namespace) -> None:
    """Read, fit, write the files that were asked for, and print a summary."""
    model, key = _arguments.scale_model(options), options.key_added
    source = _source_to_copy(options)
    as_read = stamp(source) if source else ()
    tables = input_files(filter(None, [options.metadata, options.correlation, options.gene_sets]))
    # A lazy source may be its own output, because that is a whole copy with the results added.
    outputs = Outputs(spared=tables if source else [*input_files(options.counts), *tables])
    if source and options.inplace:
        outputs.add("h5ad", "--inplace", source, [source.suffix.lower()])
    else:
        outputs.add("h5ad", "-o", options.output, [".h5ad"])
    outputs.spared += [source] if source else []
    outputs.add("table", "--table", options.table, _tables.SUFFIXES)
    outputs.add("joint", "--joint-table", options.joint_table, _tables.SUFFIXES)
    _add_views(outputs, options, "--report", options.report)
    sets = None if options.gene_sets is None else read_sets(options.gene_sets)

    with _input.read_study(options) as adata:
        if options.metadata is None and adata.obs.columns.empty:
            raise ValueError(
                "The counts do not describe their samples. Name a table that does with --metadata."
            )
        _input.check_annotations(adata, options)
        tl.sparse_ssrv(adata, scale_model=model, **_arguments.fit_options(options, adata))
        faults = _follow_up(adata, options, sets)

    fitted = Run(adata, key)
    results = get.results(adata, key, shrink=options.shrink, fdr_over=options.fdr_over)
    results = _annotated(results, adata, options)
    if source:
        with_obs = options.metadata is not None
        save = partial(
            _h5ad.save_copy, adata, source, as_read, key=key, with_obs=with_obs, is_inplace=options.inplace
        )
    else:
        save = partial(_h5ad.save_whole, adata, key=key)
    # The source was closed so that it could be replaced, and the replicates are summed from its counts.
    reopen = partial(_h5ad.opened, source, fitted=adata) if source else partial(nullcontext, adata)
    faults += outputs.write(
        h5ad=save,
        table=partial(_tables.write_table, results),
        joint=lambda target: _tables.write_table(_annotated(fitted.joint(), adata, options), target),
        **_views(reopen, options, key=key),
    )
    if not options.quiet:
        features = results.head(adata.n_vars)
        names = features.get("symbol", features["feature"]).astype(object).fillna(features["feature"])
        print_summary(fitted, results, names, options.fdr_over)
    _finish(options, outputs, faults, f"-o, --table{', --joint-table' * options.joint} or --report")


def report(options: Namespace) -> None:
    """Write the report, the tables or the figures of a saved run."""
    outputs = Outputs(spared=input_files([options.result]))
    _add_views(outputs, options, "-o", options.output)
    with _input.read_result(options.result) as adata:
        faults = outputs.write(
            **_views(partial(nullcontext, adata), options, key=options.key, contrast=options.contrast)
        )
    _finish(options, outputs, faults, "-o")


def qc(options: Namespace) -> None:
    """Look at the samples before any fit."""
    from ssrv._report.first_look import write_first_look

    outputs = Outputs(spared=input_files(filter(None, [*options.counts, options.metadata])))
    outputs.add("page", "-o", options.output, _HTML)
    with _input.read_study(options) as adata:
        samples = get.samples(adata, **_arguments.sample_options(options))
    color = options.color or options.groupby
    faults = outputs.write(page=partial(write_first_look, samples, color=color, title=options.title))
    if not options.quiet:
        print_samples(samples)
    _finish(options, outputs, faults, "-o for a page with the plots")


def compile(options: Namespace) -> None:
    """Compile the kernels ahead of time."""
    from ssrv.cli._compiling import compile_kernels

    folder = compile_kernels()
    if not options.quiet:
        print(f"The compiled code is in {folder}.")


def _source_to_copy(options: Namespace) -> Path | None:
    """Return the h5ad file whose copy, with the results added, is the saved run."""
    flag = _input.reshaping_flag(options)
    source = None if flag else _input.lazy_source(options.counts)
    if options.inplace and flag:
        raise ValueError(
            f"{flag} changes the features or the samples, so it cannot go with --inplace. Name a new file "
            "with -o."
        )
    if options.inplace and source is None:
        raise ValueError(
            "--inplace needs one h5ad file, in the default layout of anndata 0.8 or later. Name a new file "
            "with -o."
        )
    return source


def _follow_up(adata: AnnData, options: Namespace, sets: GeneSets | None) -> list[Exception]:
    """Test the sets and compare the contrasts. Their errors are returned, so that the fit is still saved."""
    steps: list[Callable[..., None]] = []
    if sets is not None:
        steps.append(
            partial(tl.gene_sets, adata, sets, gene_symbols=options.gene_symbols, min_size=options.min_size)
        )
    if options.compare is not None:
        steps.append(partial(tl.compare, adata, options.compare or None))
    faults: list[Exception] = []
    for step in steps:
        try:
            step(key=options.key_added)
        except (ValueError, KeyError) as error:
            faults.append(error)
    return faults


def _add_views(outputs: Outputs, options: Namespace, page_flag: str, page: Path | None) -> None:
    outputs.add("page", page_flag, page, _HTML)
    outputs.add("tables", "--tables", options.tables, [".xlsx"], may_be_folder=True)
    outputs.add("figures", "--figures", options.figures, [".pdf"])


def _views(
    open_data: Callable[[], AbstractContextManager[AnnData]], options: Namespace, **chosen: object
) -> dict[str, Write]:
    """Return the writers of the outputs that show a stored run to a reader."""
    chosen["gene_symbols"], columns = options.gene_symbols, options.feature_columns

    def writer(write: Callable[..., None], **own: object) -> Write:
        def with_data(target: Path) -> None:
            with open_data() as adata:
                write(adata, target, **chosen, **own)

        return with_data

    return {
        "page": writer(io.write_report, feature_columns=columns, title=options.title),
        "tables": writer(io.write_tables, feature_columns=columns, counts=options.with_counts),
        "figures": writer(write_figures),
    }


def _finish(options: Namespace, outputs: Outputs, faults: list[Exception], flags: str) -> None:
    if faults:
        saved = f" Wrote {', '.join(repr(str(path)) for path in outputs.written)}." if outputs.written else ""
        raise ValueError(" ".join(map(explain, faults)) + saved) from faults[0]
    if not options.quiet:
        saved = ", ".join(map(str, outputs.written))
        tell(f"Wrote {saved}" if saved else f"Nothing was saved: add {flags}.")


def _annotated(table: pd.DataFrame, adata: AnnData, options: Namespace) -> pd.DataFrame:
    """Add the symbols and the chosen annotations to a table that lists all features once or more."""

    def repeated(name: str) -> np.ndarray:
        return np.resize(read_series(adata, "var", name).to_numpy(), len(table))

    if options.gene_symbols is not None:
        table.insert(1, "symbol", repeated(options.gene_symbols))
    for name, heading in headings(options.feature_columns).items():
        add_column(table, heading, repeated(name))
    return table
