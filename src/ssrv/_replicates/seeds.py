"""A random stream for each contrast, found from its data and not from its name or its turn.

So a contrast's result is the same whichever others are asked for, whichever way round it is asked, and
whether `groupby` or a formula asks it.
"""

from hashlib import blake2b
from typing import Any

import numpy as np

from ssrv._utils.arrays import Floats, Ints


class Seeds:
    """Derives each contrast's random numbers from the `rng` argument. A Generator is advanced once."""

    def __init__(self, rng: Any) -> None:
        try:
            self._root = np.random.default_rng(rng).bytes(32)
        except (TypeError, ValueError):
            raise ValueError(
                f"`rng` must be a whole number that is not negative, not {rng!r}. "
                "It may also be a `numpy.random.Generator` or None."
            ) from None

    def stream(self, totals: Floats, sides: Ints) -> np.random.Generator:
        """Return the stream of the contrast whose rows or replicates have these total counts and signs."""
        # Coarse, so that the order of a sum does not matter.
        depths = (1024 * np.log1p(totals)).astype("<i8")
        either_way = (sides * sides[np.argmax(sides != 0)]).astype("<i8")
        digest = blake2b(depths.tobytes() + either_way.tobytes(), key=self._root, digest_size=16).digest()
        return np.random.default_rng(int.from_bytes(digest))
