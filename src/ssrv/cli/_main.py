"""Running a command, with every error and warning on one line."""

import gc
import sys
import warnings
from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stderr
from functools import partial
from io import StringIO

from ssrv._utils.atomic import remove_unfinished
from ssrv._utils.interrupts import interruptible
from ssrv.cli._parser import parse
from ssrv.cli._wording import explain, line, tell


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the `ssrv` command.

    Parameters
    ----------
    arguments
        The words after `ssrv`. By default, those of this process.

    Returns
    -------
    int
        The exit status: 0 on success, 1 on an error and 130 on an interrupt. Wrong usage exits with 2.
    """
    options = parse(sys.argv[1:] if arguments is None else arguments)
    usual_hook = sys.unraisablehook
    # After a failed write, libraries complain again as their half-made objects are collected.
    sys.unraisablehook = lambda _: None
    try:
        status = _run(options)
        if status:
            gc.collect()
        return status
    finally:
        sys.unraisablehook = usual_hook


def as_process() -> int:
    """Run the command in a process that does nothing else, and so can take two shortcuts."""
    # anndata imports these wherever they are installed, which takes longer than a fit. No command uses them.
    sys.modules.update(dict.fromkeys(["dask", "xarray"]))  # type: ignore[arg-type]
    # The collector would search the imported modules for garbage over and over, and again at the exit.
    gc.set_threshold(100_000)
    try:
        return main()
    finally:
        gc.freeze()


def _run(options: Namespace) -> int:
    try:
        with _plain_warnings():
            interruptible(partial(_command, options), remove_unfinished)
    except KeyboardInterrupt:
        tell(line("error", "Interrupted. No file was left half written."))
        return 130
    except Exception as error:
        if options.traceback:
            raise
        tell(line("error", explain(error)))
        return 1
    return 0


def _command(options: Namespace) -> None:
    from ssrv.cli import _commands  # Only now, so that --help and slips are answered at once.

    # This hides the progress bar and the notice of compiling. Warnings keep their own stream.
    with redirect_stderr(StringIO() if options.quiet else sys.stderr):
        getattr(_commands, options.command)(options)


@contextmanager
def _plain_warnings() -> Iterator[None]:
    stream = sys.stderr  # Not whatever hides the progress bar later.
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # Those are for programmers.
        warnings.showwarning = lambda message, *_, **__: tell(line("warning", message), stream)
        yield
