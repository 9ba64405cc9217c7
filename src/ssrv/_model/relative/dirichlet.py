"""The paper's measurement model, Dirichlet(counts + prior), which scale models are also shown."""

import math

import numpy as np
from scipy.special import digamma

from ssrv._utils.arrays import Bools, Floats

_LN2 = math.log(2)


def concentrations(depths: Floats, tested: Bools, prior: float) -> Floats:
    """Return each replicate's sum of all Dirichlet shapes."""
    return depths + prior * (np.count_nonzero(tested) + (not tested.all()))


def log_proportions(counts: Floats, prior: float, concentration: Floats) -> Floats:
    """Return the posterior mean log2 proportions of any parts, given as replicates x parts."""
    return (digamma(counts + prior) - digamma(concentration)[:, None]) / _LN2


def dirichlet_shapes(counts: Floats, tested: Bools, prior: float) -> Floats:
    """Return the shapes of the tested features, followed by the remainder's where there is one."""
    parts = counts if tested.all() else np.column_stack([counts[:, tested], counts @ ~tested])
    return parts + prior
