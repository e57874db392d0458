"""Jobs that hold the GIL, such as figures, shared between cores.

A fresh process would take longer to import the libraries than the jobs take, so the helpers are
forks. They only save time: whatever one leaves undone, for any reason, the caller then does
itself. So errors and warnings come from the caller, as they do on one core.
"""

import gc
import multiprocessing
import os
import pickle
import signal
import sys
import tempfile
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import IO, Any

from .._runtime import cores

type Job = Callable[[], Any]

_MOST_PROCESSES = 4
_PATIENCE = 60  # seconds beyond the caller's own work, after which a helper counts as stuck


def run_all(jobs: Sequence[Job], threads: int | None = None) -> list[Any]:
    """What each job returns. The first runs in this process, and any other may run twice."""
    helpers = min(threads or cores(), len(jobs), _MOST_PROCESSES) - 1
    with _without_collecting():
        done = _shared(jobs, helpers) if helpers > 0 and _may_fork() else {}
        return [done[i] if i in done else _run(job) for i, job in enumerate(jobs)]


def _run(job: Job) -> Any:
    result = job()
    gc.collect(0)  # only what the job made, such as a figure and its pixels
    return result


def _may_fork() -> bool:
    """Not on macOS, whose libraries do not survive it; nor in a worker, or beside working threads.

    Progress bars and notebooks keep daemon threads, whose locks no job needs.
    """
    main = threading.main_thread()
    return (
        sys.platform == "linux"
        and multiprocessing.parent_process() is None
        and threading.current_thread() is main
        and all(thread.daemon or thread is main for thread in threading.enumerate())
    )


@contextmanager
def _without_collecting() -> Iterator[None]:
    """Matplotlib's many objects would set off one search of all memory after another."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def _shared(jobs: Sequence[Job], count: int) -> dict[int, Any]:
    """Each process takes the next job's number from one pipe, until that is empty."""
    with ExitStack() as stack:
        queue, end = os.pipe()
        stack.callback(os.close, queue)
        os.write(end, bytes(range(1, min(len(jobs), 256))))
        os.close(end)
        helpers = []
        with suppress(OSError):  # no room for another process
            for _ in range(count):
                helpers.append(stack.enter_context(_helper(jobs, queue)))
        start, done = time.monotonic(), {0: _run(jobs[0])}
        while taken := os.read(queue, 1):
            done[taken[0]] = _run(jobs[taken[0]])
        for process, results in helpers:
            process.join(_PATIENCE + time.monotonic() - start)
            if process.exitcode == 0:
                results.seek(0)
                done |= pickle.load(results)
        return done


@contextmanager
def _helper(jobs: Sequence[Job], queue: int) -> Iterator[tuple[Any, IO[bytes]]]:
    with tempfile.TemporaryFile() as results:
        arguments = jobs, queue, results, os.getpid()
        process = multiprocessing.get_context("fork").Process(target=_help, args=arguments)
        try:
            with _deaf_to_ctrl_c(), warnings.catch_warnings():
                warnings.filterwarnings("ignore", ".*fork", DeprecationWarning)  # see _may_fork
                process.start()
            yield process, results
        finally:
            if process.pid:
                process.kill()
                process.join()


@contextmanager
def _deaf_to_ctrl_c() -> Iterator[None]:
    """A helper that starts here stays so, and is ended by the caller."""
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def _help(jobs: Sequence[Job], queue: int, results: IO[bytes], parent: int) -> None:
    status, done = 1, {}
    try:
        while os.getppid() == parent and (taken := os.read(queue, 1)):
            with warnings.catch_warnings(record=True) as warned:
                result = _run(jobs[taken[0]])
            if not warned:
                done[taken[0]] = result
        pickle.dump(done, results)
        results.flush()
        status = 0
    finally:
        os._exit(status)  # with no traceback, and none of the caller's tidying up
