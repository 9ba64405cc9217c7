"""The methods paragraph, written from what the run stored."""

import ast
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ssrv._report.wording import for_reader
from ssrv._utils.scale_models import BUILT_IN
from ssrv.get._run import Run
from ssrv.pl._drawing.findings import flagged, has_two_tiers, is_doubtful
from ssrv.pl._drawing.wording import counted

CITATION = (
    "Gu W, Chiaromonte F, Silverman JD (2025). Sparse Bayesian Partially Identified Models for Sequence "
    "Count Data. arXiv:2512.12040."
)

_CELL_TYPES = "The features were cell types, and the counts were each sample's numbers of cells."
_MOST_NAMED = 8
_BANDWIDTHS = {"nrd0": "set by Silverman's rule", "sj": "set by the method of Sheather and Jones"}


def describe(run: Run, counts_cells: bool = False) -> str:
    """Describe the whole run, also where a report shows only part of it."""
    return " ".join(sentences(run, counts_cells))


def sentences(run: Run, counts_cells: bool) -> list[str]:
    """Return the sentences of the paragraph."""
    opening = (
        f"Log2 fold changes of absolute abundance were estimated with the Python package ssrv {run.version}, "
        "which implements Sparse SSRV (Gu, Chiaromonte and Silverman, 2025)."
    )
    of_cells = [_CELL_TYPES] * counts_cells
    parts = (
        _comparison,
        _replicates,
        _omissions,
        _features,
        _measurement,
        _scale,
        _inference,
        _further_tests,
    )
    return [opening, *of_cells, *(sentence for part in parts for sentence in part(run))]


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


def _omissions(run: Run) -> Iterator[str]:
    for reason, rows in run.left_out.groupby("reason", sort=False):
        names = [
            f"{_quoted(name)} in {_quoted(split)}" if split else _quoted(name)
            for name, split in rows[["replicate", "split"]].to_numpy()
        ]
        named = _joined(names) if len(names) <= _MOST_NAMED else f"{len(names):,} replicates"
        yield f"{named} {'was' if len(names) == 1 else 'were'} left out for having {for_reader(str(reason))}."
    if n_skipped := len(titles := run.skipped["title"]):
        named = f": {_listed(titles)}" if n_skipped <= _MOST_NAMED else ""
        yield f"Of {n_skipped + len(run.contrasts):,} contrasts, {n_skipped:,} could not be tested{named}."


def _comparison(run: Run) -> Iterator[str]:
    params, contrasts = run.params, run.contrasts
    if "groupby" in params:
        yield f"The data were grouped by {_quoted(params['groupby'])}, and {_compared(contrasts)}."
    elif design := params.get("design"):
        model = "a given design matrix" if design == "<matrix>" else f"the design {_quoted(design)}"
        yield f"A linear model with {model} was fitted to estimate {_listed(contrasts['meaning'])}."
    if params.get("covariates"):
        yield f"The model adjusted for {_listed(params['covariates'])}."
    if "subject_key" in params:
        yield f"The model had a random intercept for each {_quoted(params['subject_key'])}."
        if (shared := contrasts["n_shared_subjects"]).any():
            yield f"Of those, {_range(shared)} had replicates on both sides of a contrast."
    if (n_factors := contrasts["n_factors"]).any():
        yield (
            f"Hidden factors ({_range(n_factors)}{' per contrast' * (len(contrasts) > 1)}) were estimated "
            "from the principal components of the residuals, and included as covariates. Their differences "
            "between the groups came from a robust regression of the log fold changes on the loadings, as in "
            "RUV-4 and CATE."
        )
    elif params.get("n_factors"):
        yield "Hidden factors were sought in the residuals, and none was found."
    if "correlation" in params:
        yield "The model was fitted by generalised least squares, with a known correlation of replicates."
    if params.get("ridge"):
        yield "Coefficients had a ridge penalty."
    if "split_by" in params:
        n_tested, n_all = contrasts["split"].nunique(), len({*contrasts["split"], *run.skipped["split"]})
        levels = "Each level" if n_tested == n_all else f"Of the {n_all:,} levels"
        which = "" if n_tested == n_all else ", each that could be tested"
        yield f"{levels} of {_quoted(params['split_by'])}{which} was analysed on its own, with its own scale."


def _compared(contrasts: pd.DataFrame) -> str:
    groups, first = contrasts["group"].unique(), contrasts.iloc[0]
    if not first["against_rest"] and contrasts["reference"].nunique() > 1:
        return f"its {len({*groups, *contrasts['reference']}):,} groups were compared in pairs"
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
    count = "1 feature" if contrasts["n_tested"].max() == 1 else f"{_range(contrasts['n_tested'])} features"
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
        if any(n_ranked := _n_ranked(run)):
            yield (
                "Features too patchy for this model, such as those that many replicates lacked "
                f"({_range(n_ranked)} of those tested), were instead compared by ranks that allow for each "
                "replicate's depth. Their fold change came from the ratio of the shares of replicates that "
                "carry the feature, times the ratio of the carriers' geometric means, and was drawn toward "
                "the evidence of the ranks."
            )
    else:
        yield f"Each replicate's composition had a Dirichlet posterior with a prior of {params['prior']:g}."
    if "length_key" in params:
        yield "Counts were corrected for each feature's effective length in each sample."
    if n_flagged := len({name for name, _ in flagged(run, run.labels)}):
        yield f"The package's checks flagged {counted(n_flagged, 'replicate')}, which stayed in the fit."


def _scale(run: Run) -> Iterator[str]:
    contrasts = run.contrasts
    name, settings = _scale_model(run.params["scale_model"])
    # The default chooses a model for each contrast, by its number of features.
    custom = f"a custom model, {_quoted(name)}"
    sources = contrasts["arm"].map(lambda arm: BUILT_IN[arm].explanation if arm in BUILT_IN else custom)
    for source, count in sources.value_counts().items():
        where = f" in {counted(count, 'contrast')}" if count < len(contrasts) else ""
        yield f"The scale, the log fold change of the total, was taken{where} from {source}."
    if name in ("Laplace", "Bootstrap"):
        yield f"Its uncertainty came from the paper's {name} arm alone."
    if custom not in set(sources):
        yield from _settings(name, settings)
    if n_doubtful := contrasts.apply(is_doubtful, axis=1).sum():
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
            named = _listed(names) if len(names) <= _MOST_NAMED else f"{len(names):,} features"
            yield f"The controls were {named}."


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
            "from the bulk of the features."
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


def _further_tests(run: Run) -> Iterator[str]:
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
        if "F test" in how and any(_n_ranked(run)):
            yield "For features compared by ranks, it was Simes' combination of the contrasts' p-values."
    if run.has_table("gene_sets"):
        yield (
            "Gene sets were tested by the weighted mean of their genes' log fold changes, with a variance "
            "from the replicates that allows for correlation between genes. A set was called if it changed "
            "both in amount and more than the other genes, in the same direction, after the "
            "Benjamini-Hochberg adjustment within the contrast."
        )
    if run.has_table("compare"):
        yield (
            "Each feature's log fold change in one contrast was compared with its weighted mean in the "
            "others, allowing for shared replicates and for each contrast's own scale."
        )


def _n_ranked(run: Run) -> list[float]:
    return [np.nansum(run.statistic("is_ranked", [label])) for label in run.labels]


def _has_count_model(run: Run) -> bool:
    """Tell whether the counts were fitted by their likelihood, as the default has done since format 2."""
    return run.has_replicates and run.params["method"] == "calibrated"


def _range(counts: ArrayLike) -> str:
    fewest, most = np.min(counts), np.max(counts)
    return f"{most:,.0f}" if fewest == most else f"{fewest:,.0f} to {most:,.0f}"


def _quoted(name: object) -> str:
    return f"“{name}”"


def _listed(names: Any) -> str:
    return _joined(map(_quoted, [names] if isinstance(names, str) else dict.fromkeys(names)))


def _joined(texts: Iterable[str]) -> str:
    *others, last = texts
    return f"{', '.join(others)} and {last}" if others else last
