"""The columns of a table of results: ours, and the headings of the user's annotations beside them."""

from collections.abc import Iterable

import pandas as pd

from ssrv._report.extras import EXTRAS
from ssrv._store.tables import NAME_COLUMNS, RESULT_COLUMNS
from ssrv.pl._drawing.source import Panel

_OURS = {"symbol", "caution", "lfc_shrunk", "is_ranked", *RESULT_COLUMNS} | {
    name
    for extra in EXTRAS
    if extra.item == "feature"
    for column in extra.legend
    for name in (column, f"{column}_{extra.name}")
}


def held_results(panel: Panel) -> pd.DataFrame:
    """Return the results that a contrast has. An earlier format lacks some, and a run may have one tier."""
    names = [
        name
        for name in RESULT_COLUMNS
        if name not in ("feature", *NAME_COLUMNS)
        and (panel.tested.empty or panel.tested[name].notna().any())
        and (panel.has_two_tiers or not name.endswith("_lenient"))
    ]
    is_ranked = panel.run.statistic("is_ranked", [panel.label])[0] == 1
    return panel.results[names].assign(is_ranked=is_ranked) if is_ranked.any() else panel.results[names]


def headings(names: Iterable[str]) -> dict[str, str]:
    """Give each annotation its own name as a heading, with `var_` before one that the results use too."""
    found = {name: str(name) for name in names}
    for name in [name for name in found if name in _OURS]:
        while found[name] in _OURS or list(found.values()).count(found[name]) > 1:
            found[name] = f"var_{found[name]}"
    return found
