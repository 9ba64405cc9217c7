"""The proof that a table in `varm` belongs to a record in `uns`: both carry the same number.

`raw.to_adata()` and `anndata.concat` put together parts of different runs, even within one table. So the
number is a column, and each feature carries it.
"""

from hashlib import blake2b

import numpy as np
from numpy.typing import ArrayLike

STAMP = "stamp"


def stamp_of(*numbers: ArrayLike) -> float:
    """Hash numbers that describe a result, so that the same result gives the same file.

    The stamp is a whole number that a float holds exactly, as R has no long integers.
    """
    digest = blake2b(digest_size=6)
    for values in numbers:
        # Coarse, so that the order of a sum does not matter.
        digest.update(np.nan_to_num(np.arcsinh(np.asarray(values, float)).astype("<f4")).tobytes())
    return float(int.from_bytes(digest.digest()))


def mixed_run(name: str) -> KeyError:
    """Return the refusal for a table of another run."""
    return KeyError(
        f"varm[{name!r}] is not from the run that `uns` describes, as happens after raw.to_adata() or "
        "anndata.concat. Read the results from the AnnData that was fitted, or run `ssrv.tl.sparse_ssrv` "
        "again."
    )
