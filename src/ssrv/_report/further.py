"""What the report shows of each further test: a line for each part, the plots, and the packed tables."""

from dataclasses import dataclass, replace
from typing import Any

import pandas as pd
from anndata import AnnData

from ssrv._report import figures, tables
from ssrv._report.extras import Extra, read_extras
from ssrv._report.section import Section
from ssrv._report.wording import for_reader
from ssrv.pl._compare import without_mirrors
from ssrv.pl._drawing.source import Source


@dataclass(frozen=True)
class Part:
    """The test in one split or contrast."""

    name: str
    n_tested: int
    n_calls: int
    #: The place in the report of the first contrast that shows it.
    first_contrast: int
    packed: str
    #: Whether it only repeats another part, as the second of two compared contrasts does.
    is_mirror: bool = False


@dataclass(frozen=True)
class FurtherTest:
    """One extra table's share of the page."""

    extra: Extra
    #: By their values in the column `extra.part`.
    parts: dict[str, Part]
    #: The parts in which the test could not be made, with the reasons.
    failures: dict[str, str]
    plots: list[figures.Plot]

    @property
    def joins_features(self) -> bool:
        """Whether its columns join the table of features. Otherwise it has a table of its own."""
        return self.extra.item == "feature"

    @property
    def table_id(self) -> str:
        """The id of the element that lists its rows."""
        return "features" if self.joins_features else f"{self.extra.item}s"

    @property
    def filter(self) -> str:
        """The value of that table's menu that lists its calls."""
        return _key(self.extra, "qvalue") if self.joins_features else "up down"

    @property
    def titles(self) -> list[tuple[str, str]]:
        """The keys and headings of the columns that are shown."""
        return [(_key(self.extra, column), title) for column, title in self.extra.shown.items()]

    def data(self, sections: list[Section]) -> dict[str, Any]:
        """Return what the page's script needs. `partOf` gives each contrast's place among the parts."""
        places = {name: place for place, name in enumerate(self.parts)}
        return {
            "id": self.table_id,
            "item": self.extra.item,
            "title": self.extra.title,
            "titles": self.titles,
            "parts": [part.packed for part in self.parts.values()],
            "partOf": [places.get(section.about[self.extra.part]) for section in sections],
        }


def read_further_tests(adata: AnnData, source: Source, sections: list[Section]) -> list[FurtherTest]:
    """Count, draw and pack the run's extra tables."""
    tests = []
    for extra, table, failures in read_extras(adata, source):
        rows_of = dict(list(table.groupby(extra.part, observed=True))) if len(table) else {}
        parts: dict[str, Part] = {}
        for place, section in enumerate(sections):
            if (name := section.about[extra.part]) in rows_of and name not in parts:
                parts[name] = _part(extra, rows_of[name], section, place, source.run.params["fdr"])
        if extra.name == "compare":
            for name in set(parts) - set(without_mirrors(source.run, list(parts))):
                parts[name] = replace(parts[name], is_mirror=True)
        plots = [figures.of_gene_sets(source)] if extra.name == "gene_sets" and parts else []
        tests.append(FurtherTest(extra, parts, {a: for_reader(b) for a, b in failures.items()}, plots))
    return tests


def _part(extra: Extra, rows: pd.DataFrame, section: Section, place: int, fdr: float) -> Part:
    qvalues, kept = rows["qvalue"], None
    if extra.item == "feature":
        # The contrast's own table has the LFC.
        columns = [one for one in rows.columns if one.startswith(("pvalue", "qvalue")) or one in extra.shown]
        kept = section.kept if extra.part == "contrast" else None
        rows = rows[columns] if kept is None else rows[columns].iloc[kept]
    else:
        rows = rows.drop(columns=extra.part)
        rows = rows if section.is_plotted else rows.nsmallest(section.most_listed, "pvalue")
    packed = tables.pack_table(rows.rename(columns=lambda column: _key(extra, column)), kept)
    name = section.about["title" if extra.part == "contrast" else extra.part]
    return Part(name, qvalues.count(), (qvalues < fdr).sum(), place, packed)


def _key(extra: Extra, column: str) -> str:
    return f"{column}_{extra.name}" if extra.item == "feature" else column
