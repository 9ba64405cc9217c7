"""Spread work over plain Python threads. NumPy and the kernels release the GIL while they compute."""

import os
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache, partial
from itertools import count, pairwise
from queue import Empty, SimpleQueue
from typing import TypeVar

from threadpoolctl import ThreadpoolController

_Result = TypeVar("_Result")
_SECONDS_TO_STOP = 1.0
_BLAS_LOCK, _blas_limits = threading.Lock(), ExitStack()
_blas_users: set[object] = set()


def available_cores() -> int:
    """Return the number of cores that this process may use, or `NUMBA_NUM_THREADS` where that is set."""
    if (limit := os.environ.get("NUMBA_NUM_THREADS", "")).isdecimal() and int(limit):
        return int(limit)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Keep BLAS from threads of its own. They compete with ours, and their number changes its rounding.

    The limit is the whole process's, so where fits overlap, the first sets it and the last lifts it.
    """
    own = object()
    try:
        with _BLAS_LOCK:
            if not _blas_users:
                _blas_limits.enter_context(_loaded_libraries().limit(limits=1, user_api="blas"))
            _blas_users.add(own)
        yield
    finally:
        with _BLAS_LOCK:
            _blas_users.discard(own)
            if not _blas_users:
                _blas_limits.close()


@cache
def _loaded_libraries() -> ThreadpoolController:
    return ThreadpoolController()


def run_blocks(function: Callable[[int, int], _Result], n_items: int, n_jobs: int) -> list[_Result]:
    """Call `function(start, stop)` on up to `n_jobs` even blocks of the items at once; return in order.

    Calls may be nested. The error of the earliest block that fails is raised, once all have stopped. After an
    error or an interrupt, later blocks stop at their next call of this function, so a long one should call it
    now and then.
    """
    _stop_if_abandoned()
    enclosing, n_blocks = _running.blocks, min(n_jobs, n_items)
    if n_blocks <= 1:
        return [function(0, n_items)]
    spans = list(pairwise(n_items * block // n_blocks for block in range(n_blocks + 1)))
    results: dict[int, _Result] = {}
    errors: dict[int, BaseException] = {}
    started: list[int] = []
    finished: list[int] = []
    wake_up: SimpleQueue[None] = SimpleQueue()

    def work(block: int) -> None:
        _running.blocks = (*enclosing, (errors, block))
        try:
            results[block] = function(*spans[block])
        except BaseException as error:
            errors[block] = error

    def report(block: int) -> None:
        finished.append(block)
        wake_up.put(None)

    def wait(seconds: float | None = None) -> None:
        with suppress(Empty):
            while len(finished) < len(started):
                wake_up.get(timeout=seconds)

    try:
        for block in range(1, n_blocks):
            if _hand_over(partial(work, block), partial(report, block)):
                started.append(block)
        for block in range(n_blocks):
            if block not in started:
                results[block] = function(*spans[block])
        wait()
    except BaseException as error:
        errors[-1] = error
        # An interrupt can strike while this thread holds a lock, such as Numba's, that another waits for.
        wait(_SECONDS_TO_STOP if isinstance(error, KeyboardInterrupt) else None)
        raise
    if errors:
        raise errors[min(errors)]
    return [results[block] for block in range(n_blocks)]


def run_each(function: Callable[[int], _Result], n_items: int, n_jobs: int) -> list[_Result]:
    """Call `function(position)` for each item, on whichever of `n_jobs` threads is free; return in order."""
    results: dict[int, _Result] = {}
    errors: dict[int, BaseException] = {}
    positions = count()

    def work(start: int, stop: int) -> None:
        while not errors and (position := next(positions)) < n_items:
            _stop_if_abandoned()
            try:
                results[position] = function(position)
            except Exception as error:
                errors[position] = error

    run_blocks(work, n_jobs, n_jobs)
    if errors:  # All earlier items were begun and have ended, so this error does not depend on the threads.
        raise errors[min(errors)]
    return [results[position] for position in range(n_items)]


def _stop_if_abandoned() -> None:
    if any(errors and min(errors) < block for errors, block in _running.blocks):
        raise _AbandonedError


class _AbandonedError(BaseException):
    """Ends a block whose result is no longer wanted."""


class _Running(threading.local):
    #: For each call of `run_blocks` that this thread works for: its errors by block, and this block's number.
    blocks: tuple[tuple[dict[int, BaseException], int], ...] = ()


_running = _Running()
#: Takes a piece of work, and what to call once the thread is free again.
_Inbox = SimpleQueue[tuple[Callable[[], None], Callable[[], None]]]


def _hand_over(work: Callable[[], None], report: Callable[[], None]) -> bool:
    """Give the work to an idle thread or a new one, and say whether that was possible.

    A ThreadPoolExecutor would refuse all work once the main thread has ended.
    """
    idle = _idle_threads(os.getpid())
    try:
        inbox = idle.pop()
    except IndexError:
        inbox = SimpleQueue()
        try:
            threading.Thread(target=_serve, args=(inbox, idle), name="ssrv", daemon=True).start()
        except RuntimeError:  # The system allows no more threads.
            return False
    inbox.put((work, report))
    return True


def _serve(inbox: _Inbox, idle: list[_Inbox]) -> None:
    while True:
        work, report = inbox.get()
        work()
        del work  # It holds the caller's arrays.
        _running.blocks = ()
        idle.append(inbox)
        report()


@cache
def _idle_threads(process: int) -> list[_Inbox]:
    """Keep threads between calls, as starting one takes longer than much of the work. A fork gets its own."""
    return []
