"""The methods paragraph, written from what the run stored."""

import ast
from collections.abc import Iterator
from typing import Any

import pandas as pd

from ssrv.get._run import Run
from ssrv.pl._drawing.findings import flagged, has_two_tiers, rests_on_peak
from ssrv.pl._drawing.wording import counted

CITATION = (
    "Gu W, Chiaromonte F, Silverman JD (2025). Sparse Bayesian Partially Identified Models for Sequence "
    "Count Data. arXiv:2512.12040."
)

_PEAK = (
    "from the mode of the relative log fold changes, which assumes that unchanged features form their "
    "highest peak"
)
_SCALE_SOURCES = {
    "hybrid": _PEAK,
    "laplace": _PEAK,
    "bootstrap": _PEAK,
    "mixture": "from a mixture over the highest peaks of the relative log fold changes, which assumes that "
    "unchanged features form one of them",
    "measured": "from the measured total of each replicate",
    "controls": "from control features that were assumed not to change",
    "prior": "from a prior belief",
    "clr": "from the centred log-ratio normalisation, which assumes that the log fold changes sum to zero",
    "tss": "from the total-sum normalisation, which assumes that the total does not change",
}
_BANDWIDTHS = {"nrd0": "set by Silverman's rule", "sj": "set by the method of Sheather and Jones"}


def describe(run: Run) -> str:
    """Describe the whole run, also where a report shows only part of it."""
    return " ".join(sentences(run))


def sentences(run: Run) -> list[str]:
    """Return the sentences of the paragraph."""
    opening = (
        f"Log2 fold changes of absolute abundance were estimated with the Python package ssrv {run.version}, "
        "which implements Sparse SSRV (Gu, Chiaromonte and Silverman, 2025)."
    )
    parts = (_comparison, _replicates, _features, _measurement, _scale, _inference)
    return [opening, *(sentence for part in parts for sentence in part(run))]


def _replicates(run: Run) -> Iterator[str]:
    params, contrasts = run.params, run.contrasts
    if "sample_key" in params:
        and_group = " and group" if "groupby" in params else ""
        yield f"Counts were summed to one replicate per {_quoted(params['sample_key'])}{and_group}."
        if contrasts["n_pairs"].any():
            yield "Samples found on both sides of a comparison were treated as paired."
    if (contrasts["replicates"] == "pools").any():
        yield (
            "Cells were pooled at random into replicates, so the results describe these cells and not a "
            "population of donors."
        )


def _comparison(run: Run) -> Iterator[str]:
    params, contrasts = run.params, run.contrasts
    if "groupby" in params:
        yield f"The data were grouped by {_quoted(params['groupby'])}, and {_compared(contrasts)}."
    elif design := params.get("design"):
        model = "a given design matrix" if design == "<matrix>" else f"the design {_quoted(design)}"
        yield f"A linear model with {model} was fitted to estimate {_listed(contrasts['group'])}."
    if params.get("covariates"):
        yield f"The model adjusted for {_listed(params['covariates'])}."
    if "subject_key" in params:
        yield f"The model had a random intercept for each {_quoted(params['subject_key'])}."
    if "correlation" in params:
        yield "The model was fitted by generalised least squares, with a known correlation of replicates."
    if params.get("ridge"):
        yield "Coefficients had a ridge penalty."
    if "split_by" in params:
        yield f"Each level of {_quoted(params['split_by'])} was analysed on its own, with its own scale."


def _compared(contrasts: pd.DataFrame) -> str:
    groups, first = contrasts["group"].unique(), contrasts.iloc[0]
    named = _listed(groups) if len(groups) <= 4 else f"{len(groups):,} groups"
    reference = "all other groups together" if first["against_rest"] else _quoted(first["reference"])
    return f"{'each of ' if len(groups) > 1 else ''}{named} was compared with {reference}"


def _features(run: Run) -> Iterator[str]:
    params, contrasts = run.params, run.contrasts
    chosen = "Features"
    if mask := params.get("mask"):
        chosen = "Selected features" if mask == "<array>" else f"Features marked {_quoted(mask)}"
    are_pools = (contrasts["replicates"] == "pools").all()
    where = " in either group" if "groupby" in params and are_pools else ""
    floor = f" with a mean count of at least {params['min_mean']:g}{where}" if params["min_mean"] else ""
    fewest, most = contrasts["n_tested"].min(), contrasts["n_tested"].max()
    count = counted(most, "feature") if fewest == most else f"{fewest:,} to {most:,} features"
    yield f"{chosen}{floor} were tested ({count}{' per contrast' if len(contrasts) > 1 else ''})."
    may_be_uneven = "groupby" not in params or (contrasts["n_group"] != contrasts["n_reference"]).any()
    if floor and _has_count_model(run) and may_be_uneven and not are_pools:
        yield (
            "Where the smaller side of a contrast had under half of the replicates, it was enough for that "
            f"many replicates to have a mean count of {2 * params['min_mean']:g}."
        )
    if params.get("use_raw"):
        yield "The counts were those of the data's raw slot, which may hold more features than are reported."


def _measurement(run: Run) -> Iterator[str]:
    params = run.params
    if _has_count_model(run):
        yield (
            "Each count was modelled as Poisson around a log-normal amount, with the replicate's depth as an "
            "offset, so that shallow and clearly noisier replicates had less weight. Each group received a "
            f"prior count of {2 * params['prior']:g} in all."
        )
    else:
        yield f"Each replicate's composition had a Dirichlet posterior with a prior of {params['prior']:g}."
    if "length_key" in params:
        yield "Counts were corrected for each feature's effective length in each sample."
    if n_flagged := len({name for name, _ in flagged(run, run.labels)}):
        yield f"The package's checks flagged {counted(n_flagged, 'replicate')}, and none was removed."


def _scale(run: Run) -> Iterator[str]:
    contrasts = run.contrasts
    first = contrasts.iloc[0]  # A run has one scale model.
    name, settings = _scale_model(run.params["scale_model"])
    source = _SCALE_SOURCES.get(first["arm"], f"from a custom model, {_quoted(name)}")
    yield f"The scale, the log fold change of the total, was taken {source}."
    if name in ("Laplace", "Bootstrap"):
        yield f"Its uncertainty came from the paper's {name} arm alone."
    if first["arm"] in _SCALE_SOURCES:
        yield from _settings(name, settings)
    if rests_on_peak(first) and (n_doubtful := (contrasts["verdict"] == "doubtful").sum()):
        share = f" in {n_doubtful:,} of {len(contrasts):,} contrasts" if len(contrasts) > 1 else ""
        yield f"The package's diagnostics found that assumption doubtful{share}."


def _scale_model(stored: str) -> tuple[str, dict[str, Any]]:
    """Read the name and the settings from text such as "CLR(gamma=0.5)". It is parsed, and never run."""
    name = stored.partition("(")[0]
    try:
        call = ast.parse(stored, mode="eval").body
        keywords = call.keywords if isinstance(call, ast.Call) else []
        return name, {str(keyword.arg): _literal(keyword.value) for keyword in keywords}
    except (SyntaxError, ValueError):  # A user's own model may describe itself in any way.
        return name, {}


def _literal(node: ast.expr) -> Any:
    match node:
        case ast.Tuple(elts=items) | ast.List(elts=items):
            return [_literal(item) for item in items]
        case ast.Call(args=[number]):  # As in np.float64(0.5).
            return _literal(number)
        case ast.UnaryOp(op=ast.USub(), operand=ast.Name(id="inf")) | ast.Name(id="inf"):
            return float(ast.unparse(node))
    return ast.literal_eval(node)


def _settings(name: str, settings: dict[str, Any]) -> Iterator[str]:
    """Describe the settings of one of our scale models, but for defaults that need no word."""
    if settings.get("rule") == "variance":
        yield "Of the paper's two arms, the one in which the scale varied more was kept."
    if (bandwidth := settings.get("bandwidth", "auto")) != "auto":
        yield f"The bandwidth of the density was {_BANDWIDTHS.get(bandwidth) or format(bandwidth, 'g')}."
    if bounds := settings.get("bounds"):
        yield f"The peak was sought between {bounds[0]:g} and {bounds[1]:g}.".replace("inf", "infinity")
    match name, settings:
        case _, {"gamma": gamma}:
            yield f"It was given a standard deviation of {gamma:g} log2 units."
        case "Measured", {"obs_key": column, "sd": sd}:
            yield f"The totals were those in {_quoted(column)}, each with an error of {sd:g} log2 units."
        case "Prior", {"mean": mean, "sd": sd}:
            yield f"That was normal, with a mean of {mean:g} and a standard deviation of {sd:g} log2 units."
        case "Controls", {"features": str(column)}:
            yield f"The controls were the features marked {_quoted(column)}."
        case "Controls", {"features": names}:
            yield f"The controls were {_listed(names) if len(names) <= 8 else f'{len(names):,} features'}."


def _inference(run: Run) -> Iterator[str]:
    params, contrasts = run.params, run.contrasts
    if params["method"] == "published":
        yield f"As published, intervals and p-values were counted from {params['n_draws']:,} posterior draws."
    else:
        yield (
            "Intervals and p-values came from the package's calibrated method, which departs from the "
            "published one: they are computed from t distributions instead of counted from draws, and each "
            "feature's variance between replicates is moderated by empirical Bayes. They include the "
            "uncertainty of the scale."
        )
    if has_two_tiers(run):
        yield (
            "Two tiers of call were made. A lenient call had to differ from the peak by more than the "
            "feature's own noise and the error of the peak's position. A strict call also had to stand out "
            "from the bulk of the features, and the intervals belong to that tier."
        )
    elif params["method"] == "calibrated" and contrasts["laplace_width"].notna().all():
        yield "A change had to stand out both from its own noise and from the bulk of the features."
    if params["lfc_threshold"]:
        yield f"The test was for a log2 fold change beyond ±{params['lfc_threshold']:g}."
    units = ["contrast"] * (len(contrasts) > 1) + ["tier"] * has_two_tiers(run)
    within = f" within each {' and '.join(units)}" if units else ""
    yield (
        f"P-values were adjusted by the Benjamini-Hochberg procedure{within}, and features with "
        f"q < {params['fdr']:g} were called changed."
    )
    if run.joint_tests is not None and (run.joint_tests["key"] != "").any():
        how = (
            "by Simes' combination of the contrasts' p-values"
            if (run.contrasts["replicates"] == "pools").all()
            else "by an F test on the likelihood ratio of a Poisson log-normal model"
        )
        yield (
            f"Each feature also had a joint test of whether any contrast was not zero, {how}, with each "
            "contrast centred on its own scale. Its p-values were adjusted likewise."
        )


def _has_count_model(run: Run) -> bool:
    """Tell whether the counts were fitted by their likelihood, as the default has done since format 2."""
    return run.has_replicates and run.params["method"] == "calibrated"


def _quoted(name: object) -> str:
    return f"“{name}”"


def _listed(names: Any) -> str:
    *others, last = map(_quoted, [names] if isinstance(names, str) else dict.fromkeys(names))
    return f"{', '.join(others)} and {last}" if others else last
