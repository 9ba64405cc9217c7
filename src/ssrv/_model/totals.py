"""One total for each replicate of a run, from those that its contrasts gave."""

import numpy as np
from scipy import sparse

from ssrv._utils.arrays import Floats, Ints

#: Contrasts that nearly follow from the others, as each group against the rest does, have scales that
#: disagree a little. Undamped, the totals would be thrown far to satisfy them all.
_DAMPING = 0.05


def common_totals(mixing: sparse.csr_array, contrasts: Ints, log_totals: Floats, weights: Floats) -> Floats:
    """Return the log totals that agree best with every contrast's own, and above all with its scale.

    Each argument has a row for each replicate of each contrast. `mixing` gives it as a mean of the run's
    replicates, and `weights` is its weight in the contrast. Replicates that contrasts connect average zero.
    """
    from scipy.sparse.linalg import LinearOperator, lsqr  # Slow to import, and a fit does not need it.

    sizes, places = np.bincount(contrasts), (contrasts, np.arange(contrasts.size))

    def centred(values: Floats) -> Floats:  # A contrast knows its totals only up to a constant.
        return values - (np.bincount(contrasts, values) / sizes)[contrasts]

    operator = LinearOperator(
        mixing.shape,
        matvec=lambda x: centred(mixing @ x),
        rmatvec=lambda y: mixing.T @ centred(y),
        dtype=float,
    )
    totals = lsqr(operator, centred(log_totals), atol=1e-12, btol=1e-12)[0]
    # Each contrast has moved its totals only in its own direction, and their mean would dilute that.
    unit = weights / np.sqrt(np.bincount(contrasts, weights**2))[contrasts]
    scales = sparse.csr_array((unit, places))
    missed = scales @ (log_totals - mixing @ totals)
    return np.asarray(totals + lsqr(scales @ mixing, missed, damp=_DAMPING, atol=1e-12, btol=1e-12)[0])
