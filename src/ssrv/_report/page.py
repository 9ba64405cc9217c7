"""The page: gathers the parts of the report and fills its template."""

from collections.abc import Iterable
from typing import Any

from anndata import AnnData

from ssrv._counts.cell_counts import holds_cell_counts
from ssrv._model.majority import MAJORITY_SIZES
from ssrv._report import figures, methods, tables
from ssrv._report.checks import read_checks
from ssrv._report.further import FurtherTest, read_further_tests
from ssrv._report.headings import headings
from ssrv._report.layout import fill
from ssrv._report.section import Cohort, Section, SectionReader
from ssrv._report.wording import POOLED, assumption_of, for_reader
from ssrv._utils.messages import progress_bar, warn
from ssrv.get._run import Run
from ssrv.pl._drawing import findings
from ssrv.pl._drawing.source import Names, Source
from ssrv.pl._drawing.style import SHADES
from ssrv.scale import Hybrid

#: Plots take most of the time, and their size does not shrink with the data.
_MOST_PLOTTED = 50
#: The rows of the plotted contrasts' tables, which are whole.
_MOST_ROWS = 10_000_000
#: The other contrasts share this many rows, and the plotted ones this many counts. Each is 20 to 25 MB.
_SHARED_ROWS = 500_000
_SHARED_COUNTS = 10_000_000
_SCRIPTS = ("spreadsheet.js", "feature.js", "table.js", "report.js")


def render(
    adata: AnnData,
    *,
    key: str,
    contrast: Names,
    gene_symbols: str | None,
    feature_columns: Iterable[str],
    title: str,
) -> str:
    """Return the report's HTML."""
    source = Source(adata, key, contrast, gene_symbols)
    if len(source.contrasts) > _MOST_PLOTTED:  # A screen's few hits would be lost among the others.
        by_calls = ["n_calls", "n_calls_lenient"]
        source.contrasts = source.contrasts.sort_values(by_calls, ascending=False, kind="stable")
    run, counts_cells = source.run, holds_cell_counts(adata)
    annotations = headings(feature_columns)
    packed_annotations = tables.pack_annotations([source.column(name) for name in annotations])
    sections, cohorts = _sections(adata, key, source)
    further = read_further_tests(adata, source, sections)
    joined = [test for test in further if test.joins_features and test.parts]
    has_two_tiers = findings.has_two_tiers(run)
    overview = figures.of_all(source)
    if counts_cells and not any(section.missing for section in sections):
        overview.append(figures.of_cell_types(adata, source))
    data = {
        "features": list(source.ids),
        "symbols": None if gene_symbols is None else list(source.names),
        "headings": list(annotations.values()),
        "annotations": packed_annotations,
        "titles": _titles(has_two_tiers, joined),
        "contrasts": [section.data for section in sections],
        "extras": [test.data(sections) for test in further],
        "hasTwoTiers": has_two_tiers,
        "fdr": run.params["fdr"],
        "threshold": run.params["lfc_threshold"],
        "colours": SHADES,
    }
    (down, up), *other_sides = source.contrasts[["down_means", "up_means"]].drop_duplicates().to_numpy()
    return fill(
        "report.html",
        _SCRIPTS,
        title=title,
        run=run,
        parameters=_parameters(run),
        has_two_tiers=has_two_tiers,
        counts_cells=counts_cells,
        n_features=len(source.ids),
        n_plotted=sum(section.is_plotted for section in sections),
        direction="" if other_sides else f"Up means {up}, and down means {down}.",
        assumption=assumption_of(sections[0].about, counts_cells),
        pooled=POOLED,
        checks=read_checks(source),
        skipped=[(row["title"], for_reader(row["reason"])) for _, row in run.skipped.iterrows()],
        sections=sections,
        cohorts=cohorts,
        overview=overview,
        further=further,
        filters=_filters(has_two_tiers, joined),
        methods=methods.describe(run, counts_cells),
        citation=methods.CITATION,
        data=data,
    )


def _parameters(run: Run) -> dict[str, Any]:
    """Return the arguments that repeat the fit. The default is stored as `Hybrid()`, which it mostly is."""
    few_on_peak = run.contrasts["n_tested"].isin(MAJORITY_SIZES) & (run.contrasts["arm"] != "majority")
    is_default = run.params["scale_model"] == repr(Hybrid()) and not few_on_peak.any()
    return run.params | ({"scale_model": "auto"} if is_default else {})


def _sections(adata: AnnData, key: str, source: Source) -> tuple[list[Section], list[Cohort]]:
    plotted = source.contrasts.head(_MOST_PLOTTED)
    n_features, n_others = len(source.ids), len(source.contrasts) - len(plotted)
    if (n_rows := len(plotted) * n_features) > _MOST_ROWS:
        raise ValueError(
            f"The report would hold {n_rows:,} rows, and its limit is {_MOST_ROWS:,}. Choose fewer contrasts "
            "with `contrast`, or subset the features."
        )
    reader = SectionReader(adata, key, max(_SHARED_COUNTS // max(int(plotted["n_replicates"].sum()), 1), 1))
    with progress_bar(len(plotted)) as advance:
        for label in source.contrasts.index:
            is_plotted = label in plotted.index
            most_listed = n_features if is_plotted else max(_SHARED_ROWS // n_others, 1)
            reader.add(source.panel(label), is_plotted, most_listed)
            advance(is_plotted)
    if fault := next((one.fault for one in reader.sections if one.fault), None):
        warn(f"The report cannot show the replicates' abundances. {fault}")
    return reader.sections, list(reader.cohorts.values())


def _titles(has_two_tiers: bool, joined: list[FurtherTest]) -> list[tuple[str, str]]:
    """List the keys and headings of the table of features. A lower end stands for its whole interval."""
    tiers = {"lfc_lower": "95% interval", "pvalue": "p-value", "qvalue": "q-value"}
    if has_two_tiers:
        tiers = {"lfc_lower": "Strict interval", "qvalue": "Strict q"}
        tiers |= {"lfc_lower_lenient": "Lenient interval", "qvalue_lenient": "Lenient q"}
    return [
        *{"shade": "Call", "lfc": "log₂ fold change", **tiers}.items(),
        *(entry for test in joined for entry in test.titles),
        *{"prevalence_group": "Present in", "mean_count": "Mean count"}.items(),
    ]


def _filters(has_two_tiers: bool, joined: list[FurtherTest]) -> dict[str, str]:
    """Return the menu of the table of features. A value lists shades, or names a column of q-values."""
    calls = {"Called": "up down", "Up": "up", "Down": "down"}
    if has_two_tiers:
        calls = {"Strict calls": "up down", "Strict, up": "up", "Strict, down": "down"}
        calls["Lenient calls"] = "up down up_lenient down_lenient"
        calls |= {"Lenient, up": "up up_lenient", "Lenient, down": "down down_lenient"}
    tested = " ".join(SHADES)
    further = {test.extra.finding.capitalize(): test.filter for test in joined}
    return {"All features": f"{tested} untested", "Tested": tested, **calls, **further}
