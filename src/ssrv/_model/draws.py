"""Posterior draws from the intervals, so that they can be made again from what is stored.

A draw is a draw of the scale, which all features share, plus Student's t noise that brings the feature to
its stated interval on either side.
"""

from functools import lru_cache

import numpy as np
from scipy.special import stdtrit

from ssrv._model.posterior import ScaleSummary
from ssrv._utils.arrays import Floats, Floats32, Ints
from ssrv._utils.threads import run_blocks

#: The noise takes one of two to this power equally likely values.
_BITS = 12
#: Draws that are made at once, few enough to stay in the processor's cache.
_CHUNK_VALUES = 2**15


def make_draws(
    lfc_relative: Floats,
    lower: Floats,
    upper: Floats,
    scale: ScaleSummary,
    *,
    gain: Floats | float = 1.0,
    df: float,
    key: int,
    n_draws: int,
    n_jobs: int = 1,
    by_position: bool = False,
) -> Floats32:
    """Return features x draws, NaN where the LFC is. A negated `key` mirrors the noise.

    `gain` is how far each LFC moves with the scale. Where it is NaN, the LFC moves in full.

    A feature's noise is a hash of its own relative LFC (multiply and shift, Dietzfelbinger et al. 1997), with
    a multiplier for each draw. So it keeps its draws when features are dropped, reordered or renamed.
    Stored formats 1 and 2 promised other noise, which `by_position` gives.
    """
    draws = np.empty((lfc_relative.size, n_draws), np.float32)
    if not n_draws:
        return draws
    is_untested = np.isnan(lfc_relative)
    draws[is_untested], tested = np.nan, np.flatnonzero(~is_untested)
    relative, gain = lfc_relative[tested], np.nan_to_num(np.broadcast_to(gain, len(draws))[tested], nan=1)
    origin = relative + (1 - gain) * scale.scale
    length = gain * max(scale.scale_upper - scale.scale_lower - scale.peak_span, 0)
    below = _own_width(origin + gain * scale.scale_lower - lower[tested], length)
    above = _own_width(upper[tested] - origin - gain * scale.scale_upper, length)
    columns = np.array([origin, (above + below) / 2, (above - below) / 2, gain], np.float32)
    centre, mean_width, skew, gains = columns[..., None]
    shared, all_move = np.resize(scale.draws, n_draws).astype(np.float32), bool((gain == 1).all())

    quantiles = _quantiles(round(max(df, 1.0), 1)) * (1 if key > 0 else -1)
    identities = 2 * np.abs(centre).view(np.uint32).astype(np.uint64) + 1
    multipliers = np.random.PCG64(abs(key)).random_raw(n_draws)
    chunk = max(_CHUNK_VALUES // n_draws, 1)

    def fill(start: int, stop: int) -> None:
        for first in range(start, stop, chunk):
            part = slice(first, min(first + chunk, stop))
            if by_position:
                noise = _noise_by_position(tested[part], max(df, 1.0), key, n_draws)
            else:
                hashes = identities[part] * multipliers
                hashes >>= 64 - _BITS
                noise = quantiles.take(hashes.view(np.int64), mode="wrap")
            values = np.abs(noise) * skew[part]
            values += noise * mean_width[part]
            values += centre[part]
            values += shared if all_move else gains[part] * shared
            draws[tested[part]] = values

    run_blocks(fill, tested.size, min(n_jobs, 1 + tested.size // (16 * chunk)))
    return draws


def _own_width(excess: Floats, length: Floats) -> Floats:
    """Return the half width of the noise that lengthens an interval by `excess`, in quadrature."""
    excess = np.maximum(excess, 0)
    return np.sqrt(excess * (excess + length))


@lru_cache(maxsize=512)
def _quantiles(df: float) -> Floats32:
    """Return evenly spaced quantiles of Student's t, over its 97.5% point."""
    lower = stdtrit(df, (np.arange(2 ** (_BITS - 1)) + 0.5) / 2**_BITS) / stdtrit(df, 0.975)
    return np.concatenate([lower, -lower[::-1]], dtype=np.float32)


def _noise_by_position(positions: Ints, df: float, key: int, n_draws: int) -> Floats32:
    """Return Student's t over its 97.5% point, by Bailey's (1994) transform of a stream for each position."""
    bits = _splitmix(_splitmix(np.uint64(abs(key)), positions)[:, None], np.arange(n_draws))
    depth, turn = ((part + 0.5) / 2**31 for part in (bits >> 33, bits >> 2 & 0x7FFFFFFF))
    noise = np.sqrt(df * (depth ** (-2 / df) - 1)) * np.sin(np.pi * (turn - 0.5))
    return (np.sign(key) * noise / stdtrit(df, 0.975)).astype(np.float32)


def _splitmix(keys: np.ndarray | np.uint64, positions: Ints) -> np.ndarray:
    """Return the bits of SplitMix64 (Steele, Lea and Flood 2014) at these positions of its streams."""
    z = keys + (positions + 1).astype(np.uint64) * 0x9E3779B97F4A7C15
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9
    z = (z ^ z >> 27) * 0x94D049BB133111EB
    return z ^ z >> 31
