"""What a fit says of each feature's contrasts and their noise."""

from typing import NamedTuple

import numpy as np

from ssrv._model.relative.likelihood import CountFit
from ssrv._model.relative.linear import Sandwich
from ssrv._model.relative.weighted import Groups
from ssrv._utils.arrays import Floats

_TINY = 1e-20


class Summaries(NamedTuple):
    """The fitted count model. The last axis of every part runs over the features."""

    #: The variance of the log amounts between replicates.
    variance: Floats
    #: 1 where the model does not fit, and otherwise 0.
    is_patchy: Floats
    #: The mean square of the residuals, in units of the variance that the prior would give them.
    mean_square: Floats
    #: The share of the residual degrees of freedom that the counts are large enough to fill.
    df_share: Floats
    #: The fitted variance of a typical count over its prior variance.
    inflation: Floats

    # These have a row for each contrast.
    estimate: Floats
    #: The variance of the estimate if the fitted model is right, and the part of it that counting causes.
    model_variance: Floats
    counting_variance: Floats
    #: The counting variance of the contrast's positive side minus that of its negative side.
    imbalance: Floats
    #: Like `mean_square` and `df_share`, for the residuals of the contrast's own replicates or subjects.
    sandwich_mean_square: Floats
    sandwich_df_share: Floats
    #: The most that the estimate falls, and rises, when one replicate is left out.
    pull_up: Floats
    pull_down: Floats


def summarise(fit: CountFit) -> Summaries:
    """Reduce a fit to a few numbers for each feature."""
    linear, weight, inside = fit.linear, fit.weight, slice(fit.linear.block_starts[-1])
    visibility, trust = np.maximum(1 - fit.weighted.leverage, 0), _trust(fit)
    trusted_rows = trust * visibility
    trusted = trusted_rows[inside].sum(axis=0) + _TINY
    expected = trusted_rows / (weight * (fit.factor * fit.prior_variance + fit.counting))
    inflation = (expected[inside].sum(axis=0) + _TINY) / trusted
    mean_square = (trust * fit.weighted_residual * fit.residual)[inside].sum(axis=0) / trusted * inflation
    df_share = trusted / (visibility[inside].sum(axis=0) + _TINY)

    can_go = (linear.source >= 0) & (linear.leverage < 1 - 1e-6)
    # Without one replicate the fit would move far, where only the counts' logs are a guide.
    overshoot = fit.overshoot()
    unpredicted = (
        fit.weighted.residuals(fit.value - overshoot) / np.maximum(visibility, 1e-5) * can_go[:, None]
    )
    # Where the others hardly predict a count at all, it still cannot be further off than the counts span.
    span = np.ptp(fit.log_mu - fit.offset, axis=0)
    unpredicted = np.clip(unpredicted, -span, span)
    by_contrast = []
    for contrast, sandwich in zip(linear.contrasts, linear.sandwiches, strict=True):
        influence = fit.weighted.influence(contrast)
        counted = influence * fit.counting
        pulls = influence * unpredicted + np.einsum("rf,rf->f", influence, overshoot)
        squares, share = (1, df_share) if sandwich is None else _sandwich(fit, sandwich, influence, trust)
        by_contrast.append(
            (
                np.einsum("rf,rf->f", influence, fit.value),
                np.einsum("rf,rf->f", influence, influence / weight),
                np.einsum("rf,rf->f", counted, influence),
                np.einsum("rf,rf->f", counted, np.abs(influence)),
                squares * inflation,
                share,
                pulls.max(axis=0),
                -pulls.min(axis=0),
            )
        )
    return Summaries(
        fit.variance, fit.is_patchy(), mean_square, df_share, inflation, *np.swapaxes(by_contrast, 0, 1)
    )


def _trust(fit: CountFit) -> Floats:
    """Return how much of a degree of freedom each residual is worth.

    A squared Poisson residual has the variance 2 + 1 / mean, so it is worth mean / (mean + 1/2) of a normal
    one, and a side that holds only its prior counts is worth nothing. A replicate that hardly moves the fit
    says just as little about the noise of the fit.
    """
    log_fitted = fit.log_mu - fit.factor * fit.variance * fit.weighted_residual
    fitted = np.maximum(np.exp(np.minimum(log_fitted, 60)) - fit.prior_count, 0)
    usual = (fit.linear.leverage[:, None] / 2).astype(fitted.dtype)
    return fitted / (fitted + 0.5) * np.minimum(fit.weighted.leverage / usual, 1)


def _sandwich(fit: CountFit, sandwich: Sandwich, influence: Floats, trust: Floats) -> tuple[Floats, Floats]:
    """Return the mean square of the clusters' standardised pulls on the estimate, and its share of the df."""
    linear = fit.linear
    if linear.has_subjects:
        subjects = Groups(linear.cluster_starts, linear.source.size)
        influence = influence / np.abs(influence).max(axis=0)  # So the contrast's units do not matter.
        parts = influence * influence / fit.weight
        variance = subjects.sums(parts) + _TINY
        squares = subjects.sums(influence * fit.residual) ** 2 / variance
        leverage = np.square(subjects.sums(influence * fit.weighted.basis)).sum(axis=0) / variance
        trust = subjects.sums(parts * trust) / variance
    else:
        inside = slice(linear.n_replicates)
        squares = (fit.weighted_residual * fit.residual)[inside]
        leverage, trust = fit.weighted.leverage[inside], trust[inside]
    loads, visibility = sandwich.loads / sandwich.loads.sum(), np.maximum(1 - leverage, 0)
    trusted = loads @ (trust * visibility) + _TINY
    return loads @ (trust * squares) / trusted, trusted / (loads @ visibility + _TINY)
