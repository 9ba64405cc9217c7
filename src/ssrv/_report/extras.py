"""The further tests that a run may hold, each of which gives one more table with a `qvalue`."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Literal

import pandas as pd
from anndata import AnnData

from ssrv import get
from ssrv.pl._drawing.source import Source


@dataclass(frozen=True)
class Extra:
    """All that the report and the tables say of one kind of test."""

    #: Its name in the run and in `ssrv.get`, and with spaces that of its sheet.
    name: str
    title: str
    #: The columns that say what a row is of: the test is made in each part, for each item.
    part: Literal["split", "contrast"]
    item: Literal["feature", "set"]
    question: str
    #: What the items with a small q-value do.
    finding: str
    #: The columns that the report shows, with their headings, and the meaning of every column.
    shown: Mapping[str, str]
    legend: Mapping[str, str]


EXTRAS = (
    Extra(
        "joint",
        "Joint test",
        part="split",
        item="feature",
        question="This is one test per feature of whether it changes in any of the run's contrasts, as the "
        "likelihood-ratio test of DESeq2 is. It asks the lenient question, and gives no direction.",
        finding="change in at least one contrast",
        shown={"qvalue": "Joint q"},
        legend={
            "split": "The part of the data, such as a cell type, whose contrasts were tested together.",
            "statistic": "The F statistic, or where p-values were combined the F that matches them.",
            "pvalue": "The p-value for no change in any contrast.",
            "qvalue": "That p-value, adjusted for the number of features.",
        },
    ),
    Extra(
        "gene_sets",
        "Gene sets",
        part="contrast",
        item="set",
        question="A set is called if its genes changed in amount, and also changed more than the other genes "
        "did. Its fold change is the mean of theirs. Like a lenient call, it is measured from the typical "
        "gene.",
        finding="are called",
        shown={
            "set": "Set",
            "description": "Description",
            "shade": "Call",
            "n_features": "Genes",
            "lfc": "log₂ fold change",
            "lfc_lower": "95% interval",
            "qvalue": "q-value",
            "leading": "Leading genes",
        },
        legend={
            "contrast": "The comparison.",
            "set": "The name of the set, such as a pathway.",
            "n_features": "The number of its genes that were tested.",
            "lfc": "The mean LFC of those genes, in which precise ones count for more.",
            "lfc_lower": "The lower end of its 95% interval.",
            "lfc_upper": "The upper end of that interval.",
            "pvalue_own": "The p-value for no change in the set's amount.",
            "pvalue_competitive": "The p-value for a change like that of the other genes.",
            "pvalue": "The larger of those two, or 1 if they point in opposite directions.",
            "qvalue": "That p-value, adjusted for the number of sets.",
            "call": "The call from qvalue: up, down or ns (not significant).",
            "leading": "The genes that add most to the set's change.",
            "description": "What the file of sets says of it.",
        },
    ),
    Extra(
        "compare",
        "Differences between the contrasts",
        part="contrast",
        item="feature",
        question="This tests whether a feature responds differently in one contrast than in the others. A "
        "call in one contrast and none in another would not show that.",
        finding="respond differently than in the others",
        shown={"lfc_others": "log₂ change in the others", "qvalue": "Difference q"},
        legend={
            "contrast": "The comparison.",
            "lfc": "The feature's LFC in this contrast.",
            "lfc_others": "Its mean LFC in the other contrasts, in which precise ones count for more.",
            "difference": "The first less the second.",
            "pvalue": "The p-value for no difference.",
            "qvalue": "That p-value, adjusted for the number of features.",
            "qvalue_any": "The adjusted p-value for the same response in all of the compared contrasts.",
        },
    ),
)


def read_extras(adata: AnnData, source: Source) -> Iterator[tuple[Extra, pd.DataFrame, dict[str, str]]]:
    """Yield each further test of the chosen contrasts: its rows, and the reason for each part that has none.

    A table of features lists all of them for each part, and is indexed by their positions.
    """
    run = source.run
    for extra in EXTRAS:
        if not run.has_table(extra.name):
            continue
        parts = run.table(extra.name)
        is_chosen = parts[extra.part].isin(source.contrasts[extra.part])
        reasons = parts.get("reason", pd.Series("", parts.index))
        failed = is_chosen & (reasons != "")
        table = pd.DataFrame()
        if (is_chosen & ~failed).any():
            table = getattr(get, extra.name)(adata, key=run.key)
            if extra.item == "feature":
                table.index = table.index % len(run.features)
            table = table[table[extra.part].isin(source.contrasts[extra.part])]
        if is_chosen.any():
            yield extra, table, dict(zip(parts[extra.part][failed], reasons[failed], strict=True))
