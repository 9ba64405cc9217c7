"""A fit that can be used again: each replicate's term in the error of each LFC."""

from dataclasses import dataclass

import numpy as np

from ssrv._model.problem import Problem, Settings
from ssrv._model.relative.count_model import CountModel
from ssrv._model.relative.lfcs import RelativeLFCs, fit_count_model
from ssrv._model.relative.likelihood import CountFit
from ssrv._model.relative.linear import LinearModel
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
    model = fit_count_model(problem, settings)
    relative, linear = RelativeLFCs(model, settings), model.linear
    if log_totals is not None:
        model = CountModel(problem, linear, settings, log_totals)
    noise = model.noise(0, 1.0)
    design, sandwich = problem.design, linear.sandwiches[0]
    units = design.subjects if linear.has_subjects else design.blocks
    clusters = np.arange(linear.n_replicates) if units is None else units
    pulls = model.of_each_block(lambda fit: [_pulls(fit)])[0]
    return Influence(
        lfc=relative.lfc * relative.unit + scale,
        variance=noise.variance,
        df=noise.df,
        terms=pulls * _corrections(linear, clusters)[:, None] / np.log(2),
        clusters=clusters,
        terms_df=min(linear.residual_df if sandwich is None else sandwich.df, clusters.max()),
    )


def _pulls(fit: CountFit) -> Floats:
    linear = fit.linear
    pulls = fit.weighted.influence(linear.contrasts[0]) * fit.residual
    if linear.has_subjects:
        # A subject's own intercept is part of the error. Its extra row gives that to the subject's first row.
        extra = np.flatnonzero(linear.source[: linear.block_starts[-1]] < 0)
        pulls[linear.cluster_starts[: extra.size]] += pulls[extra]
    return linear.by_replicate(pulls)


def _corrections(linear: LinearModel, clusters: Ints) -> Floats:
    """Return the factor by which the fit hides each replicate's cluster's pull, where counts are large."""
    own, visible = linear.pull_variances(0, clusters)
    is_visible = visible > 1e-9 * own.sum()
    if not is_visible.any():
        return np.zeros(clusters.size)
    # A cluster that nothing else predicts has no residual, so the others stand in for it.
    squares = (
        np.where(is_visible, own / np.where(is_visible, visible, 1), 0) * own.sum() / own[is_visible].sum()
    )
    return np.sqrt(squares * linear.design.overfit)[clusters]
