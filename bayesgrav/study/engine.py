"""Many independent tasks, on this machine's cores or on a Dask cluster."""

import os
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import closing
from typing import Any

from .._errors import InputError
from .._runtime import cores

_TRIES = 3


def run_tasks[K](
    function: Callable[[Any], Any],
    tasks: Iterable[tuple[K, Any]],
    *,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Iterator[tuple[K, Any]]:
    """Yield each key with its result, or with the exception that it raised, as they finish.

    Tasks are drawn only as workers come free, so memory stays flat. Until one has succeeded they
    run one at a time, so that one worker compiles the model and the rest load it. If a worker
    dies, the tasks that were under way run again, alone, which finds the one to blame.
    """
    if workers is not None and not 1 <= workers <= 1024:
        raise InputError(f"The number of workers must be from 1 to 1024, not {workers}.")
    waiting, warm = iter(tasks), False
    suspects: deque[tuple[K, Any, int]] = deque()
    running: dict[Future, tuple[K, Any, int]] = {}
    with closing(_Cluster(scheduler) if scheduler else _Processes(workers or cores())) as pool:
        while True:
            if suspects and not running:
                suspect = suspects.popleft()
                running[pool.submit(function, suspect[1])] = suspect
            elif not suspects and not any(tries for *_, tries in running.values()):
                while len(running) < (pool.width() if warm else 1) and (
                    task := next(waiting, None)
                ):
                    running[pool.submit(function, task[1])] = (*task, 0)
            if not running:
                return
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                key, argument, tries = running.pop(future)
                error = future.exception()
                if isinstance(error, BrokenExecutor) and tries + 1 < _TRIES:
                    suspects.append((key, argument, tries + 1))
                    continue
                warm = warm or error is None
                yield key, future.result() if error is None else error


class _Processes:
    """Processes by loky, which need no ``__main__`` guard in the user's script.

    Threads would not do: the MAP search holds the GIL, and a crash would end the whole batch.
    """

    def __init__(self, workers: int) -> None:
        self.workers, self.executor = workers, self._start(workers)

    @staticmethod
    def _start(workers: int) -> Any:
        import loky

        warnings.filterwarnings("ignore", "A worker was restarted")  # after compiling; harmless
        return loky.ProcessPoolExecutor(
            workers, initializer=_follow_parent, initargs=(os.getpid(),)
        )

    def width(self) -> int:
        return self.workers + 1

    def submit(self, function: Callable[[Any], Any], argument: Any) -> Future:
        try:
            return self.executor.submit(function, argument)
        except BrokenExecutor:
            self.close()
            self.executor = self._start(self.workers)
            return self.executor.submit(function, argument)

    def close(self) -> None:
        self.executor.shutdown(kill_workers=True)


def _follow_parent(parent: int) -> None:
    """Leave Ctrl-C to the parent, and end when it does, even if it was killed."""
    import signal

    def watch() -> None:
        while os.getppid() == parent or os.name == "nt":
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


class _Cluster:
    """A Dask cluster, whose scheduler itself moves the tasks of a lost worker."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError(
                '--scheduler needs Dask. Install bayesgrav with its extra, ".[cluster]".'
            ) from None
        try:
            self.client = Client(address, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"No Dask scheduler answers at {address} ({error}). Check --scheduler."
            ) from None
        self.executor = self.client.get_executor(pure=False)

    def width(self) -> int:
        return 2 * max(sum(self.client.nthreads().values()), 1)

    def submit(self, function: Callable[[Any], Any], argument: Any) -> Future:
        return self.executor.submit(function, argument)

    def close(self) -> None:
        self.client.close()
