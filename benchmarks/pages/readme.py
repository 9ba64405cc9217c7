"""The README's comparison, which stands between two marks."""

import re

import pandas as pd

from benchmarks.pages import markdown
from benchmarks.summaries import fdr_and_power

START = "<!-- From here to the next mark: written by `python -m benchmarks --write-docs`. -->"
END = "<!-- End of what the benchmarks write. -->"
_RNA_SEQ = {
    "RNA-seq, ordinary, 5 v 5": ("Ordinary", "pickrell 5 v 5"),
    "RNA-seq, one-sided, 5 v 5": ("One-sided", "pickrell 5 v 5"),
    "RNA-seq, one-sided, 10 v 10": ("One-sided", "pickrell 10 v 10"),
}
_STOOL = "Stool 16S, one-sided, 60 v 60", "kim_adenomas 60 v 60"
_METHODS = ("strict", "lenient", "limma-voom", "edgeR", "DESeq2", "ANCOM-BC", "LinDA", "Wilcoxon")
_TEXT = """\
Each cell is the false discovery rate (FDR) / the power, at q < 0.05. The FDR should be at most 0.05.

{table}

All cases are real human samples with planted changes. These go both ways in the ordinary study. In the
one-sided ones they go mostly up, and all are at least twofold. The truth is the absolute change, which only
ANCOM-BC and LinDA among these peers set out to estimate. [Benchmarks](docs/benchmarks.md) has the method, the
cases where a peer wins, and the targets that are missed.

{waiting}"""


def comparison(headline: pd.DataFrame, cohorts: pd.DataFrame, waiting: pd.DataFrame) -> str:
    """Return the tables and their explanation, from the suites of these names."""
    columns = {heading: headline.xs(group).xs(case) for heading, (group, case) in _RNA_SEQ.items()}
    columns[_STOOL[0]] = cohorts.xs(_STOOL[1])
    rows = [
        {"Method": markdown.method(method)}
        | {
            heading: fdr_and_power(*means.loc[method, ["fdr", "power"]])
            if method in means.index
            else "not run"
            for heading, means in columns.items()
        }
        for method in _METHODS
        if any(method in means.index for means in columns.values())
    ]
    return _TEXT.format(table=markdown.table(rows), waiting=waiting_table(waiting))


def waiting_table(waiting: pd.DataFrame) -> str:
    """Tabulate the seconds of each program's whole process."""
    runs = {"first": "First run, as in a new container", "later": "Later runs"}
    heading = "Seconds for a whole process, from `airway`'s file to its table"
    return markdown.table(
        [{heading: words} | waiting.loc[run].map(markdown.seconds).to_dict() for run, words in runs.items()]
    )


def with_comparison(readme: str, text: str) -> str:
    """Return the README with `text` between its marks."""
    marked = f"{re.escape(START)}.*?{re.escape(END)}"
    changed, n_found = re.subn(marked, lambda _: f"{START}\n\n{text}\n\n{END}", readme, flags=re.DOTALL)
    if n_found != 1:
        raise ValueError(f"README.md must have these two lines once, around its comparison:\n{START}\n{END}")
    return changed
