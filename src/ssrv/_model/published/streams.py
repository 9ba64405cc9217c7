"""Random numbers that are a function of a key and a position alone.

Any thread can make any draw, so results depend on neither threads nor blocks, and loops have no carried
state to keep them from using vector instructions. The generator is SplitMix64 (Steele, Lea and Flood 2014).
"""

import math

import numpy as np
from numpy import float32 as f32
from numpy import uint64 as u64

from ssrv._model.published.vector_math import LN2, exp2, log2, sin
from ssrv._utils.arrays import Floats32
from ssrv._utils.compiled import kernel

_RUN = 128


def new_key(rng: np.random.Generator) -> u64:
    """Take the key of a fresh stream from the user's generator."""
    return rng.integers(2**64, dtype=u64)


@kernel
def random_bits(key: u64, position: int) -> u64:
    """Return the stream's 64 bits at a position. They also serve as the key of a stream of their own."""
    z = u64(key) + u64(position + 1) * u64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> u64(30))) * u64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> u64(27))) * u64(0x94D049BB133111EB)
    return z ^ (z >> u64(31))


@kernel
def _uniforms(bits: u64) -> tuple[f32, f32]:
    """Make two numbers in (0, 1] of all but the lowest two bits."""
    high, low = np.int32(bits >> u64(33)), np.int32((bits >> u64(2)) & u64(0x7FFFFFFF))
    return (f32(high) + f32(0.5)) * f32(2.0**-31), (f32(low) + f32(0.5)) * f32(2.0**-31)


@kernel
def _normal_pair(bits: u64) -> tuple[f32, f32]:
    """Box and Muller's transform, on a half circle with a random side."""
    depth, turn = _uniforms(bits)
    radius = np.sqrt(abs(f32(2) * LN2 * log2(depth)))
    angle = (turn - f32(0.5)) * f32(math.pi)
    side = radius if bits & u64(1) else -radius
    return radius * sin(angle), side * sin(f32(math.pi / 2) - abs(angle))


@kernel
def fill_normals(key: u64, out: Floats32) -> None:
    """Fill `out` with standard normal draws."""
    half = out.size // 2
    first, second = out[:half], out[half:]
    for i in range(half):
        first[i], second[i] = _normal_pair(random_bits(key, i))
    if out.size % 2:
        out[-1] = _normal_pair(random_bits(key, half))[0]


@kernel
def _settle_gamma(key: u64, d: float, z: float, u: float) -> float:
    """Put a proposal to Marsaglia and Tsang's exact test, and propose again until one passes."""
    attempt = 0
    while True:
        cube = (1 + z / math.sqrt(9 * d)) ** 3
        if cube > 0 and math.log(u) < z * z / 2 + d * (1 - cube + math.log(cube)):
            return d * cube
        z = float(_normal_pair(random_bits(key, attempt))[0])
        u = float(_uniforms(random_bits(key, attempt + 1))[0])
        attempt += 2


@kernel
def _gamma_offset(shape: f32) -> f32:
    """Marsaglia and Tsang's `d`. A shape below one is drawn as that shape plus one, and then shrunk."""
    return shape + (f32(2 / 3) if shape < f32(1) else f32(-1 / 3))


@kernel
def fill_log_dirichlet(key: u64, shapes: Floats32, normals: Floats32, out: Floats32) -> None:
    """Fill `out` with log2 of one Dirichlet draw. `normals` is scratch space of the same size."""
    fill_normals(random_bits(key, 0), normals)
    uniform_key, retry_key = random_bits(key, 1), random_bits(key, 2)
    for j in range(shapes.size):
        d = _gamma_offset(shapes[j])
        x = normals[j] / np.sqrt(f32(9) * d)
        root = f32(1) + x
        # A lower bound on the chance of acceptance that needs no logarithm and settles nearly all.
        room = (f32(1) - _uniforms(random_bits(uniform_key, j))[0]) * min(root, f32(1))
        out[j] = d * root * root * root if room > f32(0.75) * d * (x * x) * (x * x) else f32(-1)
    total = f32(0)
    for start in range(0, shapes.size, _RUN):
        run = slice(start, start + _RUN)
        total += _finish_run(uniform_key, retry_key, start, shapes[run], normals[run], out[run])
    log_total = log2(total)
    for j in range(shapes.size):
        out[j] -= log_total


@kernel
def _finish_run(
    uniform_key: u64, retry_key: u64, start: int, shapes: Floats32, normals: Floats32, out: Floats32
) -> f32:
    """Turn a run of proposals into log2 gamma draws, and return the draws' sum. Most runs need only logs."""
    n_open = n_small = 0
    for j in range(out.size):
        n_open += out[j] < 0
        n_small += shapes[j] < f32(1)
    for j in range(out.size if n_open else 0):
        if out[j] < 0:
            u, offset = _uniforms(random_bits(uniform_key, start + j))[0], _gamma_offset(shapes[j])
            out[j] = _settle_gamma(
                random_bits(retry_key, start + j), float(offset), float(normals[j]), float(u)
            )
    total = f32(0)
    if n_small:
        for j in range(out.size):
            shrink = log2(_uniforms(random_bits(uniform_key, start + j))[1]) / shapes[j]
            out[j] = log2(out[j]) + (shrink if shapes[j] < f32(1) else f32(0))
            total += exp2(out[j])
    else:
        for j in range(out.size):
            total += out[j]
            out[j] = log2(out[j])
    return total
