"""A design from a formula. This is the only place where the user's text is evaluated."""

import ast
import builtins
import re
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData

from ssrv._design.predictors import INTERCEPT, Coefficient, Part, Predictors, find_patterns, values_at
from ssrv._utils.arrays import Ints
from ssrv._utils.columns import Column, read_column
from ssrv._utils.messages import unknown

_CALL = re.compile(r"""`[^`]*`|'[^']*'|"[^"]*"|([\w.]+)\(""")
#: What to write in place of the functions that R's formulas use.
_IN_R = {
    **dict.fromkeys(["factor", "as.factor", "ordered"], "Write C(time) to fit a column time as categories."),
    "relevel": "Use `groupby` with `reference`, or write C(group, contr.treatment('b')) for the baseline b.",
    "ns": "Write cr(time, df=3, constraints='center') for a natural spline.",
    "as.numeric": "A column of numbers is fitted as a line as it stands.",
    "interaction": "Write a:b for the combinations of a and b.",
    "offset": "Library sizes need no offset. Lengths go in `length_key`, and loads in `ssrv.scale.Measured`.",
}


class Formula:
    """A parsed formula, and the columns of `obs` that it reads."""

    def __init__(self, adata: AnnData, text: str) -> None:
        import formulaic

        self._text = text
        for name in _CALL.findall(text):
            if name in _IN_R:
                raise KeyError(f"The function {name!r} is R's, and is unknown here. {_IN_R[name]}")
        try:
            parsed = formulaic.Formula(text)
        except (formulaic.errors.FormulaicError, SyntaxError) as error:
            raise self._failure(error) from None
        if not isinstance(parsed, formulaic.SimpleFormula) or not len(parsed):
            raise ValueError(
                f"`design` takes the right-hand side alone, such as '~ batch + dose', not {text!r}."
            )
        self._parsed = parsed
        known = list(adata.obs.columns)
        self._sources = {
            term: [name for factor in term.factors for name in _columns_read(factor, known)]
            for term in parsed
        }
        names = dict.fromkeys(name for sources in self._sources.values() for name in sources)
        self.columns = [read_column(adata, name) for name in names]

    def evaluate(self, rows: Ints, n_rows: int, sample: Column | None) -> Predictors:
        """Evaluate once for all splits, so that a coefficient means the same in each.

        Means, knots and the like are taken over `rows`. With a `sample`, each of its combinations of the
        variables counts once, so that they do not depend on how many cells it gave.
        """
        from formulaic.errors import DataMismatchWarning

        codes = [column.codes for column in self.columns]
        examples, pattern_of = find_patterns(
            codes if sample is None else [*codes, sample.codes], rows, n_rows
        )
        counted = rows if sample is None else examples
        table = pd.DataFrame(
            {one.name: values_at(one, counted) for one in self.columns}, range(counted.size), copy=False
        )
        try:
            # What is not finite gets its own error. A level that `C(levels=...)` omits would join the first.
            with (
                np.errstate(all="ignore"),
                warnings.catch_warnings(action="error", category=DataMismatchWarning),
            ):
                matrix = self._matrix(table, np.searchsorted(counted, examples), pattern_of[counted])
                if matrix is None:  # It tells equal rows apart, as a running sum does.
                    pattern_of[rows] = np.arange(rows.size)
                    matrix = self._matrix(table, pattern_of[rows], pattern_of[rows])
            patterns = np.asarray(matrix, float)
        except Exception as error:  # A formula is code, and can fail in any way.
            raise self._failure(error) from error
        spec = matrix.model_spec
        coefficients = [
            INTERCEPT
            if name == "Intercept"
            else Coefficient(name, str(term), frozenset(self._sources[term]), parts)
            for term, _, names in spec.structure
            for name, parts in zip(names, _parts(term, names, spec.encoder_state), strict=True)
        ]
        return Predictors(coefficients, patterns, pattern_of)

    def _matrix(self, table: pd.DataFrame, examples: Ints, pattern_of: Ints) -> Any:
        """Return the model matrix of the `examples` among the table's rows, if they can stand for the others.

        Only the functions see every row, one function at a time. The wide part, in which categories and
        interactions get their columns, is made for the examples alone.
        """
        from formulaic import ModelSpec, SimpleFormula
        from formulaic.parser.types import Factor, Term
        from formulaic.transforms import TRANSFORMS
        from formulaic.utils.layered_mapping import LayeredMapping
        from formulaic.utils.stateful_transforms import stateful_eval

        columns = LayeredMapping(dict(table.items()), name="data")
        names, spec = LayeredMapping(columns, TRANSFORMS), ModelSpec(formula=[], output="numpy")
        computed = {}
        for factor in dict.fromkeys(factor for term in self._parsed for factor in term.factors):
            if factor.eval_method.value == "python":
                values = stateful_eval(factor.expr, names, {factor.expr: factor.metadata}, {}, spec)
                if examples.size < len(table) and not _is_alike(values, examples[pattern_of]):
                    return None
                computed[factor.expr] = _taken(values, examples)
        terms = [
            Term(
                Factor(one.expr, eval_method="lookup") if one.expr in computed else one
                for one in term.factors
            )
            for term in self._parsed
        ]
        return SimpleFormula(terms, _ordering="none").get_model_matrix(
            table.iloc[examples].reset_index(drop=True), context=computed, na_action="ignore", output="numpy"
        )

    def _failure(self, error: Exception) -> ValueError:
        cause = str(error).partition("\n")[0]
        hint = "A column whose name is no identifier goes in backticks."
        if "%in%" in self._text or "::" in self._text:
            hint = "R's a %in% b is written b:a, and a function takes no name of a package."
        if re.search(r"\(\s*1\s*\|", self._text):
            hint = "A random intercept is not part of the formula: name its column in `subject_key`."
        return ValueError(f"The formula {self._text!r} does not work: {cause} ({hint})")


def _parts(term: Any, names: list[str], encodings: dict[str, Any]) -> list[tuple[Part, ...]]:
    """Read the names of a term's coefficients, such as `strain[T.mutant]:dose`, back into their parts."""
    factors = [factor.expr for factor in term.factors]
    layout = re.compile("".join(rf"(?:({re.escape(one)}(?:\[.*?\])?)(?::|$))?" for one in factors), re.DOTALL)
    read = [found.groups("") if (found := layout.fullmatch(name)) else [""] * len(factors) for name in names]
    known: dict[str, Part] = {}
    for at, factor in enumerate(factors):
        columns = {one[at] for one in read if one[at]}
        levels = [str(level) for level in encodings.get(factor, (None, {}))[1].get("categories", ())]
        name = found[1] if (found := re.fullmatch(r"C\(`?(\w+)`?(,.*)?\)", factor)) else factor
        # Splines, and levels that are coded in another way than against a baseline, count as numbers.
        known |= {column: Part(factor, column, "0", is_numeric=True) for column in columns}
        if all(f"{factor}[{level}]" in columns for level in levels):
            known |= {f"{factor}[{level}]": Part(name, level, None) for level in levels}
        if len(bases := [level for level in levels if f"{factor}[T.{level}]" not in columns]) == 1:
            known |= {f"{factor}[T.{level}]": Part(name, level, bases[0]) for level in levels}
    return [tuple(known[column] for column in one if column) for one in read]


def _taken(values: Any, rows: Ints) -> Any:
    """Return some rows of what a formula's function gave, with formulaic's notes on how to code them."""
    from formulaic import FactorValues

    if isinstance(values, FactorValues):
        return FactorValues(_taken(values.__wrapped__, rows), metadata=values.__formulaic_metadata__)
    if isinstance(values, dict):
        return {name: _taken(part, rows) for name, part in values.items()}
    if isinstance(values, pd.Series | pd.DataFrame):
        return values.iloc[rows].reset_index(drop=True)
    if isinstance(values, list | tuple):
        values = np.asarray(values)
    return values[rows] if np.ndim(values) else values


def _is_alike(values: Any, example_of: Ints) -> bool:
    """Say whether each row of what a formula's function gave equals that of its example."""
    values = getattr(values, "__wrapped__", values)
    if isinstance(values, dict | pd.DataFrame):
        return all(_is_alike(part, example_of) for _, part in values.items())
    if np.ndim(values) != 1:
        return np.ndim(values) == 0 or all(_is_alike(part, example_of) for part in np.transpose(values))
    series = pd.Series(values, copy=False)
    numbers = series.to_numpy(float) if series.dtype.kind == "f" else pd.factorize(series)[0]
    return np.allclose(numbers, numbers[example_of], rtol=1e-10, atol=1e-14, equal_nan=True)


def _columns_read(factor: Any, known: list[str]) -> Iterator[str]:
    """Yield the columns of `obs` that a factor reads, and raise for a name that stands for nothing."""
    from formulaic.transforms import TRANSFORMS
    from formulaic.utils.code import sanitize_variable_names

    if factor.eval_method.value == "lookup":
        yield factor.expr
    if factor.eval_method.value != "python":
        return
    quoted: dict[str, str] = {}
    nodes = list(ast.walk(ast.parse(sanitize_variable_names(factor.expr, {}, quoted).strip(), mode="eval")))
    called = [node.func for node in nodes if isinstance(node, ast.Call)]
    for node in nodes:
        match node:
            case ast.Call(func=ast.Name(id="Q"), args=[ast.Constant(value=str(name))]):
                yield name
            case ast.Name(id=name) if node not in called and quoted.get(name, name) in known:
                yield quoted.get(name, name)
            case ast.Name(id=name) if name not in TRANSFORMS and not hasattr(builtins, name):
                kind, choices = ("function", TRANSFORMS) if node in called else ("`obs` column", known)
                raise KeyError(unknown(kind, quoted.get(name, name), choices))
