"""No message on the command line gives a remedy in Python."""

import re

import numpy as np
import pytest

import ssrv
from ssrv.cli._wording import without_python
from tests.messages import PYTHON, messages

#: Code that the command line does not call, or only with arguments of its own, and its own texts.
NOT_REACHED = (
    "pl/",
    "pp/",
    "datasets/",
    "tl/_sensitivity",
    "tl/_to_rank",
    "get/_draws",
    "cli/_wording",
    "cli/_parser",
    "_report/wording",
)
#: Faults that only an argument given in Python can have. So can those that raise a TypeError.
ONLY_IN_PYTHON = ("A view of a backed", "For a list of names", "rows, and `adata` has")
#: Python that is named as a cause, or that is a whole program.
NO_REMEDY = re.compile(r'anndata\.concat|python -c ".*"|^import .*')


def test_every_message_in_the_source():
    """Where this fails, put the message's Python in backticks, or add a word for it to `cli/_wording.py`."""
    found = [(name, text) for name, text in messages() if text.count(" ") > 2 and PYTHON.search(text)]
    reached = [(name, text) for name, text in found if not any(part in text for part in ONLY_IN_PYTHON)]
    reached = [(name, text) for name, text in reached if not name.startswith(NOT_REACHED)]
    assert len(reached) > 50
    said = [(name, NO_REMEDY.sub("", without_python(text))) for name, text in reached]
    assert [(name, text) for name, text in said if PYTHON.search(text)] == []


@pytest.mark.parametrize(
    ("written", "said"),
    [
        ("Lower `min_mean`, or pass another `key_added`.", "Lower --min-mean, or pass another --key-added."),
        ('; `scale_model="mixture"` spreads it', "; --scale-model mixture spreads it"),
        ("pass `use_raw=True`, or `pool=False`.", "pass --use-raw, or --pool false."),
        ("with `n_draws=1,000`, and `fdr=0.05`.", "with --n-draws 1,000, and --fdr 0.05."),
        ("pass `design='~ dose'` or `layer='my counts'`", "pass --design '~ dose' or --layer 'my counts'"),
        ("(`ssrv.scale.Measured`, `Prior` or `CLR`)", "(--scale-model measured, prior or clr)"),
        ("Look at `ssrv.pl.lfc_density`.", "Look at the density plot of --report."),
        ("It is text. Use `pandas.to_numeric` on 'a. b'. Or drop it.", "It is text. Or drop it."),
        ("`adata.raw` is gone. The mask is a pool=3", "adata.raw is gone. The mask is a pool=3"),
        ("Pass `length_key=None`.", "Pass --length-key none."),
        ("`sd` is negative", "--scale-sd is negative"),
        ("`obs['min_mean']` varies in `var['a`b']`", "Column 'min_mean' varies in annotation 'a`b'"),
        ("The metadata's 'pool=3' and \"it's `mask`\"", "The metadata's 'pool=3' and \"it's `mask`\""),
    ],
)
def test_rewriting(written, said):
    assert without_python(written) == said


@pytest.mark.parametrize(
    ("flags", "status", "advice"),
    [
        ("--groupby condition --min-mean 1e9", 1, "Lower --min-mean"),
        ("--groupby condition --mask few --scale-model hybrid", 1, "--scale-model measured, controls"),
        ("--groupby load", 1, "--design '~ load' in place of --groupby"),
        ("--groupby condition --covariates couple", 0, "with text in the metadata"),
        ("--groupby condition --scale-model measured --load-key load --scale-sd -1", 1, "--scale-sd is a"),
        ("--groupby condition --rng -1", 1, "--rng must be a whole number that is not negative"),
        ("--groupby condition --pool 1", 1, "--pool must be auto, False or a number"),
        ("--groupby condition --use-raw", 1, "Leave out --use-raw"),
        ("--groupby condition --length-key none --layer logs", 1, "leave out --layer"),
        ("--groupby condition --length-key lengths", 1, "Unknown --length-key 'lengths'"),
        ("--groupby condition --method published --n-draws 20", 0, "Raise --n-draws"),
        ("--design '~ dose' --contrast doze", 1, "written as 'b - a'"),
    ],
)
def test_advice_from_a_real_run(adata, command, flags, status, advice):
    adata.var["few"], adata.obs["couple"] = np.arange(adata.n_vars) < 5, [1, 2, 3, 4, 5, 6] * 2
    adata.write_h5ad("study.h5ad")
    said = command(f"run study.h5ad {flags}", status=status).err
    assert advice in said
    assert not PYTHON.search(said)


def swapped(adata):
    adata.obs.loc["sample_0", "condition"] = "treated"


def noisy(adata):
    rng = np.random.default_rng(0)
    adata.X[3] = rng.poisson(adata.X[3] * 2 ** rng.normal(0, 2, adata.n_vars))


def shallow(adata):
    adata.X[3] = np.random.default_rng(0).poisson(adata.X[3] * 100 / adata.X[3].sum())


def variable(adata):
    adata.var["highly_variable"] = True


def lone(adata):
    adata.obs["condition"] = ["control"] * 11 + ["treated"]


def broad(adata):
    rng = np.random.default_rng(0)
    adata.X[:] = rng.poisson(500 * 2 ** np.outer(np.arange(12) >= 6, rng.normal(0, 0.4, adata.n_vars)))


def two_peaks(adata):
    adata.X[6:] = np.random.default_rng(0).poisson(adata.X[:6] * np.resize([1, 8], adata.n_vars))


def only_raw(adata):
    adata.raw = adata.copy()
    adata.X = np.log1p(adata.X)


def from_pytximport(adata):
    adata.obsm["length"] = adata.obsm["abundance"] = np.full(adata.shape, 900.0)


@pytest.mark.filterwarnings("default::UserWarning")
@pytest.mark.parametrize(
    ("spoil", "status", "advice"),
    [
        (swapped, 0, "resemble the other group more than their own: 'sample_0'"),
        (noisy, 0, "far noisier than the others of their group: 'sample_3'"),
        (shallow, 0, "almost no information: 'sample_3'"),
        (variable, 0, "pass --use-raw"),
        (lone, 0, "a single replicate"),
        (broad, 0, "lenient calls are strict"),
        (two_peaks, 0, "--scale-model mixture"),
        (only_raw, 1, ".raw does hold counts: pass --use-raw."),
        (from_pytximport, 0, "pass --length-key length."),
    ],
)
def test_what_is_said_of_untidy_data(command, tmp_path, spoil, status, advice):
    adata = ssrv.datasets.simulate(n_samples=12, noise=0.2)
    spoil(adata)
    adata.write_h5ad(tmp_path / "study.h5ad")
    said = command(f"run '{tmp_path}/study.h5ad' --groupby condition", status=status)
    assert advice in said.err
    assert not PYTHON.search(said.err + said.out)


@pytest.mark.filterwarnings("default::UserWarning")
def test_many_draws_name_the_flag(adata, command, monkeypatch):
    monkeypatch.setattr("ssrv.tl._options._MANY_DRAW_BYTES", 1000)
    assert "With --keep-draws 0 none" in command("run study.h5ad --groupby condition --inplace").err


def test_a_fault_of_our_own_says_its_type(adata, command, monkeypatch):
    monkeypatch.setattr(ssrv.tl, "sparse_ssrv", lambda *_, **__: {}["name"])
    assert "KeyError: 'name' (--traceback" in command("run study.h5ad --groupby condition", status=1).err


@pytest.mark.parametrize("n_features", [8, 30])
def test_a_lower_filter_is_not_advised_when_all_features_are_tested(adata, command, n_features):
    adata[:, adata.X.min(axis=0) > 20][:, :n_features].copy().write_h5ad("few.h5ad")
    said = command("run few.h5ad --groupby condition --scale-model hybrid", status=int(n_features < 10)).err
    assert "Use a scale model that needs no peak" in said
    assert "--min-mean" not in said
