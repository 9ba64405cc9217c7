import re

import pandas as pd
import pytest

from benchmarks.findings import Section, Table, Win, at_most
from benchmarks.pages import readme
from benchmarks.pages.manual import missed_targets, power_wins_in_words
from benchmarks.pages.results import results_page
from benchmarks.pages.writing import write_pages
from benchmarks.shared import CHECKOUT

FINDINGS = [
    at_most("good", 1, 2),
    at_most("bad", 3, 2),
    Table("Some figures.", [{"heading": "cell"}]),
    Win("somewhere", "power", "edgeR 0.9", "0.8"),
]
SECTIONS = [Section("suite", "Title", "Words.", FINDINGS)]


def test_the_results_open_with_the_misses_and_hold_everything():
    opening, rest = results_page(SECTIONS).split("## Method")
    assert all(text in opening for text in ("1 are met and 1 missed", "MISSED", "Title: bad"))
    assert "good" not in opening
    assert all(text in rest for text in ("Words.", "Some figures.", "cell", "good", "edgeR 0.9"))


def test_the_manual_lists_the_missed_targets_alone():
    text = missed_targets(SECTIONS)
    assert "Title: bad" in text
    assert "good" not in text
    assert missed_targets([Section("suite", "Title", "", FINDINGS[:1])]) == "No target is missed."


def test_wins_over_both_tiers_are_named_and_the_others_counted():
    wins = [Win(case, "power", "edgeR 0.9", "0.8", over_both_tiers=case == "a") for case in "aabc"]
    assert power_wins_in_words(wins[1:]) == (
        'A peer has more power than both tiers in "a" (edgeR 0.9, against 0.8). '
        "In 2 other cases, a peer has more than the strict tier."
    )
    assert power_wins_in_words([]).startswith("No peer")


def test_the_comparison_has_each_method_in_each_case_that_it_ran_and_whole_processes():
    cases = [("Ordinary", "pickrell 5 v 5"), *(("One-sided", f"pickrell {n} v {n}") for n in (5, 10))]
    headline = {
        (*case, method): {"fdr": fdr, "power": (place + 1) / 10}
        for place, case in enumerate(cases)
        for method, fdr in {"strict": 0.01, "edgeR": 0.2}.items()
    }
    cohorts = {
        (case, method): {"fdr": fdr, "power": power}
        for case, power in {"kostic_crc 60 v 60": 0.9, "kim_adenomas 60 v 60": 0.4}.items()
        for method, fdr in {"strict": 0.03, "LinDA": 0.07}.items()
    }
    waiting = pd.DataFrame({"ssrv": {"first": 2.5, "later": 2}, "edgeR": {"first": 4, "later": 3}})
    text = readme.comparison(*(pd.DataFrame.from_dict(one, "index") for one in (headline, cohorts)), waiting)
    rows = re.sub(" +", " ", text).splitlines()
    assert "| ssrv, strict | 0.01 / 0.10 | 0.01 / 0.20 | 0.01 / 0.30 | 0.03 / 0.40 |" in rows
    assert "| edgeR | 0.20 / 0.10 | 0.20 / 0.20 | 0.20 / 0.30 | not run |" in rows
    assert "| LinDA | not run | not run | not run | 0.07 / 0.40 |" in rows
    assert rows[-1] == "| Later runs | 2.0 | 3.0 |"


def test_only_the_marked_part_of_the_readme_is_replaced():
    text = (CHECKOUT / "README.md").read_text(encoding="utf-8")
    before, after = text.split(readme.START)[0], text.split(readme.END)[1]
    changed = readme.with_comparison(text, r"new \1")
    assert changed == f"{before}{readme.START}\n\nnew \\1\n\n{readme.END}{after}"
    with pytest.raises(ValueError, match="these two lines"):
        readme.with_comparison(before + after, "new")


def test_an_incomplete_run_writes_nothing(tmp_path):
    (tmp_path / "README.md").write_text(marks := f"{readme.START}\n{readme.END}")
    with pytest.raises(KeyError):
        write_pages(SECTIONS, tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == [marks]
