import os
import signal
import sys
import threading
import time

import pytest

from ssrv._utils.threads import run_each
from ssrv._utils.workers import Workers


def is_running(process):
    try:
        os.kill(process, 0)
    except ProcessLookupError:
        return False
    return True


def test_each_thread_keeps_one_process_until_the_end():
    together = threading.Barrier(2, timeout=60)

    def work(position):
        together.wait()
        return workers.call(os.getpid)

    with Workers() as workers:
        processes = set(run_each(work, 6, 2))
    assert len(processes - {os.getpid()}) == 2
    assert not any(map(is_running, processes))


def test_an_error_is_raised_as_it_is():
    with Workers() as workers, pytest.raises(ZeroDivisionError):
        workers.call(divmod, 1, 0)


def test_the_work_is_done_though_a_worker_dies():
    with Workers() as workers:
        process = workers.call(os.getpid)
        assert process != os.getpid()
        os.kill(process, signal.SIGKILL)
        assert workers.call(divmod, 7, 2) == (3, 1)


@pytest.mark.parametrize("name", ["python-that-is-absent", "a-program-that-embeds-python"])
def test_the_work_is_done_where_no_python_can_be_started(monkeypatch, tmp_path, name):
    monkeypatch.setattr(sys, "executable", str(tmp_path / name))
    with Workers() as workers:
        assert workers.call(os.getpid) == os.getpid()


def test_an_interrupt_ends_a_busy_worker():
    interrupt = threading.Timer(0.1, signal.pthread_kill, (threading.get_ident(), signal.SIGINT))
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with Workers() as workers:
            process = workers.call(os.getpid)
            interrupt.start()
            with pytest.raises(KeyboardInterrupt):
                workers.call(time.sleep, 600)
    finally:
        signal.signal(signal.SIGINT, previous)
    assert not is_running(process)
