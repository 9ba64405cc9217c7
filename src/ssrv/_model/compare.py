"""Each contrast's LFCs against their mean in the others, where contrasts may share donors and controls."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ssrv._model.influence import Influence
from ssrv._model.joint import simes_test
from ssrv._model.relative.moderation import Trend
from ssrv._model.sums import Noise, ScaleError, inflation
from ssrv._model.tails import benjamini_hochberg
from ssrv._utils.arrays import Floats, Ints

_MOST_PRIOR_DF = 15.0


class Response(NamedTuple):
    """One contrast, as a comparison needs it."""

    #: The positions of its tested features.
    columns: Ints
    #: Its `terms` have a row for each of its independent parts, such as a donor.
    influence: Influence
    scale: ScaleError
    #: The study's independent units x those parts: what each part is made of. Columns have a length of 1.
    sources: sparse.csc_array


class Differences(NamedTuple):
    """The numbers of `get.compare`, each as contrasts x features."""

    lfc: Floats
    lfc_others: Floats
    difference: Floats
    pvalue: Floats
    qvalue: Floats
    qvalue_any: Floats


def differences(responses: Sequence[Response], n_features: int) -> Differences:
    """Test each contrast against the mean of the others, which is weighted by their precisions."""
    lfc, lfc_others, pvalue, qvalue = np.full((4, len(responses), n_features), np.nan)
    covariances = _covariances_with_sum(responses, n_features)
    # The weighted sum of all contrasts, from which each takes itself out. So the work is linear in them.
    total = np.zeros((len(_Parts._fields), n_features))
    total_weight, total_joint, n_tested = np.zeros((3, n_features))
    for one, covariance in zip(responses, covariances, strict=True):
        total[:, one.columns] += _Parts.of(one).times(_precision(one))
        total_weight[one.columns] += _precision(one)
        total_joint[one.columns] += _precision(one) * covariance
        n_tested[one.columns] += 1
    scale_df = min(one.scale.df for one in responses)

    for row, (one, covariance) in enumerate(zip(responses, covariances, strict=True)):
        lfc[row, one.columns] = one.influence.lfc
        if not (is_shared := n_tested[one.columns] > 1).any():
            continue
        columns, weight = one.columns[is_shared], _precision(one)[is_shared]
        own, others_weight = _Parts(*np.array(_Parts.of(one))[:, is_shared]), total_weight[columns] - weight
        others = _Parts(*(total[:, columns] - own.times(weight))).times(1 / others_weight)
        difference = _Parts(*np.add(own, others.times(-1.0)))
        # The difference is also (total_weight x - total) / others_weight, for this contrast's LFC x.
        joint = (
            total_weight[columns] ** 2 * own.squares
            - 2 * total_weight[columns] * covariance[is_shared]
            + total_joint[columns]
        ) / others_weight**2
        lfc_others[row, columns] = others.lfc
        pvalue[row, columns] = _pvalue(difference, joint, one.influence.terms_df, scale_df)
        qvalue[row, columns] = benjamini_hochberg(pvalue[row, columns])
    anywhere = np.broadcast_to(simes_test(pvalue, fdr=0).table[2], pvalue.shape)
    return Differences(lfc, lfc_others, lfc - lfc_others, pvalue, qvalue, anywhere)


class _Parts(NamedTuple):
    """What adds up in a sum of LFCs, if they are independent."""

    lfc: Floats
    #: As in `ScaleError`.
    shift: Floats
    reach: Floats
    scale_variance: Floats
    #: The moderated variance, and that from the replicates' terms.
    variance: Floats
    squares: Floats
    #: The squared variance over its degrees of freedom, as Satterthwaite adds it.
    variance_error: Floats

    @classmethod
    def of(cls, one: Response) -> "_Parts":
        fit, scale = one.influence, one.scale
        own = fit.variance, np.square(fit.terms).sum(axis=0), fit.variance**2 / fit.df
        return cls(*np.broadcast_arrays(fit.lfc, scale.shift, scale.reach, scale.variance, *own))

    def times(self, weight: Floats | float) -> "_Parts":
        return _Parts(
            lfc=self.lfc * weight,
            shift=self.shift * weight,
            reach=self.reach * np.abs(weight),
            scale_variance=self.scale_variance * weight**2,
            variance=self.variance * weight**2,
            squares=self.squares * weight**2,
            variance_error=self.variance_error * weight**4,
        )


def _pvalue(difference: _Parts, joint: Floats, terms_df: float, scale_df: float) -> Floats:
    """Test a difference whose variance from the terms, with their correlation, is `joint`."""
    trend = Trend(np.log(difference.variance))
    factor, factor_df = inflation(joint, difference.squares, terms_df, trend, _MOST_PRIOR_DF)
    df = np.minimum(difference.variance**2 / difference.variance_error, factor_df)
    noise = Noise(factor * difference.variance, df).plus(Noise(difference.scale_variance, scale_df))
    centre = difference.lfc + difference.shift
    return noise.pvalue(centre - difference.reach, centre + difference.reach)


def _precision(one: Response) -> Floats:
    return 1 / (one.influence.variance + one.scale.variance)


def _covariances_with_sum(responses: Sequence[Response], n_features: int) -> list[Floats]:
    """Return the covariance of each contrast's LFCs with the weighted sum of all contrasts' LFCs."""
    sources = sparse.hstack([one.sources for one in responses], format="csc")
    ends = np.cumsum([len(one.influence.terms) for one in responses])
    weighted = np.zeros((ends[-1], n_features))
    for one, rows in zip(responses, np.split(weighted, ends[:-1]), strict=True):
        rows[:, one.columns] = _precision(one) * one.influence.terms
    # The same product either way. Cells are far more than the parts, and donors fewer.
    is_tall = sources.shape[0] > sources.shape[1]
    shared = (sources.T @ sources) @ weighted if is_tall else sources.T @ (sources @ weighted)
    return [
        np.sum(one.influence.terms * rows[:, one.columns], axis=0)
        for one, rows in zip(responses, np.split(shared, ends[:-1]), strict=True)
    ]
