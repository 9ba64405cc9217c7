"""A fit that can be used again: each replicate's term in the error of each LFC."""

from dataclasses import dataclass

import numpy as np

from ssrv._model.problem import Problem, Settings
from ssrv._model.relative.lfcs import RelativeLFCs, fit_count_model
from ssrv._utils.arrays import Floats, Ints


@dataclass(frozen=True)
class Influence:
    """One contrast's tested features, in log2 and the user's units.

    Summed within the `clusters`, squared and added up, a feature's `terms` give its sandwich variance. They
    are linear: `terms @ weights` are those of a weighted sum of LFCs, and their products over shared donors
    give covariances. What all features of a replicate share belongs to the scale, and is not in them.
    """

    lfc: Floats
    #: The moderated variance of the feature's own noise, without the scale's error, and its df.
    variance: Floats
    df: Floats
    #: Replicates x features.
    terms: Floats
    #: Each replicate's independent unit as a code from zero: its subject, its pair, or itself.
    clusters: Ints
    #: The degrees of freedom of a variance from the terms.
    terms_df: float


def influence(
    problem: Problem, settings: Settings, scale: float, log_totals: Floats | None = None
) -> Influence:
    """Fit a contrast again, with its scale. The scatter of any known totals becomes part of the terms."""
    relative = RelativeLFCs(fit_count_model(problem, settings), settings)
    unit = relative.unit
    lfc, noise, _, model, ranks = relative.given(scale / unit, log_totals)
    linear, variance = model.linear, noise.variance * unit**2
    pulls = model.of_each_block(lambda fit: [fit.weighted.influence(linear.contrasts[0]) * fit.residual])[0]
    terms = linear.corrected(0, pulls) / np.log(2)
    if ranks is not None:
        terms[:, model.is_patchy] = ranks.terms * np.sqrt(variance[model.is_patchy])
    return Influence(lfc * unit + scale, variance, noise.df, terms, linear.clusters, linear.terms_df(0))
