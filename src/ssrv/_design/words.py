"""A contrast as a biologist would say it: "mutant vs wild, at minute 0" for `strain[T.mutant]`.

Each coefficient is a sum of the means of cells, which are combinations of levels. Where a contrast's cells
compare some levels of one variable with others, perhaps within or between levels of more, it has words.
"""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from ssrv._design.predictors import Coefficient, Part
from ssrv._utils.arrays import Floats

#: Levels that say nothing without the name of their variable.
_NUMBER = re.compile(r"-?[\d.]+")
_ANSWER = re.compile(r"true|false|yes|no|y|n", re.IGNORECASE)

Cells = dict[tuple[str, ...], float]


@dataclass(frozen=True)
class _Sides:
    """The levels of one variable whose mean counts for a contrast, and those whose mean counts against it."""

    variable: Part
    up: list[str]
    down: list[str]

    def weights(self) -> dict[str, float]:
        return {level: 1 / len(self.up) for level in self.up} | {
            level: -1 / len(self.down) for level in self.down
        }

    def named(self, levels: list[str]) -> str:
        """Say levels with their variable, unless they speak for themselves."""
        are_mute = all(_NUMBER.fullmatch(level) or _ANSWER.fullmatch(level) for level in levels)
        return _mean([f"{self.variable.name} {level}" for level in levels] if are_mute else levels)

    def place(self, levels: list[str]) -> str:
        """Say where a comparison is made."""
        if self.variable.is_numeric:
            return f"at {self.variable.name} = 0"
        preposition = "in the" if len(levels) > 1 else "at" if _NUMBER.fullmatch(levels[0]) else "in"
        return f"{preposition} {self.named(levels)}"


def in_words(weights: Floats, coefficients: Sequence[Coefficient]) -> tuple[str, tuple[str, str] | None]:
    """Return a contrast's words, and what a positive and a negative LFC mean. Some contrasts have neither."""
    order = sorted(np.flatnonzero(weights).tolist(), key=lambda position: -weights[position])
    tested = [(coefficients[position], float(weights[position])) for position in order]
    variables = _variables([coefficient for coefficient, _ in tested], coefficients)
    sides = _sides(_cells(tested, variables), variables)
    compared = sorted((one for one in sides if one.down), key=lambda one: not one.variable.is_numeric)
    if not 1 <= len(compared) <= 2 or any(one.variable.is_numeric for one in compared[1:]):
        return "", None
    first, places = compared[0], [one.place(one.up) for one in sides if not one.down]
    if first.variable.is_numeric:
        slope = first.up[0]
        words = f"slope of {slope}" if len(sides) > 1 else slope
        directions = f"higher with {slope}", f"lower with {slope}"
    else:
        words = f"{first.named(first.up)} vs {_mean(first.down)}"
        directions = f"higher {first.place(first.up)}", f"higher {first.place(first.down)}"
    for second in compared[1:]:
        up, down = second.place(second.up), second.place(second.down)
        places.insert(0, f"{up} compared with {second.named(second.down)}")
        directions = f"effect more positive {up}", f"effect more positive {down}"
    return ", ".join([words, *places]), directions


def _mean(levels: list[str]) -> str:
    return levels[0] if len(levels) == 1 else f"mean of {', '.join(levels[:-1])} and {levels[-1]}"


def _variables(tested: Sequence[Coefficient], coefficients: Sequence[Coefficient]) -> list[Part]:
    """List the tested variables, and those that hold them at a baseline by interacting with them."""
    terms = {frozenset(part.name for part in one.parts) for one in tested}
    wider = [one for one in coefficients if any(term < {part.name for part in one.parts} for term in terms)]
    parts = [part for one in (*tested, *wider) for part in one.parts]
    # In a nested term, the outer variable has a column for every level. Its baseline is known elsewhere.
    based = {part.name: part for one in coefficients for part in one.parts if part.base is not None}
    ordered = sorted(parts, key=lambda part: part.base is None)
    return list({part.name: based.get(part.name, part) for part in ordered}.values())


def _cells(tested: Sequence[tuple[Coefficient, float]], variables: Sequence[Part]) -> Cells:
    """Return the weight of each cell's mean. There are none if a coefficient has no such reading."""
    cells: Cells = defaultdict(float)
    for coefficient, weight in tested:
        own, choices = {part.name: part for part in coefficient.parts}, []
        for variable in variables:
            if part := own.get(variable.name):
                choices.append({part.level: 1} | ({} if part.base is None else {part.base: -1}))
            elif own and variable.base is not None:
                choices.append({variable.base: 1})
            else:
                return {}
        for cell in product(*choices):
            cells[cell] += weight * math.prod(
                signs[level] for signs, level in zip(choices, cell, strict=True)
            )
    return {cell: weight for cell, weight in cells.items() if not math.isclose(weight, 0, abs_tol=1e-9)}


def _sides(cells: Cells, variables: Sequence[Part]) -> list[_Sides]:
    """Split the cells' weights into a comparison or a mean for each variable, if they are such a product."""
    corner = next((cell for cell, weight in cells.items() if weight > 0), None)
    if corner is None:
        return []
    sides = []
    for at, variable in enumerate(variables):
        line = {cell[at]: cells.get((*corner[:at], cell[at], *corner[at + 1 :]), 0) for cell in cells}
        up, down = ([level for level in line if sign * line[level] > 0] for sign in (1, -1))
        if variable.is_numeric and (
            len(up) > 1 or down != ([] if up == [variable.base] else [variable.base])
        ):
            return []
        sides.append(_Sides(variable, up, down))
    weights = [one.weights() for one in sides]
    is_product = len(cells) == math.prod(map(len, weights)) and all(
        math.isclose(weight, math.prod(one.get(level, 0) for one, level in zip(weights, cell, strict=True)))
        for cell, weight in cells.items()
    )
    return sides if is_product else []
