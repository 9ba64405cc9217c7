"""The threads that share the work."""

import subprocess
import sys
import threading
import time

import pytest
from threadpoolctl import ThreadpoolController

from ssrv._utils import threads
from ssrv._utils.threads import run_blocks


def test_blas_keeps_one_thread_until_the_last_of_overlapping_fits_ends(monkeypatch):
    blas = ThreadpoolController().select(user_api="blas")
    monkeypatch.setattr(threads, "_loaded_libraries", lambda: blas)
    if not len(blas):
        pytest.skip("This BLAS has no threads to set.")
    first, second = threads.one_blas_thread(), threads.one_blas_thread()
    with blas.limit(limits=2):
        first.__enter__()
        with second:
            first.__exit__(None, None, None)
            assert {library["num_threads"] for library in blas.info()} == {1}
        assert {library["num_threads"] for library in blas.info()} == {2}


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
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=300)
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
