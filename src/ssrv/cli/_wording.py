"""Errors and warnings as the command line says them: on one line, and with flags in place of Python.

A message carries its Python names in backticks. Each is looked up here, and the English stays as it is.
"""

import shlex
import sys
from contextlib import suppress
from typing import TextIO

from ssrv._utils.messages import respell
from ssrv.cli._flags import AFTER_FIT, COMPOSITION, FIT, SCALE, SCALE_MODELS, spelt
from ssrv.cli._reading_flags import READING

_GROUPS = FIT | AFTER_FIT | COMPOSITION | SCALE | READING
#: The flag for each argument of a function or of a scale model.
_FLAGS = {parameter: spelt(flag) for one in SCALE_MODELS.values() for flag, parameter in one.flags.items()}
_FLAGS |= {name: spelt(name) for flags in _GROUPS.values() for name in flags}
_FLAGS |= {
    name: spelt(name) for name in ("metadata", "gene_symbols", "feature_columns", "title", "key", "color")
}

_WORDS = {
    **{one.class_name: name for name, one in SCALE_MODELS.items()},
    **{f"ssrv.scale.{one.class_name}": f"--scale-model {name}" for name, one in SCALE_MODELS.items()},
    "adata": "the data",
    "counts": "the list of counts",
    "obs": "metadata",
    "obs_names": "the samples' names",
    "sets": "--gene-sets",
    "contrasts": "--compare",
    "counts=True": "--with-counts",
    "var": "annotation",
    "var_names": "the features' names",
    "length_key=None": "--length-key none",
    ".astype('category')": "text in the metadata, such as 'p1' for 1",
    "ssrv.get.joint": "the table of --joint-table",
    "ssrv.get.results": "the table of --table",
    "ssrv.io.read_counts": "'ssrv run'",
    "ssrv.pl.lfc_density": "the density plot of --report",
    "ssrv.pl.sensitivity": "the sensitivity plot of --report",
    "ssrv.pp.count_cells": "--count-cells",
    "ssrv.tl.compare": "--compare",
    "ssrv.tl.gene_sets": "--gene-sets",
    "ssrv.tl.sparse_ssrv": "'ssrv run'",
}
_PLACES = {"obs": "column", "var": "annotation", "layers": "layer", "uns": "entry", "varm": "table"}
#: How code begins that only a programmer can use. The last two stand in warnings of anndata's.
_ONLY_IN_PYTHON = ("adata.", "anndata.", "numpy.", "pandas.", ".obs_names", ".var_names")


def without_python(message: str) -> str:
    """Say a message to someone who has only the command line."""
    return respell(message, _spell)


def _spell(code: str) -> str | None:
    argument, _, value = code.partition("=")
    place, _, key = code.partition("[")
    if code in _WORDS:
        return _WORDS[code]
    if argument in _FLAGS:
        return _setting(_FLAGS[argument], value)
    if place in _PLACES and key:
        return f"{_PLACES[place]} {key[:-1]}"
    if code.startswith("ssrv."):  # The other plots and tables are all on that page.
        return "--report"
    return None if code.startswith(_ONLY_IN_PYTHON) else code


def _setting(flag: str, value: str) -> str:
    if value in ("", "True"):
        return flag
    if value == "None":
        return f"no {flag}"
    is_text = value.startswith(("'", '"'))
    return f"{flag} {shlex.quote(value[1:-1]) if is_text else value.lower()}"


def line(kind: str, message: object) -> str:
    """Return an error or a warning as it is printed."""
    return f"ssrv: {kind}: {' '.join(without_python(str(message)).split())}"


def explain(error: Exception) -> str:
    """Return an error's message, with its type where the error is none that we raise on purpose."""
    if isinstance(error, KeyError) and error.args and " " in str(error.args[0]):  # A bare key is a fault.
        return str(error.args[0])  # Without the quotation marks that KeyError adds.
    if isinstance(error, ValueError | TypeError | OSError):
        return str(error)
    return f"{type(error).__name__}: {error} (--traceback shows where)"


def tell(text: str, stream: TextIO | None = None) -> None:
    """Print to standard error. A terminal or a pipe that has gone must not change what the command does."""
    with suppress(OSError):
        print(text, file=stream or sys.stderr)
