"""Worker processes that leave Ctrl-C to their parent, and end with it."""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import ExitStack, contextmanager
from multiprocessing import current_process, resource_tracker
from typing import TypeVar

import joblib

from supplymodel.checks.errors import WorkerError
from supplymodel.checks.fields import whole
from supplymodel.runtime.packages import claim_names

Outcome = TypeVar("Outcome")
_SAFE_PATH = "PYTHONSAFEPATH"
_this_thread = threading.local()


def worker_count(workers: int | None) -> int:
    """The number asked for, or else one for each core. A pool's own worker may start no processes."""
    count = int(joblib.cpu_count()) if workers is None else whole("workers", workers, least=1, most=4096)
    return 1 if current_process().daemon else count


def in_processes(tasks: Iterable[Callable[[], Outcome]], workers: int) -> Iterator[Outcome]:
    """Each task's outcome, in order. With one worker the tasks run in this process."""
    if workers == 1:
        yield from (task() for task in tasks)
        return
    try:
        with ctrl_c_held():
            parallel = joblib.Parallel(
                workers, "loky", return_as="generator", initializer=follow_parent, initargs=(os.getpid(),)
            )
            outcomes: Iterator[Outcome] = parallel(joblib.delayed(task)() for task in tasks)
        yield from outcomes
    except BrokenExecutor as error:
        raise WorkerError(
            "a worker process died, perhaps for lack of memory; try again, or use fewer workers"
        ) from error


def in_threads(tasks: Iterable[Callable[[], Outcome]], workers: int) -> Iterator[Outcome]:
    """The same for tasks that release Python's global lock."""
    if workers == 1:
        yield from (task() for task in tasks)
        return
    parallel = joblib.Parallel(workers, "threading", return_as="generator")
    abandoned = threading.Event()

    def watched(task: Callable[[], Outcome]) -> Outcome:
        _this_thread.abandoned = abandoned
        return task()

    try:
        yield from parallel(joblib.delayed(watched)(task) for task in tasks)
    finally:
        abandoned.set()


def stop_if_abandoned() -> None:
    """Ctrl-C reaches only the main thread. A long task of `in_threads` calls this to learn of it."""
    if hasattr(_this_thread, "abandoned") and _this_thread.abandoned.is_set():
        raise KeyboardInterrupt


@contextmanager
def ctrl_c_held() -> Iterator[None]:
    """Start workers within this. Ctrl-C cannot then catch them half started, and they do not look for
    modules in the working folder, where a user's `random.py` would hide Python's own.
    """
    with ExitStack() as afterwards:
        if _SAFE_PATH not in os.environ:
            os.environ[_SAFE_PATH] = "1"
            afterwards.callback(os.environ.pop, _SAFE_PATH, None)
        if os.name == "posix":
            resource_tracker.ensure_running()  # first, because its start clears the mask
            before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
            afterwards.callback(signal.pthread_sigmask, signal.SIG_SETMASK, before)
        yield


def follow_parent(parent: int) -> None:
    """Make this worker end with its parent, even after `kill -9`, and leave Ctrl-C to the parent."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    claim_names()  # before any task is unpickled
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":  # elsewhere an orphan keeps its parent's number
        threading.Thread(target=watch, daemon=True).start()
