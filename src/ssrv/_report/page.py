"""The page: gathers the parts of the report and fills its template."""

import base64
import hashlib
from collections.abc import Iterable
from importlib.resources import files
from typing import Any

from anndata import AnnData
from jinja2 import Environment, StrictUndefined

from ssrv._report import figures, methods, tables
from ssrv._report.headings import headings
from ssrv._report.section import Section, read_section
from ssrv._report.wording import for_reader
from ssrv._utils.messages import progress_bar, warn
from ssrv.pl._drawing import findings, wording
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
_SCRIPTS = ("spreadsheet.js", "feature.js", "report.js")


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
    run, labels = source.run, list(source.contrasts.index)
    annotations = headings(feature_columns)
    packed_annotations = tables.pack_annotations([source.column(name) for name in annotations])
    sections = _sections(adata, key, source)
    joint_tests, packed_joint = _joint(source)
    has_two_tiers = findings.has_two_tiers(run)
    place_of_joint = {test["split"]: place for place, test in enumerate(joint_tests) if test["key"]}
    data = {
        "features": list(source.ids),
        "symbols": None if gene_symbols is None else list(source.names),
        "headings": list(annotations.values()),
        "annotations": packed_annotations,
        "contrasts": [one.data | {"joint": place_of_joint.get(one.about["split"])} for one in sections],
        "joint": packed_joint,
        "hasTwoTiers": has_two_tiers,
        "fdr": run.params["fdr"],
        "threshold": run.params["lfc_threshold"],
        "colours": SHADES,
    }

    is_default_model = run.params["scale_model"] == repr(Hybrid())
    script = "".join(map(_asset, _SCRIPTS))
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters.update(thousands="{:,.0f}".format, for_reader=for_reader)
    return environment.from_string(_asset("report.html")).render(
        title=title,
        run=run,
        parameters=run.params | ({"scale_model": "auto"} if is_default_model else {}),
        has_two_tiers=has_two_tiers,
        n_features=len(source.ids),
        sections=sections,
        overview=figures.of_all(source) if len(sections) > 1 else [],
        flagged=findings.flagged(run, labels),
        joint_tests=joint_tests,
        skipped=run.skipped.to_dict("records"),
        methods=methods.describe(run),
        citation=methods.CITATION,
        data=data,
        findings=findings,
        wording=wording,
        style=_asset("report.css"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _sections(adata: AnnData, key: str, source: Source) -> list[Section]:
    plotted = source.contrasts.head(_MOST_PLOTTED)
    n_features, n_others = len(source.ids), len(source.contrasts) - len(plotted)
    if (n_rows := len(plotted) * n_features) > _MOST_ROWS:
        raise ValueError(
            f"The report would hold {n_rows:,} rows, and its limit is {_MOST_ROWS:,}. Choose fewer contrasts "
            "with `contrast`, or subset the features."
        )
    most_counted = max(_SHARED_COUNTS // max(int(plotted["n_replicates"].sum()), 1), 1)
    sections = []
    with progress_bar(len(plotted)) as advance:
        for label in source.contrasts.index:
            is_plotted = label in plotted.index
            most_listed = n_features if is_plotted else max(_SHARED_ROWS // n_others, 1)
            sections.append(
                read_section(adata, key, source.panel(label), is_plotted, most_listed, most_counted)
            )
            advance(is_plotted)
    if fault := next((one.fault for one in sections if one.fault), None):
        warn(f"The report cannot show the replicates' abundances. {fault}")
    return sections


def _joint(source: Source) -> tuple[list[dict[Any, Any]], list[str | None]]:
    """Return the joint tests of the splits that are shown, and for each its packed table if it has one."""
    run = source.run
    if (tests := run.joint_tests) is None:
        return [], []
    splits = source.contrasts["split"].tolist()
    shown = tests[tests["split"].isin(splits)].to_dict("records")
    joint = run.joint() if any(test["key"] for test in shown) else None
    packed: list[str | None] = []
    for test in shown:
        test["first_contrast"] = splits.index(test["split"])
        if joint is None or not test["key"]:
            packed.append(None)
            continue
        qvalues = (table := joint[joint["split"] == test["split"]])["qvalue"]
        # The features may have been subset since the fit.
        test |= {"n_tested": qvalues.count(), "n_calls": (qvalues < run.params["fdr"]).sum()}
        packed.append(tables.pack_joint(table))
    return shown, packed


def _asset(name: str) -> str:
    return files("ssrv._report").joinpath(name).read_text(encoding="utf-8")
