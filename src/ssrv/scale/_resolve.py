"""From the `scale_model` argument to a model, and from a model to the text that is stored."""

from dataclasses import replace

from ssrv import scale
from ssrv._model.protocol import Evidence, PeakSearch
from ssrv._utils.messages import unknown
from ssrv._utils.scale_models import BUILT_IN, BuiltIn
from ssrv.scale import Hybrid, ScaleModel


class _Auto(Hybrid):
    """The default: `Hybrid()`, but for contrasts with too few features for a peak."""

    def estimate(self, evidence: Evidence) -> PeakSearch:
        return replace(super().estimate(evidence), is_default=True)

    def __repr__(self) -> str:
        return repr(Hybrid())  # A contrast's `arm` says where the majority was used.


_CLASSES = {name: getattr(scale, one.class_name) for name, one in BUILT_IN.items() if one.class_name}
_NAMED = {"auto": _Auto} | {name: _CLASSES[name] for name, one in BUILT_IN.items() if one.has_short_name}


def resolve(model: str | ScaleModel) -> ScaleModel:
    """Return the model that a name stands for, or the model itself."""
    if isinstance(model, str):
        if model not in _NAMED:
            others = (
                " Loads, controls and beliefs take an object: `ssrv.scale.Measured`, `Controls` or `Prior`."
            )
            raise ValueError(unknown("scale_model", model, _NAMED) + others)
        return _NAMED[model]()
    if isinstance(model, type):
        raise TypeError(f"`scale_model` needs an object, not a class: write {model.__name__}(...).")
    if not isinstance(model, ScaleModel):
        raise TypeError(
            f"`scale_model` must be one of {', '.join(map(repr, _NAMED))}, an object of ssrv.scale, or your "
            f"own with an `estimate` method, not {type(model).__name__}."
        )
    return model


def describe(model: ScaleModel) -> str:
    """Return text for a reader. It is never evaluated."""
    # The default repr holds a memory address, which would make equal runs store different text.
    return type(model).__name__ if type(model).__repr__ is object.__repr__ else repr(model)


def built_in(model: ScaleModel) -> BuiltIn | None:
    """Return the record of one of our models, or None for a user's own, even if it derives from ours."""
    kind = Hybrid if type(model) is _Auto else type(model)
    return next((BUILT_IN[name] for name, ours in _CLASSES.items() if ours is kind), None)
