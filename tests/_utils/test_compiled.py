"""The cache of compiled kernels, and the threads that run them."""

import os
import subprocess
import sys
import threading
import time

import pytest

from ssrv._utils import threads
from ssrv._utils.threads import run_blocks

KERNEL = """
import sys
from ssrv._utils.compiled import kernel

sys.modules["ssrv.example"], __name__ = sys.modules[__name__], "ssrv.example"

@kernel
def double(x):
    return 2 * x

print(double(21), double(0.25), sum(double.stats.cache_hits.values()))
"""


def python(*words, **environment):
    return subprocess.run(
        [sys.executable, *words], env=os.environ | environment, capture_output=True, text=True, timeout=300
    )


def test_a_damaged_cache_is_compiled_anew_with_one_notice(tmp_path):
    def run():
        done = python(str(tmp_path / "example.py"), NUMBA_CACHE_DIR=str(tmp_path / "cache"))
        return done.stdout.strip(), done.stderr.count("ssrv: Compiling")

    (tmp_path / "example.py").write_text(KERNEL)
    assert run() == ("42 0.5 0", 1)
    for index in tmp_path.rglob("*.nbi"):
        index.write_bytes(b"")
    assert run() == ("42 0.5 0", 1)
    # One file gets a hole, and the other the code for the wrong type.
    first, second = sorted(tmp_path.rglob("*.nbc"))
    second.write_bytes(code := first.read_bytes())
    first.write_bytes(code[:1000] + bytes(2000) + code[3000:])
    assert run() == ("42 0.5 0", 1)
    assert run() == ("42 0.5 2", 0)


def test_a_fit_in_a_thread_that_outlives_the_main_one():
    script = """
import threading, dask.array, ssrv
adata, fit = ssrv.datasets.simulate(n_features=3000), ssrv.tl.sparse_ssrv
expected = fit(adata, "condition", n_jobs=2, inplace=False)
adata.X = dask.array.from_array(adata.X, chunks=(5, -1))

def work():
    threading.main_thread().join()
    print(fit(adata, "condition", n_jobs=3, inplace=False).equals(expected))

threading.Thread(target=work).start()
"""
    done = python("-c", script)
    assert done.stdout.strip() == "True", done.stderr


def test_blocks_run_at_once_and_may_be_nested():
    meeting = threading.Barrier(6, timeout=60)

    def inner(start, stop):
        meeting.wait()
        return stop - start

    assert run_blocks(lambda start, stop: run_blocks(inner, stop, 2), 9, 3) == [[1, 2], [3, 3], [4, 5]]


def test_blocks_run_in_turn_where_no_thread_can_start(monkeypatch):
    def refuse(_):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(threads, "_idle_threads", lambda _: [])
    monkeypatch.setattr(threading.Thread, "start", refuse)
    assert run_blocks(lambda *span: span, 6, 3) == [(0, 2), (2, 4), (4, 6)]


def test_the_earliest_blocks_error_is_raised():
    def fail(start, _):
        time.sleep(0.05 * (start == 1))
        run_blocks(lambda *_: None, 1, 1)
        if start:
            raise ValueError(start)

    with pytest.raises(ValueError, match="1"):
        run_blocks(fail, 3, 3)


@pytest.mark.parametrize("error", [KeyboardInterrupt, ValueError])
def test_long_blocks_stop_at_their_next_call(error):
    stopped, steps = threading.Event(), []

    def work(start, _):
        if not start:
            raise error
        try:
            for _ in range(3000):
                steps.extend(run_blocks(lambda *_: time.sleep(0.01), 1, 1))
        finally:
            stopped.set()

    with pytest.raises(error):
        run_blocks(work, 2, 2)
    assert stopped.wait(60)
    assert len(steps) < 3000
    assert run_blocks(lambda start, _: run_blocks(lambda *_: start, 1, 1), 2, 2) == [[0], [1]]
