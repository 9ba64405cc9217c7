"""One contrast from counts to posterior: measure, ask the scale model, and combine by either method."""

from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np

from ssrv._model.calibrated import calibrated_posterior
from ssrv._model.cautions import OTHER_MODELS, cautions, more_features
from ssrv._model.draws import make_draws
from ssrv._model.majority import MAJORITY_SIZES, Majority
from ssrv._model.peak.highest import LEAST_FEATURES, Peak
from ssrv._model.peak.verdict import judge
from ssrv._model.posterior import CallCounts, FeatureColumns, Lenient, Posterior, Summary
from ssrv._model.problem import Problem, Progress, Settings, UntestableError, no_progress
from ssrv._model.protocol import Estimate, PeakSearch, ScaleModel
from ssrv._model.relative.lfcs import RelativeLFCs, fit_count_model
from ssrv._model.replicates import check_replicates
from ssrv._model.scale import Scale, Student
from ssrv._model.tails import benjamini_hochberg
from ssrv._utils.arrays import Floats, Floats32


class FoundScale(NamedTuple):
    """A scale model's answer, with the peak that was estimated beside it."""

    scale: Scale
    #: None where there are too few features.
    peak: Peak | None
    #: None where the scale does not rest on the peak.
    search: PeakSearch | None
    #: What stands in for the peak where features are few.
    majority: Majority | None = None


def fit(
    problem: Problem,
    scale_model: ScaleModel,
    settings: Settings,
    rng: np.random.Generator,
    progress: Progress | None = None,
) -> Posterior:
    """Fit one contrast. `progress` is told shares of the work that sum to one.

    The count model gives the relative LFCs, and the scale model the scale. Either method combines the two
    into intervals and p-values. Then come the calls, the draws, the verdict and the checks of the replicates.
    """
    progress, is_calibrated = progress or no_progress, settings.method == "calibrated"
    model = fit_count_model(problem, settings, progress if is_calibrated else no_progress)
    relative = RelativeLFCs(model, settings)
    unit = relative.unit
    settings = replace(settings, lfc_threshold=settings.lfc_threshold / abs(unit))
    scale, peak, search, majority = found = find_scale(relative, scale_model, settings, rng)

    if is_calibrated:
        summary = calibrated_posterior(relative, scale, settings, rng)
    else:
        summary = _published_posterior(relative, found, settings, rng, progress)

    scale_summary = replace(summary.scale, has_totals=scale.log_totals is not None).times(unit)
    table = _table(relative, summary)
    features = FeatureColumns(*table)
    calls = _count_calls(features, problem.columns.size, settings.fdr)
    smallest = np.abs(features.lfc[features.qvalue < settings.fdr]).min(initial=np.inf)
    is_mostly_ranked = bool(model.is_patchy.mean() > 0.5)
    least_lfc = min(_least_lfc(scale, summary, settings, calls, is_mostly_ranked) * abs(unit), smallest)
    noise_df = float(relative.noise.df.mean())
    key = int(rng.integers(1, 2**31)) * (1 if unit > 0 else -1)
    if summary.draws is None:
        draws = make_draws(
            features.lfc_relative,
            features.lfc_lower,
            features.lfc_upper,
            scale_summary,
            gain=features.scale_gain,
            df=noise_df,
            key=key,
            n_draws=settings.keep_draws,
            n_jobs=settings.n_jobs,
        )
    else:
        draws = _for_all_features(problem, summary.draws, unit)
    verdict = majority.verdict(unit, calls) if majority else judge(peak, unit, calls)
    return Posterior(
        table=table,
        draws=draws,
        scale=scale_summary,
        calls=calls,
        least_lfc=least_lfc,
        residual_df=relative.model.linear.residual_df,
        noise_df=noise_df,
        draws_key=key,
        density=peak.density.times(unit) if peak else None,
        peak=verdict,
        replicates=check_replicates(relative, summary.scale.scale, scale.log_totals),
        cautions=cautions(
            relative, settings, majority or (peak if search else None), verdict, calls, least_lfc
        ),
    )


def find_scale(
    relative: RelativeLFCs, scale_model: ScaleModel, settings: Settings, rng: np.random.Generator
) -> FoundScale:
    """Ask the scale model. The peak is estimated for every model, so that users can compare the two."""

    def find_peak(search: PeakSearch) -> Peak:
        return Peak(*relative.for_peak(), search, rng, settings.n_draws)

    answer = scale_model.estimate(relative.evidence())
    has_peak = relative.lfc.size >= LEAST_FEATURES
    if isinstance(answer, Estimate):
        about = type(scale_model).__name__.lower(), relative.weights, relative.unit
        scale = Scale.stated(answer, *about)
        if relative.model.is_patchy.any():
            # Their LFCs depend a little on the scale, and the model must see those that are reported.
            relative.settle(scale.mean, scale.log_totals)
            scale = Scale.stated(cast(Estimate, scale_model.estimate(relative.evidence())), *about)
        return FoundScale(scale, find_peak(PeakSearch()) if has_peak else None, None)
    if not isinstance(answer, PeakSearch):
        raise TypeError(f"A scale model must return an ssrv.scale.Estimate, not {type(answer).__name__}.")
    may_use_majority = answer.is_default and settings.method == "calibrated"
    if may_use_majority and relative.lfc.size in MAJORITY_SIZES:
        majority = relative.majority()
        return FoundScale(majority.scale(), find_peak(PeakSearch()) if has_peak else None, None, majority)
    if not has_peak:
        needs = ("the scale", MAJORITY_SIZES.start) if may_use_majority else ("a peak", LEAST_FEATURES)
        raise UntestableError(
            f"Only {relative.lfc.size} features are tested, and {needs[0]} needs at least {needs[1]}. "
            f"{more_features(relative.problem)} {OTHER_MODELS}."
        )
    search = answer.times(1 / relative.unit)
    peak = find_peak(search)
    return FoundScale(peak.scale(), peak, search)


def _published_posterior(
    relative: RelativeLFCs,
    found: FoundScale,
    settings: Settings,
    rng: np.random.Generator,
    progress: Progress,
) -> Summary:
    from ssrv._model.published.simulation import Simulation  # It imports Numba, which takes a second.

    simulation, peak, search = Simulation(relative, settings, rng, progress), found.peak, found.search
    if search and peak and search.arm != "mixture":
        bandwidth = None if search.bandwidth in ("auto", "nrd0") else peak.bandwidth
        summary = simulation.with_peak(search, bandwidth)
    else:
        summary = simulation.with_scale(found.scale)
    scale = replace(summary.scale, error_width=float(summary.scale.draws.std()), error_df=np.inf)
    return summary._replace(scale=scale)


def _table(relative: RelativeLFCs, summary: Summary) -> Floats:
    """Return the rows of `FeatureColumns`, in the user's units and direction."""
    problem, unit = relative.problem, relative.unit
    unknown = np.full(problem.columns.size, np.nan)
    lenient = summary.lenient or Lenient(summary.lfc_lower, summary.lfc_upper, *[unknown] * 5)
    in_order = slice(None, None, 1 if unit > 0 else -1)
    lower, upper = (summary.lfc_lower * unit, summary.lfc_upper * unit)[in_order]
    lower_lenient, upper_lenient = (lenient.lower * unit, lenient.upper * unit)[in_order]
    sides = np.array([relative.sides > 0, relative.sides < 0])
    prevalence = sides @ np.sign(problem.counts.take(problem.columns, axis=1)) / sides.sum(axis=1)[:, None]
    tested = FeatureColumns(
        lfc=(summary.lfc_relative + summary.scale.scale) * unit,
        lfc_sd=summary.lfc_sd * abs(unit),
        lfc_lower=lower,
        lfc_upper=upper,
        lfc_relative=summary.lfc_relative * unit,
        pvalue=summary.pvalue,
        qvalue=benjamini_hochberg(summary.pvalue),
        mean_count=unknown,
        pvalue_lenient=summary.pvalue_lenient,
        qvalue_lenient=benjamini_hochberg(summary.pvalue_lenient),
        lfc_se=summary.lfc_se * abs(unit),
        lfc_lower_lenient=lower_lenient,
        lfc_upper_lenient=upper_lenient,
        prevalence_group=prevalence[0],
        prevalence_reference=prevalence[1],
        noise_df=lenient.df,
        imbalance=lenient.imbalance * unit * abs(unit),
        outlier_weight=lenient.outlier_weight,
        outlier_df=lenient.outlier_df,
        scale_gain=lenient.scale_gain,
        is_ranked=relative.model.is_patchy.astype(float),
    )
    table = np.full((len(tested), problem.tested.size), np.nan)
    for row, values in zip(table, tested, strict=True):
        row[problem.columns] = values
    FeatureColumns(*table).mean_count[:] = problem.mean_count
    return table


def _count_calls(features: FeatureColumns, n_tested: int, fdr: float) -> CallCounts:
    tiers = (features.lfc[qvalue < fdr] for qvalue in (features.qvalue, features.qvalue_lenient))
    return CallCounts(n_tested, *(int(np.sum(side)) for lfc in tiers for side in (lfc >= 0, lfc < 0)))


def _for_all_features(problem: Problem, draws: Floats32, unit: float) -> Floats32:
    whole = np.full((problem.tested.size, draws.shape[1]), np.nan, np.float32)
    whole[problem.columns] = draws * np.float32(unit)
    return whole


def _least_lfc(
    scale: Scale, summary: Summary, settings: Settings, calls: CallCounts, is_ranked: bool
) -> float:
    """Return the LFC that a feature without noise would need, at the cut-off of Benjamini-Hochberg."""
    cutoff = settings.fdr * max(calls.n_calls, 1) / calls.n_tested
    if settings.method == "published":
        needed = Student(float(summary.scale.draws.std()), np.inf).beyond(cutoff)
    elif is_ranked and scale.laplace:
        needed = Student(scale.laplace.null_variance**0.5, np.inf).beyond(cutoff)
    else:
        needed = scale.beyond(cutoff)
    return settings.lfc_threshold + float(needed)
