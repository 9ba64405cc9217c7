"""Generalised least squares for replicates with a known correlation.

The count model is fitted as if they were independent. Its working values are then fitted once more, with
the covariance `sd @ correlation @ sd`, where `sd` holds each value's own standard deviation. limma combines
precision weights and a correlation in the same way.
"""

import numpy as np

from ssrv._model.relative.likelihood import CountFit
from ssrv._model.relative.variances import Summaries
from ssrv._utils.arrays import Floats

#: Keeps a feature without any informative residual from a division by zero.
_LEAST_DF_SHARE = 0.1


def refit(fit: CountFit, independent: Summaries) -> tuple[Summaries, Floats]:
    """Return the fit under the correlation, and its covariances as contrasts x contrasts x features."""
    linear = fit.linear
    assert linear.whitener is not None
    matrix, contrasts, penalty = linear.dense
    root, values = np.sqrt(linear.by_replicate(fit.weight), dtype=float), linear.by_replicate(fit.value)
    white = np.tensordot(linear.whitener, root[:, :, None] * matrix[:, None], 1).transpose(1, 0, 2)
    white_values = (linear.whitener @ (root * values)).T
    inverse = np.linalg.inv(white.mT @ white + penalty / fit.variance[:, None, None])
    coefficients = np.einsum("fpq,fq->fp", inverse, np.einsum("fnp,fn->fp", white, white_values))
    squares = np.square(white_values - np.einsum("fnp,fp->fn", white, coefficients)).sum(axis=1)
    covariance = contrasts @ inverse @ contrasts.T
    # The residuals of an empty side are zero, and show no noise.
    df = linear.residual_df * np.maximum(independent.df_share, _LEAST_DF_SHARE)
    correlated = independent._replace(
        estimate=contrasts @ coefficients.T,
        model_variance=np.maximum(np.diagonal(covariance, axis1=1, axis2=2).T, independent.counting_variance),
        mean_square=squares / df * independent.inflation,
    )
    return correlated, covariance.transpose(1, 2, 0)
