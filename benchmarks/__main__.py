"""The command that runs the suites."""

import argparse
import importlib
import inspect
import multiprocessing
import os
import sys
import time
import traceback
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from benchmarks.findings import Section

ACCURACY = (
    "ordinary",
    "planted",
    "nulls",
    "contrasts",
    "scenarios",
    "sweeps",
    "studies",
    "answers",
    "designs",
    "time_courses",
    "replicates",
    "shallow",
    "intervals",
    "agreement",
    "cohorts",
    "gene_sets",
    "compare",
    "composition",
    "factors",
    "headline",
)
PERFORMANCE = ("waiting", "speed", "screen", "scaling", "atlas", "files", "interrupts")
SUITES = (*ACCURACY, *PERFORMANCE)
_HERE = Path(__file__).parent


class _Outcome(NamedTuple):
    name: str
    #: What to print.
    text: str
    #: None where the suite was skipped or is broken.
    section: "Section | None" = None
    is_broken: bool = False


def main(argv: list[str] | None = None) -> int:
    arguments = _parse(argv)
    from benchmarks.findings import Check
    from benchmarks.pages import markdown
    from benchmarks.peers import versions

    absent = [name for name, version in versions().items() if not version] if arguments.write_docs else []
    if absent:
        print(
            f"No page will be written without {', '.join(absent)}: run `make bench-peers`.", file=sys.stderr
        )
    outcomes = []
    for outcome in _run_all(arguments):
        print(outcome.text, flush=True)
        outcomes.append(outcome)

    sections = [outcome.section for outcome in outcomes if outcome.section]
    broken = [outcome.name for outcome in outcomes if outcome.is_broken]
    skipped = [outcome.name for outcome in outcomes if not outcome.section and not outcome.is_broken]
    checks = [check for section in sections for check in section.all(Check)]
    print(f"\n## Summary\n\n{markdown.score(checks)}")
    if unmet := markdown.unmet(sections):
        print(f"\n{markdown.checks(unmet)}")
    if arguments.quick:
        print("\nA quick run has few replicates, so a figure near its target can fall on either side of it.")
    for label, names in {"Skipped": skipped, "Stopped by an error": broken}.items():
        if names:
            print(f"\n{label}: {', '.join(names)}.")
    if arguments.write_docs:
        if skipped or broken or absent:
            print("The pages are left as they were: they need every suite and every peer.", file=sys.stderr)
            return 1
        from benchmarks.pages.writing import write_pages

        write_pages(sections, arguments.write_docs)
    return 1 if broken else 0


def _run_all(arguments: argparse.Namespace) -> Iterator[_Outcome]:
    """Run the suites on accuracy side by side, and then those on performance one at a time."""
    run, chosen = partial(_run_suite, arguments), arguments.suites or SUITES
    together = [name for name in ACCURACY if name in chosen]
    if min(arguments.jobs, len(together)) > 1:
        with ProcessPoolExecutor(arguments.jobs, multiprocessing.get_context("spawn")) as pool:
            yield from pool.map(run, together)
    else:
        yield from map(run, together)
    yield from map(run, [name for name in PERFORMANCE if name in chosen])


def _run_suite(arguments: argparse.Namespace, name: str) -> _Outcome:
    from benchmarks.bench import Bench
    from benchmarks.findings import Section
    from benchmarks.methods import quietly
    from benchmarks.pages import markdown
    from benchmarks.shared import UnavailableError
    from benchmarks.store import Store

    heading, start = f"\n## {name}\n\n", time.perf_counter()
    try:
        suite = importlib.import_module(
            f"benchmarks.{'accuracy' if name in ACCURACY else 'performance'}.{name}"
        )
        title, introduction = inspect.getdoc(suite).split(".\n\n", 1)
        heading = f"\n## {title} ({name})\n\n"
        with closing(Store(arguments.cache)) as store, quietly():
            if arguments.saved and (saved := store.saved(name, is_quick=arguments.quick)):
                section, is_current = saved
                note = "Saved findings" + ("" if is_current else ", from before the last change to ssrv")
            else:
                bench = Bench(store, arguments.quick, arguments.afresh, arguments.reuse_times)
                section = Section(name, title, introduction, list(suite.run(bench)))
                store.save(section, is_quick=arguments.quick)
                note = f"{time.perf_counter() - start:.0f} s"
        return _Outcome(name, f"{heading}{markdown.tables(section)}\n\n({note})", section)
    except UnavailableError as reason:
        return _Outcome(name, f"{heading}Skipped: {reason}.")
    except Exception:  # One broken suite must not cost the others' results.
        return _Outcome(name, heading + traceback.format_exc(), is_broken=True)


def _parse(argv: list[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks",
        description="Print each figure beside its target. A missed target does not change the exit status.",
    )
    add = parser.add_argument
    add("suites", nargs="*", metavar="SUITE", help=f"any of {', '.join(SUITES)}; by default all")
    add("--quick", action="store_true", help="fewer replicates, and only the peers that targets name")
    add("--afresh", action="store_true", help="measure again, whatever is stored")
    add(
        "--reuse-times",
        action="store_true",
        help="take stored times and memory, which every run else measures",
    )
    add("--saved", action="store_true", help="take a suite's findings from its last run, if it has had one")
    add("--jobs", type=int, default=2, metavar="N", help="suites on accuracy that run at once; by default 2")
    add("--cache", type=Path, default=_HERE / ".cache", metavar="FOLDER", help="where results are kept")
    add(
        "--write-docs",
        type=Path,
        nargs="?",
        const=_HERE.parent,
        metavar="CHECKOUT",
        help="write docs/benchmarks.md, benchmarks/RESULTS.md, their figures and the README's table",
    )
    arguments = parser.parse_args(argv)
    if unknown := [name for name in arguments.suites if name not in SUITES]:
        parser.error(f"there is no suite {unknown[0]!r}; choose from {', '.join(SUITES)}")
    if arguments.write_docs and (arguments.suites or arguments.quick):
        parser.error("--write-docs needs a full run of every suite, so name none and leave out --quick")
    if arguments.saved and arguments.afresh:
        parser.error("--saved and --afresh contradict each other")
    return arguments


if __name__ == "__main__":
    # BLAS reads these once, when NumPy loads, which is why `main` imports so late.
    os.environ.update(dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1"))
    os.environ.update(TQDM_DISABLE="1", LOGURU_LEVEL="WARNING")  # The peers' progress bars and log.
    # A new process cannot import a function from a package's `__main__` under that name.
    sys.exit(importlib.import_module("benchmarks.__main__").main())
