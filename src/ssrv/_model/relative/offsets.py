"""How the replicates' own offsets move a contrast.

The pilot gives each replicate an offset that all its features share. A relative LFC is the feature's own
estimate plus the contrast of those offsets. The offset of a nearly empty library is mostly error, so it is
shrunk toward what the design and the other replicates predict. Otherwise it would shift every LFC.
"""

import numpy as np

from ssrv._model.relative.linear import LinearModel
from ssrv._model.relative.pilot import Pilot
from ssrv._utils.arrays import Floats, Ints

#: Offsets are taken to differ by at least this much, in natural logs, so that small errors change nothing.
_LEAST_SCATTER = 0.02
_MOST_ROUNDS, _SETTLED = 30, 1e-4


def offset_changes(pilot: Pilot, linear: LinearModel, prior_counts: Floats) -> Floats:
    """Return each contrast of the offsets. With large counts, all replicates weigh the same in it."""
    errors = _excess_errors(pilot, prior_counts, linear.sides[0])
    if not pilot.offsets.any() or errors.max() < _LEAST_SCATTER**2 / 4:
        return linear.weights @ pilot.offsets
    # Expectation maximisation: each round replaces the offsets by their posterior means around the fit.
    shrunk = pilot.offsets
    for _ in range(_MOST_ROUNDS):
        residual = linear.residuals(shrunk[:, None])[:, 0]
        scatter = residual @ residual / linear.residual_df + _LEAST_SCATTER**2
        fitted, before = shrunk - residual, shrunk
        shrunk = fitted + (pilot.offsets - fitted) * scatter / (scatter + errors)
        if np.abs(shrunk - before).max() < _SETTLED:
            break
    return linear.weights @ shrunk


def _excess_errors(pilot: Pilot, prior_counts: Floats, sides: Ints) -> Floats:
    """Return each offset's mean squared error beyond that of the best replicate on its side.

    The error is the counting variance, plus the square of the share by which prior counts inflate the counts.
    """
    weight, counting = pilot.fit.weight, pilot.fit.counting
    inflation = 1 - 1 / (1 + prior_counts[:, None] * counting)
    information = weight.sum(axis=1, dtype=float)
    errors = 1 / information + ((weight * inflation).sum(axis=1) / information) ** 2
    for side in set(sides.tolist()):
        errors[sides == side] -= errors[sides == side].min()
    return errors
