"""Worker processes that leave Ctrl-C to their parent, and end with it."""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from multiprocessing import resource_tracker
from typing import TypeVar

import joblib

from serialchain.fields import whole
from serialchain.packages import claim_names

Outcome = TypeVar("Outcome")


def worker_count(workers: int | None) -> int:
    """The number asked for, or else one for each core."""
    return int(joblib.cpu_count()) if workers is None else whole("workers", workers, least=1, most=4096)


def in_processes(tasks: Iterable[Callable[[], Outcome]], workers: int) -> Iterator[Outcome]:
    """Each task's outcome, in order. With one worker the tasks run in this process."""
    if workers == 1:
        return (task() for task in tasks)
    parallel = joblib.Parallel(
        workers, "loky", return_as="generator", initializer=follow_parent, initargs=(os.getpid(),)
    )
    with ctrl_c_held():
        outcomes: Iterator[Outcome] = parallel(joblib.delayed(task)() for task in tasks)
    return outcomes


def in_threads(tasks: Iterable[Callable[[], Outcome]], workers: int) -> Iterator[Outcome]:
    """The same for tasks that release Python's global lock."""
    if workers == 1:
        return (task() for task in tasks)
    parallel = joblib.Parallel(workers, "threading", return_as="generator")
    outcomes: Iterator[Outcome] = parallel(joblib.delayed(task)() for task in tasks)
    return outcomes


@contextmanager
def ctrl_c_held() -> Iterator[None]:
    """New processes inherit the mask, so that Ctrl-C cannot catch them half started."""
    if os.name != "posix":
        yield
        return
    resource_tracker.ensure_running()  # first, because its start clears the mask
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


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
