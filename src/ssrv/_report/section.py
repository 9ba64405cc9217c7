"""What the report shows of each contrast, and of the replicates that contrasts may share."""

from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData

from ssrv._report import figures, tables
from ssrv._report.wording import cautions_of, doubt_in_brief, meaning_of, size_of, stored_cautions
from ssrv._utils.arrays import Ints
from ssrv.pl._drawing import findings
from ssrv.pl._drawing.replicates import Replicates
from ssrv.pl._drawing.source import Panel
from ssrv.pl._drawing.style import SHADES

_MOST_REPLICATES_LISTED = 100
_IN_FORMAT_1 = (
    "The replicates cannot be shown, because an earlier version of ssrv made this result and did not keep "
    "them."
)
_COUNTS_ARE_GONE = (
    "The replicates' abundances cannot be shown, because the counts were removed or changed between the fit "
    "and the writing of this report. The results do not depend on that."
)
_NOT_PLOTTED = "The report holds the replicates only of the contrasts that it plots."


@dataclass(frozen=True)
class Section:
    """One contrast's part of the page."""

    #: Its row of `get.scale`.
    about: pd.Series
    #: The numbers of features that the AnnData has now, by their shade: "up", "up_lenient" and so on.
    calls: pd.Series
    least_change: str
    is_plotted: bool
    plots: list[figures.Plot]
    #: How many features its table lists at most, and their positions if that is not all.
    most_listed: int
    kept: Ints | None
    #: What the reader is told where the abundances are missing, and what the writer is told, with a remedy.
    missing: str
    fault: str
    #: What the page's script needs.
    data: dict[str, Any]

    @property
    def meaning(self) -> str:
        """What it stands for, if its title does not say."""
        return meaning_of(self.about)

    @property
    def size(self) -> list[str]:
        """The numbers of replicates, pairs and so on."""
        return size_of(self.about)

    @property
    def cautions(self) -> list[str]:
        """What the fit warned of, apart from the scale."""
        return stored_cautions(self.about)

    @property
    def tone(self) -> str:
        """The class that colours the verdict on its scale."""
        return self.about["verdict"] if findings.rests_on(self.about) else "unused"


@dataclass(frozen=True)
class Cohort:
    """Replicates in their groups. The contrasts of one design may all have the same, which are shown once."""

    title: str
    #: The places of its contrasts in the report.
    contrasts: list[int]
    plot: figures.Plot | None
    #: Rows of `get.replicates`, and those of its columns that hold hidden factors.
    rows: list[dict[Any, Any]]
    factors: list[str]


class SectionReader:
    """Draws and packs one contrast after another, with the counts of at most so many features."""

    def __init__(self, adata: AnnData, key: str, most_counted: int) -> None:
        self._adata, self._key, self._most_counted = adata, key, most_counted
        self.sections: list[Section] = []
        self.cohorts: dict[tuple[str, str], Cohort] = {}

    def add(self, panel: Panel, is_plotted: bool, most_listed: int) -> None:
        """Add a contrast, with the results of at most so many features."""
        about, replicates, missing, fault = panel.about, None, "", ""
        if not panel.run.has_replicates:
            missing = _IN_FORMAT_1
        elif not is_plotted:
            missing = _NOT_PLOTTED
        else:
            try:
                replicates = Replicates.read(self._adata, panel)
            except (ValueError, OSError) as error:
                missing, fault = _COUNTS_ARE_GONE, str(error)
            self._join_cohort(panel, replicates)
        plots = figures.of_contrast(self._adata, self._key, panel) if is_plotted else []
        kept = tables.strongest(panel, most_listed)
        data = {
            "label": about["title"],
            "sides": [about["down_means"], about["up_means"]],
            "cautions": cautions_of(about),
            "doubt": doubt_in_brief(about),
            "isSlope": panel.is_slope,
            "isPatchy": _is_patchy(panel),
            "table": tables.pack_results(panel, kept),
            "replicates": replicates and tables.pack_replicates(replicates, self._most_counted),
            "missing": missing,
            "volcano": next((asdict(plot.frame) for plot in plots if plot.frame), None),
        }
        calls = panel.results["shade"].value_counts().reindex([*SHADES, "untested"], fill_value=0)
        least = findings.smallest_strict_change(about, panel.is_slope) if panel.has_two_tiers else ""
        self.sections.append(
            Section(about, calls, least, is_plotted, plots, most_listed, kept, missing, fault, data)
        )

    def _join_cohort(self, panel: Panel, replicates: Replicates | None) -> None:
        table = panel.run.replicates([panel.label])
        factors = [name for name in panel.run.factor_columns if table[name].notna().all()]
        # Weights are no part of the key: they differ a little with the features that a contrast tests.
        shown = table[["replicate", "group", "flag", *factors]].round(1)
        if (key := (panel.about["split"], shown.to_csv(index=False))) not in self.cohorts:
            title = panel.about["split"] or "The replicates"
            plot = None
            if replicates is not None:  # Its title must suit any contrast that joins it.
                about = panel.about.copy()
                about["title"] = title
                plot = figures.of_replicates(replace(replicates, panel=replace(panel, about=about)))
            self.cohorts[key] = Cohort(title, [], plot, _listed(table), factors)
        self.cohorts[key].contrasts.append(len(self.sections))


def _listed(table: pd.DataFrame) -> list[dict[Any, Any]]:
    """Return the flagged replicates and then the others. Of very many, those of least weight are listed."""
    kept = np.lexsort((table["weight"], table["flag"] == ""))[:_MOST_REPLICATES_LISTED]
    table = table.iloc[np.sort(kept)]
    return table.iloc[np.argsort((table["flag"] == "").to_numpy(), kind="stable")].to_dict("records")


def _is_patchy(panel: Panel) -> bool:
    """Tell whether prevalence deserves a column: a tenth of the features is often absent on both sides."""
    shares = panel.tested[["prevalence_group", "prevalence_reference"]].max(axis=1)
    return bool((shares < 0.9).mean() > 0.1)
