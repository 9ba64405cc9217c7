"""From the text that was typed to the arguments of the Python functions. Nothing is evaluated."""

import inspect
import re
from argparse import Namespace
from typing import Any

import pandas as pd
from anndata import AnnData

from ssrv import scale
from ssrv._readers.correlation import read_correlation
from ssrv._utils.messages import warn
from ssrv.cli._flags import FIT, SAMPLES, SCALE_MODELS, Flags, number_or_word, spelt
from ssrv.cli._reading_flags import READING

#: NAME=EXPRESSION. The sign in a coefficient such as bs(day, df=3) is inside brackets.
_NAMED = re.compile(r"(?P<name>(?:[^=(\[]|\([^()]*\)|\[[^\]]*\])+)=(?P<expression>.*)")


def reading_options(options: Namespace) -> dict[str, Any]:
    """Return the options of `io.read_counts`."""
    return _values(options, READING)


def sample_options(options: Namespace) -> dict[str, Any]:
    """Return the options of `get.samples`."""
    return _values(options, SAMPLES)


def fit_options(options: Namespace, adata: AnnData) -> dict[str, Any]:
    """Return the options of `tl.sparse_ssrv`, but for the scale model."""
    values = _values(options, FIT)
    if not (options.output or options.inplace):  # Only the h5ad holds draws.
        values["keep_draws"] = min(options.keep_draws, 0)
    if options.groupby in adata.obs:
        levels = list(adata.obs[options.groupby].dropna().unique())
        if options.reference is not None:
            values["reference"] = _level(options.reference, levels)
        if options.groups:
            values["groups"] = [_level(group, levels) for group in options.groups]
    if options.contrast:
        values["contrast"] = _contrast(options.contrast)
    if options.ridge:
        values["ridge"] = _ridge(options.ridge)
    if options.correlation:
        values["correlation"] = read_correlation(
            options.correlation, encoding=options.encoding, decimal=options.decimal
        )
    return values


def scale_model(options: Namespace) -> str | scale.ScaleModel:
    """Build the scale model. A flag that it would ignore is an error."""
    name = options.scale_model
    class_name, parameters = SCALE_MODELS[name].class_name, SCALE_MODELS[name].flags
    assert class_name is not None
    for other, record in SCALE_MODELS.items():
        for flag in record.flags.keys() - parameters.keys():
            if getattr(options, flag) is not None:
                raise ValueError(
                    f"{spelt(flag)} does not apply to --scale-model {name}. "
                    f"Leave it out, or choose a model that takes it, such as {other}."
                )
    model = getattr(scale, class_name)
    given: dict[str, Any] = {}
    for flag, parameter in parameters.items():
        value = getattr(options, flag)
        if isinstance(value, list):
            value = value[0] if len(value) == 1 else tuple(value)
        if value is not None:
            given[parameter] = value
        elif inspect.signature(model).parameters[parameter].default is inspect.Parameter.empty:
            raise ValueError(f"--scale-model {name} needs {spelt(flag)}.")
    # Only the word itself gets another model where the features are few.
    return name if name == "auto" and not given else model(**given)


def _values(options: Namespace, groups: dict[str, Flags]) -> dict[str, Any]:
    return {name: getattr(options, name) for flags in groups.values() for name in flags}


def _level(text: str, levels: list[object]) -> object:
    """Find the label that `text` spells: 1 may stand for 1.0, and TRUE for True."""
    by_text = {str(level): level for level in levels}
    if text in by_text:
        return by_text[text]
    if text.capitalize() in ("True", "False"):
        return by_text.get(text.capitalize(), text)
    number = number_or_word(text)
    return next((level for level in levels if pd.api.types.is_number(level) and level == number), text)


def _contrast(flags: list[list[str]]) -> object:
    """Read the words of each --contrast flag: weights, which make one contrast, or a list of contrasts."""
    words = [word for flag in flags for word in flag]
    if weights := _numbers(words) or _named_numbers(words):
        if len(flags) > 1:
            warn(
                f"The weights of the {len(flags)} --contrast flags were put together into one contrast. For "
                "several, write each as an expression, as in --contrast 'b - a' --contrast 'd - c'."
            )
        return weights
    contrasts: list[object] = []
    for flag in flags:
        is_unquoted = not {"+", "-", "*", "/"}.isdisjoint(flag)  # As in --contrast b - a.
        if weights := _named_numbers(flag):
            contrasts.append(weights)
        else:
            contrasts += map(_with_name, [" ".join(flag)] if is_unquoted else flag)
    return contrasts[0] if len(contrasts) == 1 else contrasts


def _with_name(text: str) -> object:
    found = _NAMED.fullmatch(text)
    return {found["name"].strip(): found["expression"].strip()} if found else text


def _ridge(words: list[str]) -> object:
    if len(words) == 1 and _numbers(words):
        return float(words[0])
    if penalties := _named_numbers(words):
        return penalties
    raise ValueError(f"--ridge takes one number, or NAME=NUMBER for each term, not {' '.join(words)!r}.")


def _numbers(words: list[str]) -> list[float]:
    try:
        return [float(word) for word in words]
    except ValueError:
        return []


def _named_numbers(words: list[str]) -> dict[str, float]:
    names, _, values = zip(*(word.rpartition("=") for word in words), strict=True)
    numbers = _numbers(list(values))
    return dict(zip(names, numbers, strict=True)) if numbers and all(names) else {}
