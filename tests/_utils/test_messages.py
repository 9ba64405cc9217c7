import io
import logging
import sys
import warnings

import numpy as np
import pytest
import scanpy as sc

import ssrv
from ssrv._utils import messages
from ssrv._utils.messages import unknown
from tests.studies import bulk, quietly


@pytest.fixture
def scanpy_log():
    before, log = (sc.settings.verbosity, sc.settings.logfile), io.StringIO()
    sc.settings.logfile = log
    yield log
    sc.settings.verbosity, sc.settings.logfile = before


def test_the_direction_is_logged(caplog):
    with caplog.at_level(logging.INFO, "ssrv"):
        quietly(bulk(), "condition", reference="b")
    assert "a vs b: 6 vs 6 rows, 80 features tested; a positive LFC means higher in a" in caplog.text


@pytest.mark.parametrize(("verbosity", "is_logged"), [("warning", False), ("info", True)])
def test_the_log_follows_scanpys_verbosity(scanpy_log, verbosity, is_logged):
    sc.settings.verbosity = verbosity
    quietly(bulk(), "condition")
    assert ("b vs a" in scanpy_log.getvalue()) == is_logged


def test_many_contrasts_give_each_warning_once_at_the_callers_line():
    adata = bulk([f"level{i}" for i in range(30)], n=2)
    adata = adata[[*range(40), *range(40, 60, 2)]].copy()
    with pytest.warns(UserWarning, match="Skipped|In ") as caught:
        ssrv.tl.sparse_ssrv(adata, "condition", reference="level0", n_draws=100)
    assert len(caught) <= 5
    assert sum("Skipped" in str(one.message) and "and 5 more" in str(one.message) for one in caught) == 1
    assert {one.filename for one in caught} == {__file__}


def test_a_warning_turned_into_an_error_stores_nothing():
    adata = bulk("abc")[:13].copy()
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        with pytest.raises(UserWarning, match="single replicate"):
            ssrv.tl.sparse_ssrv(adata, "condition")
    assert not adata.uns


@pytest.mark.parametrize(
    ("delay", "verbosity", "is_terminal", "is_shown"),
    [
        (0, "warning", True, True),
        (1e9, "info", True, False),
        (0, "error", True, False),
        (0, "info", False, False),
    ],
)
def test_only_long_runs_on_a_terminal_show_a_bar(
    scanpy_log, monkeypatch, delay, verbosity, is_terminal, is_shown
):
    sc.settings.verbosity, screen = verbosity, io.StringIO()
    screen.isatty = lambda: is_terminal
    monkeypatch.setattr(sys, "stderr", screen)
    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)
    monkeypatch.setattr(messages, "_SECONDS_BEFORE_BAR", delay)
    quietly(bulk("abc"), "condition")
    assert ("%|" in screen.getvalue()) == is_shown


def test_suggests_the_nearest_whatever_its_case():
    message = unknown("layer", "COUNT", ["logged", "counts"])
    assert message == "Unknown layer 'COUNT'. Did you mean 'counts'? Choose from 'logged', 'counts'."


def test_suggests_nothing_far_fetched():
    assert unknown("level", np.int64(7), np.array([1, 2])) == "Unknown level '7'. Choose from '1', '2'."


def test_says_when_there_is_no_choice():
    assert unknown("layer", "counts", []) == "Unknown layer 'counts'. There are none to choose from."


def test_a_long_list_is_cut_but_still_searched():
    message = unknown("feature", "gene_1234x", (f"gene_{number}" for number in range(2000)))
    assert "Did you mean 'gene_1234'?" in message
    assert message.endswith("'gene_19' and 1,980 more.")
