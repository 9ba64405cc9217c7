"""Checks of the arguments that need no data."""

from collections.abc import Iterator, Sequence
from numbers import Integral
from typing import Any, Literal

import numpy as np

from ssrv._model.problem import Settings
from ssrv._replicates.pooling import Pool
from ssrv._utils.checks import count_threads, number, whole_number
from ssrv._utils.memory import check_room
from ssrv._utils.messages import unknown, warn

_METHODS = ("calibrated", "published")
_MOST_DRAWS = 1_000_000
_LEAST_PRIOR, _MOST_PRIOR = 1e-6, 1e6
#: Per feature and contrast: the table of results, and the posterior that it is made from.
_RESULT_BYTES = 320
_MANY_DRAW_BYTES = 2**30


def check_settings(
    *, method: Any, prior: Any, n_draws: Any, keep_draws: Any, lfc_threshold: Any, fdr: Any, n_jobs: Any
) -> Settings:
    """Check the options that the model takes."""
    check_choice("method", method, _METHODS)
    if not _LEAST_PRIOR <= number("prior", prior) <= _MOST_PRIOR:
        raise ValueError(
            f"`prior` must lie between {_LEAST_PRIOR:g} and {_MOST_PRIOR:g}, not {prior!r}: it gives a zero "
            "count its logarithm, and must not drown the others. Try 0.5."
        )
    if whole_number("n_draws", n_draws, least=2) > _MOST_DRAWS:
        raise ValueError(
            f"`n_draws` is {n_draws:,}, and the limit is {_MOST_DRAWS:,}: the draws are held in memory. "
            "A few thousand are enough."
        )
    return Settings(
        method="published" if method == "published" else "calibrated",
        prior=float(prior),
        n_draws=int(n_draws),
        keep_draws=min(whole_number("keep_draws", keep_draws, least=0), int(n_draws)),
        lfc_threshold=number("lfc_threshold", lfc_threshold),
        fdr=_checked_fdr(fdr),
        n_jobs=count_threads(n_jobs),
    )


def _checked_fdr(fdr: Any) -> float:
    """Refuse anything but a rate."""
    if not 0 < number("fdr", fdr) < 1:
        raise ValueError(f"`fdr` must lie between 0 and 1, such as 0.05 for 5%, not {fdr!r}.")
    return float(fdr)


def check_choice(name: str, value: Any, choices: Sequence[str]) -> None:
    """Refuse anything but one of these words."""
    if not isinstance(value, str) or value not in choices:
        raise ValueError(unknown(name, value, choices))


def check_n_factors(n_factors: Any) -> int | Literal["auto"]:
    """Return "auto", or the number of hidden factors."""
    if not isinstance(n_factors, str):
        return whole_number("n_factors", n_factors, least=0)
    if n_factors != "auto":
        raise ValueError(f"`n_factors` must be 'auto' or a whole number, not {n_factors!r}.")
    return "auto"


def check_pool(pool: Any, sample_key: str | None) -> Pool:
    """Return "auto", False, or the number of pools per group."""
    if isinstance(pool, str) and pool == "auto":
        return "auto"
    if pool is False or pool is np.False_:
        return False
    if isinstance(pool, bool) or not isinstance(pool, Integral) or int(pool) < 2:
        raise ValueError(f"`pool` must be auto, False or a number of pools of at least 2, not {pool!r}.")
    if sample_key is not None:
        raise ValueError("With `sample_key` the samples are the replicates: leave out `pool`.")
    return int(pool)


def rereadable(value: Any) -> Any:
    """Return an iterator as a list, and anything else as it is."""
    return list(value) if isinstance(value, Iterator) else value


def check_room_for_results(n_features: int, n_fitted: int, n_contrasts: int, settings: Settings) -> None:
    """Raise if the results of a run cannot be held. With `use_raw`, more features are fitted than stored."""
    each = 4 * settings.keep_draws * n_features + _RESULT_BYTES * n_fitted + 16 * settings.n_draws
    # The published method sorts the outer draws of every feature, for one contrast at a time.
    tails = 1.2 * n_fitted * settings.n_draws if settings.method == "published" else 0
    check_room(
        n_contrasts * each + tails,
        f"The results for {n_features:,} features in {n_contrasts:,} contrast(s), with "
        f"`n_draws={settings.n_draws:,}` and `keep_draws={settings.keep_draws:,}`,",
        "Lower `n_draws` or `keep_draws` (0 stores no draws), or test fewer groups at a time.",
    )
    if (n_bytes := 4 * settings.keep_draws * n_features * n_contrasts) > _MANY_DRAW_BYTES:
        warn(
            f"The posterior draws of {n_contrasts:,} contrast(s) will add {n_bytes / 2**30:,.1f} GiB to the "
            "data and to its file. With `keep_draws=0` none are stored, and they are made when they are "
            "asked for."
        )
