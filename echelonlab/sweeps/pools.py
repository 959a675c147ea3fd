"""Where points run: in this process, on this machine's cores, or on a Dask cluster."""

import os
import time
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, CancelledError, Future
from contextlib import suppress
from typing import Any

from serialchain.errors import EchelonlabError, InputError
from serialchain.fields import shown
from serialchain.workers import ctrl_c_held, follow_parent

CONNECT_SECONDS = 10
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class WorkerDiedError(Exception):
    """A task was lost with its worker."""


class Pool(ABC):
    """Runs tasks. `capacity` is how many it should hold at a time."""

    @property
    @abstractmethod
    def capacity(self) -> int: ...

    @abstractmethod
    def submit(self, task: Callable[[Any], Any], argument: Any) -> Future[Any]: ...

    @abstractmethod
    def close(self) -> None: ...

    def result(self, future: Future[Any]) -> Any:
        try:
            return future.result()
        except BrokenExecutor:
            raise WorkerDiedError from None


class ThisProcess(Pool):
    capacity = 1

    def submit(self, task: Callable[[Any], Any], argument: Any) -> Future[Any]:
        future: Future[Any] = Future()
        future.set_result(task(argument))
        return future

    def close(self) -> None:
        """Nothing was started."""


class Cores(Pool):
    """joblib's process pool, used directly because `joblib.Parallel` gives up when a worker dies."""

    def __init__(self, workers: int) -> None:
        self._workers = workers
        self._executor = self._started()

    def _started(self) -> Any:
        from joblib.externals.loky import ProcessPoolExecutor

        return ProcessPoolExecutor(
            self._workers, initializer=follow_parent, initargs=(os.getpid(),), env=_ONE_THREAD
        )

    @property
    def capacity(self) -> int:
        return 2 * self._workers

    def submit(self, task: Callable[[Any], Any], argument: Any) -> Future[Any]:
        try:
            return self._submitted(task, argument)
        except BrokenExecutor:
            self.close()
            self._executor = self._started()
            return self._submitted(task, argument)

    def _submitted(self, task: Callable[[Any], Any], argument: Any) -> Future[Any]:
        with ctrl_c_held():  # workers start here
            future: Future[Any] = self._executor.submit(task, argument)
        return future

    def close(self) -> None:
        self._executor.shutdown(kill_workers=True)


class Cluster(Pool):
    """A Dask cluster. Its scheduler runs a lost task again on another worker."""

    def __init__(self, address: object) -> None:
        if not isinstance(address, str) or not address.strip():
            raise InputError("scheduler", f"must be an address such as tcp://HOST:8786, not {shown(address)}")
        try:
            from distributed import Client
        except ImportError:
            raise InputError(
                "scheduler", "needs Dask, which is not installed; in the checkout, run: pip install '.[dask]'"
            ) from None
        self._address = address
        try:
            self._client = Client(address.strip(), timeout=CONNECT_SECONDS, set_as_default=False)
        except OSError:
            problem = f"no Dask scheduler answered at {address} in {CONNECT_SECONDS} s"
            raise InputError("scheduler", f"{problem}; check the address, and that it is running") from None
        except Exception as error:
            raise InputError(
                "scheduler", f"cannot use {shown(address)} ({error}); write tcp://HOST:PORT"
            ) from None
        self._executor = self._client.get_executor(pure=False)
        self._threads, self._counted = 0, -float("inf")
        if not self._client.nthreads():
            warnings.warn(f"the scheduler at {address} has no workers yet; waiting for one", stacklevel=2)

    @property
    def capacity(self) -> int:
        if time.monotonic() - self._counted > 5:  # workers come and go
            try:
                self._threads, self._counted = sum(self._client.nthreads().values()), time.monotonic()
            except Exception as error:
                raise self._failed(error) from None
        return 2 * max(self._threads, 1)

    def submit(self, task: Callable[[Any], Any], argument: Any) -> Future[Any]:
        try:
            # Wrapped, so that Dask does not search the values for tasks and keys of its own.
            future: Future[Any] = self._executor.submit(_Call(task, argument))
        except Exception as error:
            raise self._failed(error) from None
        return future

    def result(self, future: Future[Any]) -> Any:
        from distributed import KilledWorker

        try:
            return future.result()
        except KilledWorker:
            raise WorkerDiedError from None
        except Exception as error:
            raise self._failed(error) from None

    def _failed(self, error: Exception) -> EchelonlabError:
        lost = isinstance(error, CancelledError | OSError) or self._client.status != "running"
        cause = "the connection was lost" if lost else f"{type(error).__name__}: {error}"
        return InputError(
            "scheduler",
            f"the cluster at {self._address} failed ({cause}); check that it is running and has this "
            "version of echelonlab on every machine, then run the sweep again",
        )

    def close(self) -> None:
        with suppress(Exception):  # the scheduler may be gone, and the rows are safe
            self._client.close()


class _Call:
    def __init__(self, task: Callable[[Any], Any], argument: Any) -> None:
        self.task, self.argument = task, argument

    def __call__(self) -> Any:
        return self.task(self.argument)
