"""The further tests that a run may hold, each of which gives one more table with a `qvalue`."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Literal

import pandas as pd

from ssrv.pl._drawing.source import Source


@dataclass(frozen=True)
class Extra:
    """All that the report and the tables say of one kind of test."""

    #: Its name in `ssrv.get`, and that of its sheet.
    name: str
    title: str
    #: The columns that say what a row is of: the test is made in each part, for each item.
    part: Literal["split", "contrast"]
    item: Literal["feature", "set"]
    question: str
    #: What the items with a small q-value do.
    finding: str
    #: The columns that the report shows, with their headings.
    shown: Mapping[str, str]
    legend: Mapping[str, str]


JOINT = Extra(
    "joint",
    "Joint test",
    part="split",
    item="feature",
    question="This is one test per feature of whether it changes in any of the run's contrasts, as the "
    "likelihood-ratio test of DESeq2 is. It asks the lenient question, and gives no direction.",
    finding="change in at least one contrast",
    shown={"qvalue": "Joint q"},
    legend={
        "statistic": "The F statistic.",
        "pvalue": "The p-value for no change in any contrast.",
        "qvalue": "That p-value, adjusted for the number of features.",
    },
)


def read_extras(source: Source) -> Iterator[tuple[Extra, pd.DataFrame]]:
    """Yield each further table that the run has, with its rows of the chosen contrasts or of their splits."""
    run = source.run
    if run.joint_tests is not None and (run.joint_tests["key"] != "").any():
        extra, table = JOINT, run.joint()
        if len(table := table[table[extra.part].isin(source.contrasts[extra.part])]):
            yield extra, table
