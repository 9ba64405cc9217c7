import importlib
import inspect
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from benchmarks import shared
from benchmarks.__main__ import ACCURACY, SUITES, main
from benchmarks.bench import Bench
from benchmarks.cases import Case, is_tested
from benchmarks.findings import at_most
from benchmarks.methods import Method
from benchmarks.peers import PeerError
from benchmarks.scoring import Answer
from benchmarks.store import Store, source_digest
from ssrv.datasets import simulate


def small(offset=0):
    return Case("small", lambda replicate: simulate(n_samples=4, n_features=20, rng=offset + replicate))


def oracle(seeds, version="1", stop=None):
    """A method that calls the truth, notes its seeds, and raises `stop` at the third replicate."""

    def run(adata, options, seed, threads):
        if adata.n_vars == 20:  # Not the warm-up.
            if stop and seed == 2:
                raise stop
            seeds.append(seed)
        return Answer(np.where(adata.var["changed"], 0, 1)[is_tested(adata)], 0, 0)

    return Method("oracle", run, lambda: version, is_peer=True)


def compare(folder, case, method, n, **options):
    with closing(Store(folder)) as store:
        return Bench(store, **options).compare([case], {method: n})


def test_an_interrupted_run_goes_on_where_it_stopped(tmp_path):
    with pytest.raises(KeyboardInterrupt):
        compare(tmp_path, small(), oracle([], stop=KeyboardInterrupt), 4)
    method = oracle(seeds := [])
    trials = compare(tmp_path, small(), method, 4)
    assert seeds == [2, 3]
    assert trials.column(small(), method, "power").tolist() == [1, 1, 1, 1]


@pytest.mark.parametrize(("offset", "version", "afresh"), [(9, "1", False), (0, "2", False), (0, "1", True)])
def test_new_data_or_a_new_version_is_run_again(tmp_path, offset, version, afresh):
    compare(tmp_path, small(), oracle([]), 2)
    compare(tmp_path, small(offset), oracle(seeds := [], version), 2, afresh=afresh)
    assert seeds == [0, 1]


def test_the_stamp_follows_the_source(tmp_path):
    def stamp(file, text):
        (tmp_path / file).parent.mkdir(exist_ok=True)
        (tmp_path / file).write_text(text)
        return source_digest.__wrapped__(tmp_path)

    first, changed = stamp("_model/fit.py", "a = 1"), stamp("_model/fit.py", "a = 2")
    assert first != changed
    assert stamp("pl/volcano.py", "b = 1") == changed


def test_absent_and_failing_peers_get_no_score(tmp_path):
    absent, failing = oracle([], version=None), oracle([], stop=PeerError)
    assert compare(tmp_path, small(), absent, 4).lack(small(), absent) == "absent"
    assert list(compare(tmp_path, small(), failing, 4).column(small(), failing, "fdr").index) == [0, 1, 3]


def test_a_suite_without_its_data_says_so(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(shared, "SHARED", tmp_path / "nowhere")
    assert main(["ordinary", "--cache", str(tmp_path)]) == 0
    assert "Skipped: needs ../shared/data/bulk/" in capsys.readouterr().out


def test_saved_findings_stand_in_for_a_run_of_the_same_kind(tmp_path, monkeypatch, capsys):
    def printed(measured, *flags):
        monkeypatch.setattr("benchmarks.accuracy.ordinary.run", lambda bench: [at_most("it", measured, 9)])
        assert main(["ordinary", "--cache", str(tmp_path), *flags]) == 0
        return capsys.readouterr().out

    assert "1.000" in printed(1, "--saved")
    assert "2.000" in printed(2, "--saved", "--quick")
    assert "1.000" in printed(3, "--saved")
    assert "4.000" in printed(4)
    monkeypatch.setattr("benchmarks.store.source_digest", lambda: "changed")
    assert all(text in printed(5, "--saved") for text in ("4.000", "before the last change"))


def test_no_suite_on_accuracy_is_left_out():
    files = (shared.CHECKOUT / "benchmarks/accuracy").glob("[!_]*.py")
    assert {path.stem for path in files} == set(ACCURACY)


@pytest.mark.parametrize("name", SUITES)
def test_every_suite_loads_and_has_a_title(name):
    suite = importlib.import_module(f"benchmarks.{'accuracy' if name in ACCURACY else 'performance'}.{name}")
    assert inspect.isgeneratorfunction(suite.run)
    assert suite.__doc__.splitlines()[0].endswith(".")


def test_both_tiers_come_from_one_fit(tmp_path):
    fits = []

    def run(adata, options, seed, threads):
        fits.append(adata.n_vars)
        n_tested = is_tested(adata).sum()
        return Answer(np.ones(n_tested), 0, 0, qvalue_lenient=np.zeros(n_tested))

    strict = Method("strict", run, lambda: "1")
    lenient, case = replace(strict, name="lenient", lenient_tier_of=strict), small()
    with closing(Store(tmp_path)) as store:
        trials = Bench(store).compare([case], {strict: 2, lenient: 2})
    assert fits.count(20) == 2
    assert [trials.mean(case, tier, "power").value for tier in (strict, lenient)] == [0, 1]


def test_a_change_to_ssrv_leaves_a_peers_results(tmp_path, monkeypatch):
    compare(tmp_path, small(), oracle([]), 2)
    monkeypatch.setattr("benchmarks.bench.source_digest", lambda: "changed")
    compare(tmp_path, small(), oracle(seeds := []), 2)
    assert seeds == []


def test_times_are_measured_anew_unless_asked(tmp_path):
    ticks = iter(range(3))

    def tick():
        return next(ticks)

    with closing(Store(tmp_path)) as store:
        assert [Bench(store, reuse_times=reuse).time(tick) for reuse in (False, False, True)] == [0, 1, 1]
