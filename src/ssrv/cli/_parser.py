"""The commands and their flags. Nothing here imports the scientific stack."""

import argparse
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

from ssrv._version import __version__
from ssrv.cli._flags import AFTER_FIT, COMPOSITION, FIT, SAMPLES, SCALE, Flags, many, spelt
from ssrv.cli._reading_flags import READING

_EXAMPLES = """examples:
  ssrv qc counts.tsv --metadata samples.csv --color condition batch -o samples.html
  ssrv run counts.tsv --metadata samples.csv --groupby condition --reference control --tables result.xlsx
  ssrv run cells.h5ad --groupby condition --sample-key donor --split-by cell_type -o result.h5ad
  ssrv report result.h5ad -o report.html"""
_NEGATIVE = re.compile(r"-(inf|[\d.]+e[+-]?\d+)", re.IGNORECASE)

#: Flags that mean nothing without another.
_NEEDS = [
    ("joint_table", "joint"),
    ("with_counts", "tables"),
    ("count_cells", "sample_key"),
    ("count_cells", "cell_type_key"),
    ("cell_type_key", "count_cells"),
]


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation in a pipeline would break as soon as a similar flag was added.
        super().__init__(allow_abbrev=False, formatter_class=argparse.RawDescriptionHelpFormatter, **options)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"ssrv: error: {message}. See `{self.prog} --help`.\n")


def parse(arguments: Sequence[str]) -> argparse.Namespace:
    """Read the command line, or exit with the help or an error."""
    parser = _Parser(
        prog="ssrv",
        description="Absolute log fold changes from sequencing counts, with the uncertainty of the scale.",
        epilog=_EXAMPLES,
    )
    parser.add_argument("--version", action="version", version=f"ssrv {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="{qc,run,report,compile}")
    by_name = {
        "qc": _add_qc(commands),
        "run": _add_run(commands),
        "report": _add_report(commands),
        "compile": _add_compile(commands),
    }
    options, unknown = parser.parse_known_args([_respelt(word) for word in arguments])
    command = by_name[options.command]
    if unknown:
        command.error(f"unknown arguments: {' '.join(unknown)}")
    if options.command == "run" and options.groupby is None and options.design is None:
        command.error("give --groupby, or else --design and --contrast")
    if options.command == "report" and not (options.output or options.tables or options.figures):
        command.error("give -o, --tables or --figures")
    for flag, needed in _NEEDS:
        if getattr(options, flag, None) and not getattr(options, needed):
            command.error(f"{spelt(flag)} needs {spelt(needed)}")
    return options


def _respelt(word: str) -> str:
    if _NEGATIVE.fullmatch(word):
        return f" {word}"  # argparse would take it for a flag. `float` ignores the space.
    flag, equals, value = word.partition("=")
    return flag.replace("_", "-") + equals + value if word.startswith("--") else word


def _add_qc(commands: Any) -> _Parser:
    qc = commands.add_parser(
        "qc",
        help="look at the samples before any fit",
        usage="ssrv qc COUNTS [--metadata FILE] [--color COLUMN ...] -o OUT.html [options]",
        description="Name the samples that look wrong, and write a page with a PCA, distances and depths.",
    )
    _add_input(qc)
    output = qc.add_argument_group("output")
    output.add_argument("-o", "--output", type=Path, metavar="OUT.html", help="a page that works offline")
    output.add_argument(
        "--color", help="columns to colour the samples by (default: --groupby)", **many("COLUMN")
    )
    output.add_argument("--title", help="the page's title")
    _add_shared(output)
    _add_flags(qc, SAMPLES | COMPOSITION | READING)
    return qc


def _add_run(commands: Any) -> _Parser:
    run = commands.add_parser(
        "run",
        help="test counts for changes",
        usage="ssrv run COUNTS [--metadata FILE] --groupby COLUMN [--reference LEVEL] [options]",
        description="Test counts for changes, print a summary, and write the files that you name.",
        epilog=_EXAMPLES,
    )
    _add_input(run)
    output = run.add_argument_group("output")
    saved = output.add_mutually_exclusive_group()
    saved.add_argument("-o", "--output", type=Path, metavar="OUT.h5ad", help="the counts with the results")
    saved.add_argument("--inplace", action="store_true", help="add the results to the h5ad that was read")
    output.add_argument(
        "--table", type=Path, metavar="OUT.tsv", help="one long table, as .tsv, .csv or .xlsx"
    )
    output.add_argument("--shrink", action="store_true", help="add the column lfc_shrunk to that table")
    output.add_argument(
        "--joint-table", type=Path, metavar="OUT.tsv", help="the results of --joint, in the same formats"
    )
    output.add_argument("--report", type=Path, metavar="OUT.html", help="a report that works offline")
    _add_views(output)
    _add_shared(output)
    _add_flags(run, FIT | AFTER_FIT | COMPOSITION | SCALE | READING)
    return run


def _add_report(commands: Any) -> _Parser:
    report = commands.add_parser(
        "report",
        help="write the report of a saved run",
        description="Write a saved run as one HTML file, as tables or as figures.",
    )
    report.add_argument("result", type=Path, metavar="RESULT.h5ad", help="what `ssrv run -o` wrote")
    report.add_argument("-o", "--output", type=Path, metavar="OUT.html", help="the report")
    report.add_argument("--key", default="ssrv", help="the run's --key-added (default: ssrv)")
    report.add_argument("--contrast", nargs="+", metavar="LABEL", help="the contrasts to show (default: all)")
    _add_views(report)
    _add_shared(report)
    return report


def _add_compile(commands: Any) -> _Parser:
    command = commands.add_parser(
        "compile",
        help="compile ahead of time, as when building an image",
        description="Compile the loops for large sparse matrices and for --method published ahead of time.",
    )
    _add_shared(command)
    return command


def _add_input(command: _Parser) -> None:
    command.add_argument(
        "counts",
        type=Path,
        nargs="+",
        metavar="COUNTS",
        help="a table (text or xlsx), h5ad, zarr, BIOM or Cell Ranger output; or one file per sample",
    )
    command.add_argument("--metadata", type=Path, metavar="FILE", help="a table with one row per sample")


def _add_views(group: Any) -> None:
    group.add_argument(
        "--tables",
        type=Path,
        metavar="OUT.xlsx",
        help="a workbook with a summary and a sorted sheet for each contrast, or a folder for CSV files",
    )
    group.add_argument(
        "--with-counts", action="store_true", help="add the summed counts and their samples to those tables"
    )
    group.add_argument("--figures", type=Path, metavar="OUT.pdf", help="the plots, one on each page")
    group.add_argument(
        "--gene-symbols", metavar="COLUMN", help="an annotation with the features' plain names"
    )
    group.add_argument(
        "--feature-columns", help="more annotations to show, such as taxonomy", **many("COLUMN", default=[])
    )
    group.add_argument("--title", help="the report's title")


def _add_shared(group: Any) -> None:
    group.add_argument("-q", "--quiet", action="store_true", help="print only warnings and errors")
    group.add_argument("--traceback", action="store_true", help="on an error, show where it arose")


def _add_flags(command: _Parser, groups: dict[str, Flags]) -> None:
    for title, flags in groups.items():
        group = command.add_argument_group(title)
        for name, (text, settings) in flags.items():
            default = settings.get("default")
            group.add_argument(
                spelt(name),
                help=text + (f" (default: {default})" if default not in (None, []) else ""),
                **settings,
            )
