"""What the user should know about one fit, in plain words."""

import numpy as np

from ssrv._model.majority import ASSUMPTION, Majority
from ssrv._model.peak.highest import Peak
from ssrv._model.posterior import CallCounts, PeakVerdict
from ssrv._model.problem import Problem, Settings
from ssrv._model.relative.lfcs import ENOUGH_FEATURES, RelativeLFCs
from ssrv._utils.messages import fold_change

OTHER_MODELS = "a scale model that needs no peak (`ssrv.scale.Measured`, `Controls`, `Prior`, `CLR` or `TSS`)"
_FEW_DRAWS = 100
_MANY_CALLS = 50


def more_features(problem: Problem) -> str:
    """Begin a remedy for too few features, and advise a lower filter only where that would add any."""
    is_filtered = bool(np.any(~problem.tested & (problem.mean_count > 0)))
    return "Lower `min_mean` or widen any `mask`, or use" if is_filtered else "Use"


def cautions(
    relative: RelativeLFCs,
    settings: Settings,
    relied_on: Peak | Majority | None,
    verdict: PeakVerdict,
    calls: CallCounts,
    least_lfc: float,
) -> tuple[str, ...]:
    """List the cautions. `relied_on` is what the scale rests on, unless that is a model's own knowledge."""
    found, linear = [], relative.model.linear
    if linear.has_lone_side:
        found.append(
            "One side has a single replicate, so its noise is taken to be that of the other side. A call "
            "says that this replicate differs from those, and nothing about others like it."
        )
    elif linear.n_replicates <= 4 or linear.residual_df < 1.5:
        found.append(
            "With as few replicates as two against two, the noise is barely known and the error rate is not "
            "calibrated. Take the calls as leads, or add replicates."
        )
    if settings.method == "published" and settings.n_draws < _FEW_DRAWS:
        found.append(
            '`method="published"` counts its p-values, and with so few draws many are zero by chance. Raise '
            "`n_draws` to 1,000 or more."
        )
    if isinstance(relied_on, Peak) and relied_on.n_features < ENOUGH_FEATURES:
        found.append(
            f"Fewer than {ENOUGH_FEATURES} features have the counts to show a peak, so it is vague. "
            f"{more_features(relative.problem)} {OTHER_MODELS}."
        )
    if isinstance(relied_on, Majority):
        found.append(ASSUMPTION)
    if relied_on and verdict.verdict == "doubtful":
        found.append(verdict.reason)
    n_strict, n_lenient = calls.n_calls, calls.n_calls_lenient
    if n_lenient >= _MANY_CALLS and 10 * n_strict < n_lenient:
        few = f"Only {n_strict:,}" if n_strict else "None"
        found.append(
            f"{few} of the {n_lenient:,} lenient calls are strict. The peak is broad, so a "
            f"strict call needs a change of at least {fold_change(least_lfc)}. The others differ from the "
            "typical feature, as calls of DESeq2 do, and are in the column call_lenient."
        )
    return tuple(found)
