"""What a run stored, in words for a collaborator, who has neither Python nor the command line.

Cautions and reasons are stored as they were said in Python. What they state is kept and put in plain words,
and advice that needs Python is left out. Text in quotation marks is the user's own, and stays.
"""

import re

import pandas as pd

from ssrv.pl._drawing.findings import is_doubtful, rests_on
from ssrv.pl._drawing.wording import counted

POOLED = "Cells were pooled at random, so the results describe these cells and not a population of donors."

_QUOTED = r"""(?<!\w)(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")(?!\w)"""
_PHRASES = {
    "ssrv.pl.lfc_density and ssrv.pl.sensitivity": "the density and sensitivity plots",
    "ssrv.pl.sensitivity": "the sensitivity plot",
    " (ssrv.scale.Measured)": "",
    " (ssrv.scale.Controls)": "",
    '; scale_model="mixture" spreads it over the peaks': "",
    'method="published"': "The published method",
    "are in the column call_lenient": "are marked as lenient in the table",
    "min_cells=": "",
    " (`min_cells`)": "",
    "the `bounds` of": "the bounds of",
    "a `correlation` denies": "a known correlation denies",
    ", or give cr() and cc() the argument constraints='center'": "",
}
_PLACES = {"obs": "column", "var": "annotation"}
_REWORDED = re.compile(
    rf"(?P<phrase>{'|'.join(map(re.escape, _PHRASES))})|\b(?P<place>obs|var)\[(?P<key>{_QUOTED})\]|{_QUOTED}"
)
_MARKED = re.compile(r"`((?:ssrv\.|\w+[=\[])[^`]*)`")
_SENTENCE = re.compile(rf"(?:{_QUOTED}|[^.]|\.(?! [A-Z`]))+\.?", re.DOTALL)
_PYTHON = re.compile(r"`|\bssrv\.\w|\w=")


def for_reader(message: str) -> str:
    """Rewrite a stored message. Its first sentence states the fact, and is always kept."""
    message = _MARKED.sub(r"\1", message)  # Earlier versions did not mark these names as Python.
    fact, *rest = _SENTENCE.findall(_REWORDED.sub(_reworded, message)) or [""]
    return "".join([fact, *(text for text in rest if not _PYTHON.search(re.sub(_QUOTED, "", text)))])


def _reworded(found: re.Match[str]) -> str:
    if found["place"]:
        return f"{_PLACES[found['place']]} {found['key']}"
    return _PHRASES[found[0]] if found["phrase"] else found[0]


def doubt_in_brief(about: pd.Series) -> str:
    """Return the few words that go with each row of a contrast's results, or none if there is no doubt."""
    doubts = ["the scale may be wrong"] * is_doubtful(about)
    return "; ".join(doubts + ["pools of cells, not donors"] * (about["replicates"] == "pools"))


def stored_cautions(about: pd.Series) -> list[str]:
    """Return what the fit warned of, apart from its verdict on the scale."""
    return [for_reader(line) for line in about["cautions"].splitlines() if line != about["reason"]]


def cautions_of(about: pd.Series) -> list[str]:
    """Return all that a reader must know before using a contrast's results."""
    doubt = [f"The scale may be wrong. {for_reader(about['reason'])}"] * is_doubtful(about)
    return [*doubt, *[POOLED] * (about["replicates"] == "pools"), *stored_cautions(about)]


def meaning_of(about: pd.Series) -> str:
    """Return what a contrast stands for, unless its title says so, as one that the user chose may not."""
    return "" if about["meaning"] in about["title"] else about["meaning"]


def size_of(about: pd.Series) -> list[str]:
    """Give the numbers of replicates, as in "4 vs 4 samples", and of whatever ties them together."""
    count = f"{about['n_replicates']:,}"
    if about["reference"]:
        count = f"{about['n_group']:,} vs {about['n_reference']:,}"
    sizes = [f"{count} {'pools of cells' if about['replicates'] == 'pools' else 'samples'}"]
    if about["n_pairs"]:
        sizes.append(counted(about["n_pairs"], "pair"))
    if about["n_shared_subjects"] > 0:  # Earlier formats have NaN.
        sizes.append(f"{counted(about['n_shared_subjects'], 'subject')} on both sides")
    if about["n_factors"]:
        sizes.append(counted(about["n_factors"], "hidden factor"))
    return sizes


def assumption_of(about: pd.Series, counts_cells: bool) -> str:
    """State what the results of a table of cell types rest on. For other tables, return nothing."""
    if counts_cells and rests_on(about):
        return (
            "These results assume that most cell types keep their numbers. The counts give only shares, so "
            "they cannot show whether that is so: if most types fell, the others would seem to have risen."
        )
    return ""
