"""From the `scale_model` argument to a model, and from a model to the text that is stored."""

from collections.abc import Callable

from ssrv._utils.messages import unknown
from ssrv.scale import CLR, TSS, Bootstrap, Hybrid, Laplace, Mixture, ScaleModel

_NAMED: dict[str, Callable[[], ScaleModel]] = {
    "auto": Hybrid,
    "laplace": Laplace,
    "bootstrap": Bootstrap,
    "mixture": Mixture,
    "clr": CLR,
    "tss": TSS,
}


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
