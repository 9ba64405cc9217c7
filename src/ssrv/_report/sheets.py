"""A run as the tables that a collaborator gets."""

import re
from collections.abc import Iterable, Iterator, Mapping

import pandas as pd
from anndata import AnnData

from ssrv._counts.cell_counts import holds_cell_counts
from ssrv._report import legend, methods
from ssrv._report.checks import read_left_out
from ssrv._report.extras import read_extras
from ssrv._report.headings import headings, held_results
from ssrv._report.summed import counts_and_samples
from ssrv._report.wording import assumption_of, cautions_of, doubt_in_brief, for_reader, meaning_of, size_of
from ssrv._report.workbook import PROSE, Sheet
from ssrv.pl._drawing import findings, wording
from ssrv.pl._drawing.source import Panel, Source

LEGEND_COLUMNS = ["table", "column", "meaning"]
#: Excel keeps "history" for itself, and Windows the names of its devices.
_RESERVED = re.compile(
    r"summary|legend|replicates|joint|gene sets|compare|left out|counts|samples|history|con|prn|aux|nul|"
    r"(com|lpt)\d",
    re.IGNORECASE,
)
#: What Excel or some file system forbids in a name. Excel would count an emoji as two letters.
_NOT_IN_NAMES = re.compile(r"""[][:*?/\\<>|"\s\U00010000-\U0010ffff]+""")
_NAME_LETTERS, _LEAST_LETTERS = 31, 6
_DECIMALS = "0.00"
#: Excel's formats, by the first word of a column's name.
_FORMATS = {
    **dict.fromkeys(["pvalue", "qvalue"], "[<0.001]0.0E+00;0.0000"),
    **dict.fromkeys(["lfc", "least", "scale", "difference", "weight", "statistic", "factor"], _DECIMALS),
    **dict.fromkeys(["n", "depth"], "#,##0"),
    **dict.fromkeys(["cautions", "meaning"], PROSE),
    "mean": "#,##0.0",
    "prevalence": "0%",
}


def make_sheets(adata: AnnData, source: Source, annotations: pd.DataFrame, with_counts: bool) -> list[Sheet]:
    """Return the summary, the legend, each contrast's results, and whatever else the run has."""
    run, labels = source.run, list(source.contrasts.index)
    names, counts_cells = _sheet_names(source.contrasts), holds_cell_counts(adata)
    results, rows = [], []
    for label, name in zip(labels, names, strict=True):
        panel = source.panel(label)
        results.append(_sheet(name, _results(panel, annotations), legend.RESULTS))
        rows.append(_summary_row(panel, name, counts_cells))
    skipped = [
        {"contrast": label, "cautions": f"Not tested. {for_reader(reason)}"}
        for label, reason in run.skipped[["title", "reason"]].to_numpy()
    ]
    summary = pd.DataFrame([*rows, *skipped]).convert_dtypes(convert_string=False, convert_floating=False)
    if not any(row["stands_for"] for row in rows):
        del summary["stands_for"]
    words = {"strict": "strict " * findings.has_two_tiers(run), "fdr": run.params["fdr"]}
    in_results = {name for sheet in results for name in sheet.table}
    entries = [
        *_entries("summary", summary, legend.SUMMARY),
        ("each contrast", "", "The tested features, with the strongest calls first."),
        *_entries("each contrast", in_results, {a: b.format(**words) for a, b in legend.RESULTS.items()}),
    ]
    others = []
    for name, about, table, meanings in _other_tables(adata, source, annotations, with_counts):
        others.append(_sheet(name, table, meanings))
        entries += [(name, "", about), *_entries(name, table, meanings)]
    described = methods.sentences(run, counts_cells)
    entries += [("methods", "", sentence) for sentence in (*described, methods.CITATION)]
    return [
        _sheet("summary", summary, legend.SUMMARY),
        _sheet("legend", pd.DataFrame(entries, columns=LEGEND_COLUMNS), LEGEND_COLUMNS),
        *results,
        *others,
    ]


def read_annotations(source: Source, has_symbols: bool, feature_columns: Iterable[str]) -> pd.DataFrame:
    """Return the columns that name and describe the features, indexed by their positions."""
    names = {"feature": source.ids} | ({"symbol": source.names} if has_symbols else {})
    described = {heading: source.column(name) for name, heading in headings(feature_columns).items()}
    return pd.DataFrame(names | described)


def _sheet(name: str, table: pd.DataFrame, ours: Iterable[str]) -> Sheet:
    """Give formats to our own columns. The user's may have any name."""
    formats = {
        column: _FORMATS.get(column.partition("_")[0], "General") for column in ours if column in table
    }
    for column, style in formats.items():
        # A change per day or per milligram could read as 0.00 throughout.
        if style == _DECIMALS and table[column].abs().max() < 0.1:
            formats[column] = "0.00E+00"
    return Sheet(name, table, formats)


def _entries(name: str, columns: Iterable[object], meanings: Mapping[str, str]) -> list[tuple[str, str, str]]:
    present = set(columns)
    return [(name, column, meaning) for column, meaning in meanings.items() if column in present]


def _sheet_names(contrasts: pd.DataFrame) -> list[str]:
    """Name each contrast in a way that suits both a sheet and a file, on any system."""
    labels = contrasts["title"].tolist()
    if max(map(len, labels)) > _NAME_LETTERS:
        labels, shared = wording.name_briefly(contrasts)
        if not shared and contrasts["reference"].all():
            labels = _shortened_by_part(contrasts)
    plain = [_NOT_IN_NAMES.sub(" ", wording.printable(label)).strip(" .'") or "contrast" for label in labels]
    names: dict[str, str] = {}
    for label in wording.tell_apart(plain, _NAME_LETTERS):
        name, number = wording.shorten(label, _NAME_LETTERS), 1
        while name.casefold() in names or _RESERVED.fullmatch(name):
            ending = f" ({(number := number + 1)})"
            name = wording.shorten(label, _NAME_LETTERS - len(ending)) + ending
        names[name.casefold()] = name
    return list(names.values())


def _shortened_by_part(contrasts: pd.DataFrame) -> list[str]:
    """Shorten the splits, groups and references apart, since a cut in the middle would take the group."""
    labels = []
    for parts in contrasts[["split", "group", "reference"]].to_numpy():
        lengths = [min(len(part), _NAME_LETTERS) for part in parts]
        while sum(lengths) + len("  vs ") > _NAME_LETTERS:
            # The comparison repeats in every split, so it is known from its first letters.
            longest = max(lengths[1:])
            lengths[lengths.index(longest, 1) if longest > _LEAST_LETTERS else 0] -= 1
        labels.append("{} {} vs {}".format(*map(wording.shorten, parts, lengths)))
    return labels


def _results(panel: Panel, annotations: pd.DataFrame) -> pd.DataFrame:
    results = held_results(panel).assign(contrast=panel.about["title"])
    if doubt := doubt_in_brief(panel.about):
        results["caution"] = doubt
    return annotations.iloc[panel.ranked.index].join(results.filter(list(legend.RESULTS)))


def _summary_row(panel: Panel, name: str, counts_cells: bool) -> dict[str, object]:
    about, tested = panel.about, panel.tested
    # The features may have been subset since the fit, so the calls are counted again.
    calls = {
        f"n_{side}{tier}": (tested[f"call{tier}"] == side).sum()
        for tier in ("", "_lenient")[: 1 + panel.has_two_tiers]
        for side in ("up", "down")
    }
    return {
        "contrast": about["title"],
        "table": name,
        "stands_for": meaning_of(about),
        "up_means": about["up_means"],
        "replicates": ", ".join(size_of(about)),
        "n_tested": len(tested),
        **calls,
        **about[["least_lfc"] * panel.has_two_tiers + ["scale", "scale_lower", "scale_upper"]],
        "basis": findings.verdict(about),
        "cautions": "\n".join([*cautions_of(about), assumption_of(about, counts_cells)]).strip(),
    }


def _other_tables(
    adata: AnnData, source: Source, annotations: pd.DataFrame, with_counts: bool
) -> Iterator[tuple[str, str, pd.DataFrame, Mapping[str, str]]]:
    """Yield each table's name, a line on it, its rows, and the meanings of its columns."""
    run, labels = source.run, list(source.contrasts.index)
    for extra, table, _ in read_extras(adata, source):
        if table.empty:
            continue
        if extra.item == "feature":
            table = pd.concat([annotations.iloc[table.index], table.drop(columns="feature")], axis=1)
        table = table.dropna(subset="qvalue").sort_values([extra.part, "pvalue"], kind="stable")
        if (table[extra.part] == "").all():
            table = table.drop(columns=extra.part)
        yield extra.name.replace("_", " "), extra.question, _titled(table, source), extra.legend
    if run.has_replicates:
        meanings = legend.REPLICATES | dict.fromkeys(run.factor_columns, legend.FACTOR)
        table = _titled(run.replicates(labels)[list(meanings)], source)
        yield "replicates", "The replicates of each contrast.", table, meanings
    if len(left_out := read_left_out(source)):
        yield "left out", "What took no part in the results.", left_out, legend.LEFT_OUT
    if with_counts:
        counts, samples = counts_and_samples(adata, source)
        yield "counts", "The counts of each replicate, summed over its cells or libraries.", counts, {}
        about = "The annotations of the replicates, with a row for each column of the counts, in their order."
        yield "samples", about, samples, {}


def _titled(table: pd.DataFrame, source: Source) -> pd.DataFrame:
    """Name the contrasts in a table as the summary does."""
    if "contrast" not in table:
        return table
    return table.assign(contrast=table["contrast"].map(source.contrasts["title"]))
