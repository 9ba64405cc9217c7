"""The manual's page: the text of manual.md, with every number and verdict taken from a run."""

import textwrap
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from benchmarks import quoted
from benchmarks.cases import studies
from benchmarks.cases.designed import UNEQUAL
from benchmarks.cases.ordinary import NOISY
from benchmarks.findings import Check, Section, Table, Win
from benchmarks.pages import figures, markdown
from benchmarks.pages.readme import waiting_table
from benchmarks.pages.results import machine
from benchmarks.summaries import fdr_and_power

#: The table of each `Values` that the suites yield, by its name.
Tables = Mapping[str, pd.DataFrame]

_METHODS = ("strict", "lenient", "limma-voom", "edgeR")
_SCENARIOS = ("baseline", "65% changed", "20 samples", "depth 10,000")
#: The suites whose first table the page shows as it is.
_SHOWN = ("composition", "gene_sets", "compare", "factors")
_COHORT_METHODS = ("strict", "lenient", "limma-voom", "Wilcoxon", "ANCOM-BC", "LinDA")
_CONTRASTS = {
    studies.AIRWAY.name: "Airway cells, dexamethasone, 4 v 4",
    studies.MAMMARY.name: "Mammary gland, lactation, 2 v 2",
    studies.MACROPHAGES.name: "Macrophages, interferon, 6 pairs",
    studies.CERVICAL.name: "Cervical tumours, 29 v 29",
    studies.B_CELLS.name: "B cells, interferon, paired donors",
}
_TRUTHS = {
    studies.CRISPR.name: "CRISPR screen, essential genes",
    studies.SELEX.name: "SELEX, active variants",
    studies.VANDEPUTTE.name: "Crohn's disease, genera that change by cell counts",
}


def manual_page(sections: list[Section], values: Tables) -> str:
    wins = {section.name: section.all(Win) for section in sections}
    text = Path(__file__).with_suffix(".md").read_text(encoding="utf-8")
    text = text.format(
        score=markdown.score([check for section in sections for check in section.all(Check)]),
        **_ordinary(values),
        **_tables(values),
        **_other_designs(values),
        **_cohorts(values),
        **{section.name: _first_table(section) for section in sections if section.name in _SHOWN},
        ordinary_wins=power_wins_in_words(wins["ordinary"]),
        one_sided_wins=power_wins_in_words(wins["planted"] + wins["scenarios"]),
        cohort_wins=power_wins_in_words(wins["cohorts"]),
        speed_wins=_speed_wins_in_words(wins["waiting"] + wins["speed"] + wins["screen"]),
        machine=machine(),
        waiting=waiting_table(values["waiting"]),
        atlas_seconds=markdown.seconds(values["atlas"].loc["seconds", "backed"]),
        atlas_gib=values["atlas"].loc["peak", "backed"],
        missed=missed_targets(sections),
    )
    return "\n\n".join(map(_wrapped, text.strip().split("\n\n"))) + "\n"


def manual_figures(values: Tables) -> dict[str, bytes]:
    screen = values["screen"]["seconds"]
    tasks = {
        "Bulk RNA-seq (airway): 8 samples": values["speed"]["airway"].drop("NumPy baseline"),
        "Perturb-seq screen: 500 targets, 60,000 cells": screen[~screen.index.str.endswith("one core")],
    }
    return {
        "ordinary": figures.power_and_fdr(values["ordinary"], _METHODS),
        "planted": figures.power_and_fdr(values["planted"], [*_METHODS, "ANCOM-BC"]),
        "speed": figures.run_times(tasks),
    }


def missed_targets(sections: list[Section]) -> str:
    rows = [
        {"What": check.what, "Target": check.target, "Measured": check.measured}
        for check in markdown.unmet(sections)
    ]
    return markdown.table(rows) if rows else "No target is missed."


def power_wins_in_words(wins: list[Win]) -> str:
    over_both = [f'"{win.case}" ({win.peers}, against {win.ssrv})' for win in wins if win.over_both_tiers]
    n_over_strict = len({win.case for win in wins} - {win.case for win in wins if win.over_both_tiers})
    words = (
        f"A peer has more power than both tiers in {_listed(over_both)}."
        if over_both
        else "No peer has clearly more power than the lenient tier."
    )
    if n_over_strict:
        cases = f"{n_over_strict} {'other ' * bool(over_both)}case{'s' * (n_over_strict > 1)}"
        words += f" In {cases}, a peer has more than the strict tier."
    return words


def _speed_wins_in_words(wins: list[Win]) -> str:
    faster = [f'"{win.case}" ({win.peers} seconds, against {win.ssrv})' for win in wins]
    return f"A peer is faster in {_listed(faster)}." if faster else "No peer is faster on these tasks."


def _wrapped(block: str) -> str:
    """Wrap a paragraph again, now that it is filled in. Tables, lists and code stay as they are."""
    if not block.lstrip("*`")[0].isalpha() or block.startswith("```"):
        return block
    return textwrap.fill(block, 120, break_long_words=False, break_on_hyphens=False)


def _listed(items: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def _of(means: pd.DataFrame, method: str) -> pd.DataFrame:
    return means.xs(method, level=1)


def _ordinary(values: Tables) -> dict[str, object]:
    means, many = values["ordinary"], values["ordinary, many splits"]

    def overall(score: str, spec: str) -> str:
        names = ["the strict tier", "the lenient tier", *_METHODS[2:]]
        pairs = zip(_METHODS, names, strict=True)
        return _listed([f"{_of(means, method)[score].mean():{spec}} for {name}" for method, name in pairs])

    return {
        "ordinary_splits": int(means["replicates"].min()),
        "ordinary_power": overall("power", ".2f"),
        "ordinary_fdr": overall("fdr", ".3f"),
        "noisy_lenient": means.loc[(NOISY, "lenient"), "power"],
        "noisy_edger": means.loc[(NOISY, "edgeR"), "power"],
        "many_splits": int(many["replicates"].min()),
        "many_strict": _of(many, "strict")["fdr"].max(),
        "many_lenient": _of(many, "lenient")["fdr"].max(),
    }


def _tables(values: Tables) -> dict[str, str]:
    scenarios = [
        {"Simulation": case}
        | {
            markdown.method(method): fdr_and_power(*values["scenarios"].loc[(case, method), ["fdr", "power"]])
            for method in (*_METHODS[:3], "ANCOM-BC")
        }
        | {"LinDA": fdr_and_power(*quoted.SCENARIOS["LinDA"][case])}
        for case in _SCENARIOS
    ]
    nulls = {markdown.method(method): _of(values["nulls"], method) for method in _METHODS}
    null_rows = [
        {"": "Splits with a call"} | {name: f"{one['any_call'].mean():.1%}" for name, one in nulls.items()},
        {"": "Splits tried"} | {name: f"{one['replicates'].sum():,.0f}" for name, one in nulls.items()},
    ]
    # Both suites fit SELEX. The one that tries many seeds has the say.
    real = values["studies"].combine_first(values["contrasts"])

    def calls(heading: str, names: Mapping[str, str], form: str) -> str:
        rows = [
            {heading: words} | {markdown.method(m): form.format(**real.loc[name, m]) for m in _METHODS}
            for name, words in names.items()
        ]
        return markdown.table(rows)

    return {
        "scenarios": markdown.table(scenarios),
        "nulls": markdown.table(null_rows),
        "contrasts": calls("Contrast", _CONTRASTS, "{calls:,.0f}"),
        "truths": calls("Study, and its truth", _TRUTHS, "{true:,.0f} ({false:,.0f})"),
    }


def _cohorts(values: Tables) -> dict[str, str]:
    planted, nulls = values["cohorts"], values["cohort_nulls"]
    methods = [method for method in _COHORT_METHODS if method in planted.index.unique(1)]

    def rates(case: str, method: str) -> str:
        is_run = (case, method) in planted.index
        return fdr_and_power(*planted.loc[(case, method), ["fdr", "power"]]) if is_run else "not run"

    rows = [
        {"Cohort": case} | {markdown.method(method): rates(case, method) for method in methods}
        for case in planted.index.unique(0)
    ]
    called = nulls["any_call"].groupby(level=1).mean()
    shares = {markdown.method(m): f"{called[m]:.0%}" if m in called else "not run" for m in methods}
    return {"cohorts": markdown.table([*rows, {"Cohort": "Nothing changes"} | shares])}


def _first_table(section: Section) -> str:
    table = section.all(Table)[0]
    return f"{table.caption}\n\n{markdown.table(table.rows)}"


def _other_designs(values: Tables) -> dict[str, object]:
    designs, intervals = _of(values["designs"], "strict"), _of(values["intervals"], "strict")
    joint = _of(values["time courses"], "joint test")

    def span(shares: pd.Series) -> str:
        return " to ".join(dict.fromkeys(f"{share:.0%}" for share in (shares.min(), shares.max())))

    return {
        "designs_fdr": designs["fdr"].max(),
        "unequal_power": designs.loc[UNEQUAL.name, "power"],
        "joint_fdr": joint["fdr"].max(),
        "joint_power": joint["power"].mean(),
        "limma_power": _of(values["time courses"], "limma, true totals")["power"].mean(),
        "coverage": intervals["coverage"].min(),
        "coverage_changed": intervals["coverage_changed"].min(),
        "swaps_found": span(values["swaps"]["found"]),
        "swaps_named": span(values["swaps"]["named"]),
    }
