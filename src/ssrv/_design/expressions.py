"""A contrast written as arithmetic, such as "(b + c) / 2 - a". It is parsed, and never run as code."""

import re
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from ssrv._design.predictors import Coefficient
from ssrv._utils.arrays import Floats
from ssrv._utils.messages import listed, unknown

_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_WORD = r"(?:[^\s+\-*/()\[]|\[[^\]]*\]?)+"


def read_expression(text: str, coefficients: Sequence[Coefficient]) -> Floats:
    """Return the weight of each coefficient in the expression."""
    from formulaic.errors import FormulaicError
    from formulaic.utils.constraints import LinearConstraints

    known = _spellings(coefficients)
    # Names hold brackets, spaces and dashes of their own, so the longest known one goes first.
    names = "|".join(map(re.escape, sorted(known, key=len, reverse=True)))
    end = r"(?![^\s+\-*/()])"
    pieces = re.compile(rf"`(?P<quoted>[^`]+)`|(?P<number>{_NUMBER}){end}|(?:{names}){end}|{_WORD}")

    def plain(found: re.Match[str]) -> str:
        if found["number"]:
            return np.format_float_positional(float(found[0]), trim="0")
        name = found["quoted"] or found[0]
        if name not in known:
            choices = [spelling for one in coefficients for spelling in (one.name, one.term)]
            raise KeyError(
                f"{unknown('coefficient', name, choices)} A difference is written as 'b - a', and two levels "
                "are most simply compared with `groupby`, `groups` and `reference`."
            )
        if len(meant := known[name]) > 1:
            raise ValueError(f"{name!r} in `contrast` could mean {listed([*meant.values()])}. Write which.")
        return f" x{next(iter(meant))} "

    arithmetic, places = pieces.sub(plain, text), [f"x{at}" for at in range(len(coefficients) + 1)]
    try:
        parsed = LinearConstraints.from_spec(arithmetic, places)
        (weights,), (constant,) = parsed.constraint_matrix, parsed.constraint_values
    except (FormulaicError, ArithmeticError, RuntimeError, ValueError):
        constant = np.nan
    if constant != 0:
        raise ValueError(
            f"The contrast {text!r} is no weighted sum of coefficients, such as '(b + c) / 2 - a'. Write a "
            "level that is a number with its variable, as in 'day[7] - day[0]'."
        )
    return np.asarray(weights[:-1], float)


def _spellings(coefficients: Sequence[Coefficient]) -> dict[str, dict[int, str]]:
    """Return the coefficients, by position and name, for which each spelling can stand.

    The level b of `group` may be written b, group[b] or, as in R, groupb. A baseline has no coefficient, and
    gets the position after the last, whose weight is dropped.
    """
    known: dict[str, dict[int, str]] = defaultdict(dict)

    def add(position: int, levels: Sequence[tuple[str, str]]) -> None:
        short, long, as_in_r = (
            ":".join(form.format(*level) for level in levels) for form in ("{1}", "{0}[{1}]", "{0}{1}")
        )
        for spelling in (short, long, as_in_r):
            known[spelling][position] = long

    for position, coefficient in enumerate(coefficients):
        parts = coefficient.parts
        # In an interaction of differences, "b:y" would pass for the mean of that cell, which it is not.
        is_cell = len(parts) == 1 or all(part.base is None for part in parts)
        if parts and is_cell and not any(part.is_numeric for part in parts):
            add(position, [(part.name, part.level) for part in parts])
            if parts[0].base is not None:
                add(len(coefficients), [(parts[0].name, parts[0].base)])
    return known | {one.name: {position: one.name} for position, one in enumerate(coefficients)}
