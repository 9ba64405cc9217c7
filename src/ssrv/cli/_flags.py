"""The flags that stand for arguments of the Python functions, under the headings of `--help`."""

from argparse import ArgumentTypeError
from pathlib import Path
from typing import Any

from ssrv._utils.scale_models import BUILT_IN

#: For each argument, its help and its settings for argparse.
Flags = dict[str, tuple[str, dict[str, Any]]]


def spelt(argument: str) -> str:
    """Return the flag for an argument's name."""
    return f"--{argument.replace('_', '-')}"


def number_or_word(text: str) -> float | str:
    """Read a number as one, and leave any other text as it is."""
    try:
        return float(text)
    except ValueError:
        return text


def _count_or_auto(text: str, words: str = "auto") -> int | str:
    if text != "auto" and not text.isdecimal():
        raise ArgumentTypeError(f"{text!r} is not {words} or a whole number")
    return text if text == "auto" else int(text)


def _pool(text: str) -> int | str:
    return False if text.lower() in ("false", "no", "off") else _count_or_auto(text, "auto, false")


def one(metavar: str, **settings: Any) -> dict[str, Any]:
    return {"metavar": metavar, **settings}


def many(metavar: str, **settings: Any) -> dict[str, Any]:
    return one(metavar, nargs="+", action="extend", **settings)


def _number(default: float) -> dict[str, Any]:
    return one("N" if isinstance(default, int) else "X", type=type(default), default=default)


#: The arguments of `tl.sparse_ssrv`, but for `scale_model` and `inplace`.
FIT: dict[str, Flags] = {
    "comparison": {
        "groupby": ("the column that holds the groups", one("COLUMN")),
        "reference": (
            "the level to compare with, rest, or pairwise for all pairs (default: the first of two, else "
            "rest)",
            one("LEVEL"),
        ),
        "groups": (
            "the levels to test, which also sets the order of pairs (default: all others)",
            many("LEVEL"),
        ),
        "covariates": ("columns to adjust for", many("COLUMN", default=[])),
        "subject_key": ("the column of subjects that were measured repeatedly", one("COLUMN")),
        "n_factors": (
            "the hidden factors, such as unrecorded batches, to adjust for: a number or auto",
            one("N", type=_count_or_auto, default=0),
        ),
        "design": ("instead of --groupby: a formula, such as '~ batch + dose'", one("FORMULA")),
        "contrast": (
            "with --design: coefficients, terms or expressions such as 'b - a', each perhaps after NAME=; "
            "or the weights of one contrast, for every coefficient or as COEFFICIENT=WEIGHT",
            one("CONTRAST", nargs="+", action="append"),
        ),
        "joint": ("also test whether any of the contrasts is not zero", {"action": "store_true"}),
        "ridge": ("with --design: a penalty for all but the intercept, or NAME=X for some", many("X")),
        "correlation": ("a square table of known correlations, named by sample", one("FILE", type=Path)),
    },
    "single cells": {
        "sample_key": ("the column of samples or donors, whose cells are summed", one("COLUMN")),
        "split_by": ("analyse each level of this column, such as each cell type", one("COLUMN")),
        "pool": (
            "without --sample-key: random pools per group, as auto, a number or false",
            one("N", type=_pool, default="auto"),
        ),
        "min_cells": ("the fewest cells that make a replicate", _number(10)),
    },
    "counts and features": {
        "layer": ("the layer that holds the counts (default: X, else counts)", one("NAME")),
        "use_raw": (
            "take the counts from .raw, where CELLxGENE and Seurat keep them",
            {"action": "store_true"},
        ),
        "assume_counts": ("skip the test for normalised or logged values", {"action": "store_true"}),
        "length_key": (
            "the effective lengths to correct for: a layer, length for pytximport, or none",
            one("NAME", type=lambda text: None if text.lower() == "none" else text, default="auto"),
        ),
        "mask": ("an annotation that is true for the features to test", one("COLUMN")),
        "min_mean": ("the least mean count of a tested feature", _number(5.0)),
    },
    "inference": {
        "method": (
            "published is the paper's algorithm",
            {"choices": ["calibrated", "published"], "default": "calibrated"},
        ),
        "fdr": ("the false discovery rate of the calls", _number(0.05)),
        "lfc_threshold": ("test against this size of log2 fold change", _number(0.0)),
        "prior": ("the prior count", _number(0.5)),
        "n_draws": ("the posterior draws to make", _number(1000)),
        "keep_draws": ("the draws to store", _number(200)),
        "rng": ("the seed", _number(0)),
        "n_jobs": (
            "the threads to use; results do not depend on it (default: one per core)",
            one("N", type=int),
        ),
        "key_added": ("the name under which the results are stored", one("KEY", default="ssrv")),
        "store": (
            "compact suits screens with hundreds of contrasts",
            {"choices": ["full", "compact"], "default": "full"},
        ),
    },
}

#: The arguments of the steps that follow a fit.
AFTER_FIT: dict[str, Flags] = {
    "after the fit": {
        "gene_sets": (
            "test the sets of a GMT file, or of a table of source, target and weight; --gene-symbols names "
            "the annotation that they use",
            one("FILE", type=Path),
        ),
        "min_size": ("the fewest tested features in a set", _number(5)),
        "compare": (
            "test whether features respond differently in these contrasts (default: across the splits, else "
            "all)",
            one("CONTRAST", nargs="*", action="extend"),
        ),
        "fdr_over": (
            "run gives --table its q-values and calls over all contrasts together",
            {"choices": ["contrast", "run"], "default": "contrast"},
        ),
    }
}
COMPOSITION: dict[str, Flags] = {
    "numbers of cells": {
        "count_cells": (
            "analyse the number of cells of each type in each sample, in place of the genes",
            {"action": "store_true"},
        ),
        "cell_type_key": ("the column of cell types to count", one("COLUMN")),
    }
}
#: The arguments of `get.samples`, which mean what they do in a fit.
SAMPLES: dict[str, Flags] = {
    "samples and counts": {
        name: flags[name]
        for flags in FIT.values()
        for name in (
            "groupby",
            "sample_key",
            "split_by",
            "min_cells",
            "layer",
            "use_raw",
            "assume_counts",
            "length_key",
            "min_mean",
            "n_jobs",
        )
        if name in flags
    }
}


SCALE_MODELS = {"auto": BUILT_IN["hybrid"]} | {name: one for name, one in BUILT_IN.items() if one.class_name}
SCALE: dict[str, Flags] = {
    "scale model (numbers are in log2 units)": {
        "scale_model": (", ".join(SCALE_MODELS), one("NAME", choices=list(SCALE_MODELS), default="auto")),
        "rule": ("auto, hybrid: how the two arms are weighed", {"choices": ["interval", "variance"]}),
        "bandwidth": ("auto to mixture: auto, nrd0, sj or a number", one("WIDTH", type=number_or_word)),
        "bounds": (
            "auto to mixture: the relative LFCs between which the peak lies; inf is allowed",
            {"metavar": ("LOW", "HIGH"), "nargs": 2, "type": float},
        ),
        "gamma": ("clr, tss: the standard deviation of the scale", one("X", type=float)),
        "load_key": ("measured: the column of measured totals, not logged", one("COLUMN")),
        "controls": ("controls: a true/false annotation, or the unchanged features", many("NAME")),
        "scale_mean": ("prior: the expected change of the total", one("X", type=float)),
        "scale_sd": (
            "prior: its standard deviation; measured: the error of one total",
            one("X", type=float),
        ),
    }
}
