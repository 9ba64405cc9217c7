"""One record for each built-in scale model. The command line reads it, so it imports nothing."""

from typing import Literal, NamedTuple


class BuiltIn(NamedTuple):
    """What the rest of the package knows of a scale model."""

    #: Its class in `ssrv.scale`. None where it is only ever chosen by the default.
    class_name: str | None
    #: The argument of that class that each of its flags sets.
    flags: dict[str, str]
    #: These two complete "The scale was taken from ...": on a plot, and in the methods paragraph.
    source: str
    explanation: str
    #: What the verdict is on. It does not matter to a model that rests on neither.
    rests_on: Literal["mode", "peaks", "majority"] | None = None
    #: Whether it reads `obs` or `var`, which a cluster's workers do not have.
    reads_annotations: bool = False
    #: Whether `scale_model` takes its name in place of an object.
    has_short_name: bool = True


_SEARCH = {"bandwidth": "bandwidth", "bounds": "bounds"}
_MODE = (
    "the mode",
    "the mode of the relative log fold changes, which assumes that unchanged features form their highest "
    "peak",
)

#: By the name that `--scale-model` takes, and that a contrast stores as its `arm`.
BUILT_IN = {
    "hybrid": BuiltIn("Hybrid", {"rule": "rule", **_SEARCH}, *_MODE, rests_on="mode"),
    "laplace": BuiltIn("Laplace", _SEARCH, *_MODE, rests_on="mode"),
    "bootstrap": BuiltIn("Bootstrap", _SEARCH, *_MODE, rests_on="mode"),
    "mixture": BuiltIn(
        "Mixture",
        _SEARCH,
        "the high peaks",
        "a mixture over the highest peaks of the relative log fold changes, which assumes that unchanged "
        "features form one of them",
        rests_on="peaks",
    ),
    "majority": BuiltIn(
        None,
        {},
        "the features that agree",
        "the features whose relative log fold changes agree, which assumes that most features keep their "
        "amounts; each feature was tested against the scale that the others gave",
        rests_on="majority",
        has_short_name=False,
    ),
    "clr": BuiltIn(
        "CLR",
        {"gamma": "gamma"},
        "the CLR",
        "the centred log-ratio normalisation, which assumes that the log fold changes sum to zero",
    ),
    "tss": BuiltIn(
        "TSS",
        {"gamma": "gamma"},
        "equal totals",
        "the total-sum normalisation, which assumes that the total does not change",
    ),
    "measured": BuiltIn(
        "Measured",
        {"load_key": "obs_key", "scale_sd": "sd"},
        "measured loads",
        "the measured total of each replicate",
        reads_annotations=True,
        has_short_name=False,
    ),
    "controls": BuiltIn(
        "Controls",
        {"controls": "features"},
        "the controls",
        "control features that were assumed not to change",
        reads_annotations=True,
        has_short_name=False,
    ),
    "prior": BuiltIn(
        "Prior", {"scale_mean": "mean", "scale_sd": "sd"}, "the prior", "a prior belief", has_short_name=False
    ),
}
