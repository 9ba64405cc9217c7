"""The verdict on the peak: whether it can bear the weight of the scale, in plain words."""

import numpy as np

from ssrv._model.peak.highest import SERIOUS_RIVAL, Peak
from ssrv._model.posterior import CallCounts, PeakVerdict

_MOST_SWITCHES = 0.1
_LEAST_SHARE = 0.3
#: In log2 units: a peak whose members may differ twofold is hardly one of unchanged features.
_MOST_TRUE_SPREAD = 1.0
_MOST_MODE_ERROR = 0.5
#: Changes are one-sided when this share of the features is called one way, and this share of that the other.
_MANY_CALLS, _FEW_OPPOSED = 0.25, 0.05
#: One-sided changes are doubted only if the peak's counting error or the error of its mode exceeds these.
_THIN_COUNTS, _LOOSE_MODE = 0.35, 0.15

_CLEAR = (
    "One peak stands out, and holds about {share:.0%} of the features. Counts alone cannot prove that these "
    "are unchanged: if every feature doubled, nothing would show."
)
_REMEDY = (
    "Look at `ssrv.pl.lfc_density` and `ssrv.pl.sensitivity`. Measured loads (`ssrv.scale.Measured`) or "
    "spike-ins (`ssrv.scale.Controls`) would settle the scale"
)


def judge(peak: Peak | None, unit: float, calls: CallCounts) -> PeakVerdict:
    """Give the verdict on a peak, or on having too few features to look for one, in the user's units."""
    if peak is None:
        return PeakVerdict("unknown", "There are too few features to look for a peak.", *[np.nan] * 8)
    has_rival = peak.peaks.size > 1
    rival_height = float(peak.heights[1]) if has_rival else 0.0
    switch_rate = peak.switch_rate
    null_spread = float(np.sqrt(peak.spread.variance)) * abs(unit)
    peaks = peak.peaks * unit

    doubts = []
    if contested := rival_height >= SERIOUS_RIVAL:
        distance = abs(peaks[1] - peaks[0])
        doubts.append(f"a rival peak, {distance:.2g} log2 units away, is {rival_height:.0%} as high")
    if switch_rate > _MOST_SWITCHES:
        doubts.append(f"another peak is the highest in {switch_rate:.0%} of the resamples of the features")
    if peak.share < _LEAST_SHARE:
        doubts.append(f"the peak holds only {peak.share:.0%} of the features")
    if (most_spread := np.sqrt(peak.spread.variance + 2 * peak.spread.error)) > _MOST_TRUE_SPREAD:
        doubts.append(
            f"the peak is broad, as its features may differ by {most_spread * abs(unit):.2g} log2 units"
        )
    if peak.mode_error > _MOST_MODE_ERROR and not doubts:
        doubts.append(f"its position is uncertain by {peak.mode_error * abs(unit):.2g} log2 units")
    fewer, more = sorted((calls.n_up_lenient, calls.n_down_lenient))
    is_one_sided = more >= _MANY_CALLS * calls.n_tested and fewer < _FEW_OPPOSED * more
    if is_one_sided and (peak.counting > _THIN_COUNTS**2 or peak.mode_error > _LOOSE_MODE):
        doubts.append(
            f"{more:,} features change one way and {fewer:,} the other, and the features of the peak have so "
            "few counts that they may only look alike because they fell below detection"
        )
    remedy = _REMEDY + ('; `scale_model="mixture"` spreads it over the peaks.' if contested else ".")
    doubt = (
        f"It is doubtful that the highest peak marks the unchanged features: {'; '.join(doubts)}. {remedy}"
    )
    return PeakVerdict(
        verdict="doubtful" if doubts else "clear",
        reason=doubt if doubts else _CLEAR.format(share=peak.share),
        mode=float(peaks[0]),
        bandwidth=peak.bandwidth * abs(unit),
        peak_width=peak.width * abs(unit),
        peak_share=peak.share,
        rival_mode=float(peaks[1]) if has_rival else np.nan,
        rival_height=rival_height,
        switch_rate=switch_rate,
        null_spread=null_spread,
    )
