"""What plots are drawn from: the chosen contrasts of a run, and its features by name."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral

import numpy as np
import pandas as pd
from anndata import AnnData

from ssrv._utils.arrays import Bools, Ints
from ssrv._utils.messages import unknown
from ssrv.get._run import Run
from ssrv.pl._drawing.findings import has_two_tiers, is_slope, rests_on

Names = str | Iterable[str] | None

#: A screen's whole table may not fit in memory, and a table for each contrast is slow.
_ROWS_AT_ONCE = 200_000


@dataclass(frozen=True)
class Panel:
    """One contrast, ready to be drawn."""

    run: Run
    #: Its row of `get.scale`.
    about: pd.Series
    #: Its rows of `get.results`, indexed by the features' positions, with the `name` to show and the
    #: `shade` of their colour: the strict call, or else "up_lenient" or "down_lenient" for a lenient one.
    #: `lower` and `upper` are the interval to show, which for such a call `is_lenient_interval`.
    results: pd.DataFrame

    @property
    def label(self) -> str:
        """The contrast's label."""
        return self.about["contrast"]

    @property
    def title(self) -> str:
        """The contrast as readers are shown it."""
        return self.about["title"]

    @cached_property
    def has_two_tiers(self) -> bool:
        """Whether the run has a lenient tier that can differ from the strict one."""
        return has_two_tiers(self.run)

    @cached_property
    def is_slope(self) -> bool:
        """Whether the LFCs are changes per unit of a continuous predictor."""
        return is_slope(self.run, self.label)

    @cached_property
    def tested(self) -> pd.DataFrame:
        """The rows of the tested features."""
        return self.results[self.results["call"] != "untested"]

    @cached_property
    def ranked(self) -> pd.DataFrame:
        """The tested features, by tier and then by p-value. The size of the change breaks ties."""
        rows = self.tested
        return rows.iloc[np.lexsort((-rows["lfc"].abs(), rows["pvalue"], tier(rows)))]

    def among_tested(self, positions: Ints) -> pd.DataFrame:
        """Return the rows of those of these features that were tested."""
        rows = self.results.iloc[positions]
        return rows[rows["call"] != "untested"]

    def top_calls(self, count: int, by: str = "pvalue") -> pd.DataFrame:
        """Return the calls with the least values in a column: strict ones first, up and down in turns.

        Where the features are too few for a peak, as cell types are, the others follow the calls.
        """
        is_named = (self.ranked["shade"] != "ns") | (rests_on(self.about) == "majority")
        calls = self.ranked[is_named].sort_values(by, kind="stable")
        turn = calls.groupby("shade", observed=True).cumcount().to_numpy()
        return calls.iloc[np.lexsort((turn, calls["call"] == "ns"))[:count]]


class Source:
    """A stored run, with the contrasts that were asked for and the names to show."""

    def __init__(self, adata: AnnData, key: str, contrast: Names, gene_symbols: str | None = None) -> None:
        self.run = Run(adata, key)
        labels = self.run.choose(contrast)
        #: The chosen rows of `get.scale`.
        self.contrasts = self.run.contrasts.set_index("contrast", drop=False).loc[labels]
        self._adata = adata
        self.ids = self.names = np.asarray(self.run.features.astype(str), dtype=object)
        if gene_symbols is not None:
            symbols = self.column(gene_symbols).astype(object)
            given = symbols.notna() & (symbols.astype(str).str.strip() != "")
            self.names = np.where(given, symbols.astype(str), self.ids)

    def panel(self, label: str) -> Panel:
        """Read one contrast."""
        results = _for_showing(self.run.results([label])).assign(name=self.names)
        return Panel(self.run, self.contrasts.loc[[label]].iloc[0], results)

    def in_all_contrasts(self, positions: Ints) -> pd.DataFrame:
        """Return these features' rows, like a `Panel`'s, indexed by the contrast and then the position."""
        parts = []
        for labels, results in self._batches():
            rows = np.add.outer(len(self.ids) * np.arange(len(labels)), positions).ravel()
            parts.append(results.iloc[rows].set_axis(pd.MultiIndex.from_product([labels, positions])))
        return _for_showing(pd.concat(parts))

    def strongest(self, count: int) -> Ints:
        """Return the positions of the strongest features, to which the contrasts add theirs in turns."""
        tops = []
        for labels, results in self._batches():
            # What is down against the rest is mostly another group's marker.
            against_rest = self.contrasts["against_rest"][labels].to_numpy(bool).repeat(len(self.ids))
            waits, is_untested = against_rest & (results["call"] != "up"), results["call"] == "untested"
            keys = (-results["lfc"].abs(), results["pvalue"], tier(results), waits, is_untested)
            grids = np.array(keys, float).reshape(len(keys), len(labels), -1)
            best = np.lexsort(grids)[:, :count]
            _, pvalues, tiers, _, untested = np.take_along_axis(grids, best[None], axis=2)
            turns = np.indices(best.shape)[1]
            tops.append(np.array([best, pvalues, turns, tiers])[:, untested == 0])
        positions, *ranks = np.hstack(tops)
        # Of more contrasts than rows, those with the strongest evidence get their turn, and not the first.
        return pd.unique(positions[np.lexsort(ranks)].astype(np.int64))[:count]

    def _batches(self) -> Iterator[tuple[list[str], pd.DataFrame]]:
        labels, step = list(self.contrasts.index), max(_ROWS_AT_ONCE // max(len(self.ids), 1), 1)
        for start in range(0, len(labels), step):
            yield labels[start : start + step], self.run.results(labels[start : start + step])

    def locate(self, features: Names) -> Ints | None:
        """Return the positions of the features with these symbols or names, in the order given."""
        if features is None:
            return None
        if not isinstance(features, Iterable):
            raise TypeError(f"`features` takes names, not {features!r}. For the top ones, use `n_features`.")
        symbols, ids = pd.Index(self.names), pd.Index(self.ids)
        positions: list[int] = []
        for name in [features] if isinstance(features, str) else map(str, features):
            if name not in symbols and name not in ids:
                raise KeyError(unknown("feature", name, self.names))
            positions.extend((symbols if name in symbols else ids).get_indexer_for([name]))
        return np.array(list(dict.fromkeys(positions)), dtype=np.int64)

    def select(self, features: str | Iterable[str] | Bools) -> Ints:
        """Return the positions given by a boolean column of `var`, a boolean array, or names."""
        values = pd.Series(self.column(features) if isinstance(features, str) else list(features))
        if pd.api.types.infer_dtype(values.astype(object).dropna()) != "boolean":
            if isinstance(features, str):
                raise ValueError(f"var[{features!r}] must be a boolean column. Or give a list of names.")
            return np.asarray(self.locate(values))
        if len(values) != len(self.ids):
            raise ValueError(f"Got {len(values):,} booleans for {len(self.ids):,} features. Give one each.")
        return np.flatnonzero(values.astype("boolean").fillna(False))

    def column(self, name: str) -> pd.Series:
        """Return a column of `var`, indexed by the features' positions."""
        if name not in self._adata.var.columns:
            raise KeyError(unknown("column of var", name, self._adata.var.columns))
        return pd.Series(np.asarray(self._adata.var[name], dtype=object))


def _for_showing(results: pd.DataFrame) -> pd.DataFrame:
    """Add the columns that `Panel.results` describes, but for the names."""
    call, lenient = (results[name].to_numpy(object) for name in ("call", "call_lenient"))
    shades = call.copy()
    for side in ("up", "down"):
        shades[(call == "ns") & (lenient == side)] = f"{side}_lenient"
    # Files from before format 3 lack the lenient tier's interval.
    is_lenient = (shades != call) & results["lfc_lower_lenient"].notna().to_numpy()
    ends = {
        end: np.where(is_lenient, results[f"lfc_{end}_lenient"], results[f"lfc_{end}"])
        for end in ("lower", "upper")
    }
    return results.assign(shade=pd.Categorical(shades), is_lenient_interval=is_lenient, **ends)


def tier(rows: pd.DataFrame) -> Ints:
    """Give results 0 for a strict call, 1 for a call of the lenient tier alone, and 2 for none."""
    is_strict, is_lenient = (rows[name].isin(["up", "down"]) for name in ("call", "call_lenient"))
    return np.select([is_strict, is_lenient], [0, 1], 2)


def check_count(n_features: int, least: int = 0) -> None:
    """Refuse an `n_features` that is no count."""
    if isinstance(n_features, bool) or not isinstance(n_features, Integral) or n_features < least:
        raise ValueError(f"`n_features` must be a whole number of at least {least}, not {n_features!r}.")
