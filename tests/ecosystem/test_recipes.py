"""The recipes of docs/ecosystem.md against the real packages, which the `ecosystem` extra installs."""

import os
from importlib.util import find_spec

import matplotlib.pyplot as plt
import pytest

from tests.manual import ROOT, as_a_reader, python_blocks, run

pytestmark = pytest.mark.skipif(
    not (os.environ.get("SSRV_REQUIRE_ECOSYSTEM") or (find_spec("decoupler") and find_spec("pertpy"))),
    reason="needs the `ecosystem` extra",
)


@pytest.fixture(scope="module")
def names(tmp_path_factory):
    page = ROOT / "docs/ecosystem.md"
    with as_a_reader(tmp_path_factory.mktemp("recipes")):
        yield run(python_blocks(page, with_not_run=True), page)


def test_pertpy_plots_our_fold_changes(names):
    table = names["table"].query("group == 'CD19+ B'")
    names["plots"].plot_fold_change(table, var_names=["CD79A"])
    [bar] = plt.gca().patches
    assert bar.get_height() == pytest.approx(table.set_index("variable").loc["CD79A", "log_fc"])
