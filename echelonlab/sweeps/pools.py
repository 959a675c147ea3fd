"""Where points run: in this process, on this machine's cores, or on a Dask cluster."""

import asyncio
import os
import time
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, CancelledError, Future
from contextlib import suppress
from typing import Any

from echelonlab.sweeps.parcels import Parcel, own_modules
from supplymodel.checks.errors import EchelonlabError, InputError
from supplymodel.checks.fields import shown
from supplymodel.runtime.workers import ctrl_c_held, follow_parent

CONNECT_SECONDS = 10
WORKER_WAIT_SECONDS = 600
"""A cluster's queue can take minutes to start a worker."""
COUNT_SECONDS = 5
_ENVIRONMENT = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "PYTHONSAFEPATH"), "1"
)


class WorkerDiedError(Exception):
    """A task was lost with its worker."""


class Pool(ABC):
    """Runs tasks. `capacity` is how many it should hold at a time."""

    @property
    @abstractmethod
    def capacity(self) -> int: ...

    def watch(self) -> None:  # noqa: B027
        """Called about once a second while tasks run. Stops a wait that would never end."""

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

        with ctrl_c_held():  # the pool's resource tracker starts here
            return ProcessPoolExecutor(
                self._workers, initializer=follow_parent, initargs=(os.getpid(),), env=_ENVIRONMENT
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
            self._client: Any = Client(address.strip(), timeout=CONNECT_SECONDS, set_as_default=False)
        except OSError:
            problem = f"no Dask scheduler answered at {address} in {CONNECT_SECONDS} s"
            raise InputError("scheduler", f"{problem}; check the address, and that it is running") from None
        except Exception as error:
            raise InputError(
                "scheduler", f"cannot use {shown(address)} ({error}); write tcp://HOST:PORT"
            ) from None
        self._threads, self._counted = 0, -float("inf")
        self._empty_since: float | None = None
        self._modules = own_modules()

    @property
    def capacity(self) -> int:
        self.watch()
        return 2 * max(self._threads, 1)

    def watch(self) -> None:
        if time.monotonic() - self._counted > COUNT_SECONDS:  # workers come and go
            try:
                self._threads, self._counted = sum(self._client.nthreads().values()), time.monotonic()
            except Exception as error:
                raise self._failed(error) from None
            self._require_workers()

    def _require_workers(self) -> None:
        empty = f"the cluster at {self._address} has no workers"
        if self._threads:
            self._empty_since = None
        elif self._empty_since is None:
            self._empty_since = self._counted
            warnings.warn(f"{empty}; waiting up to {WORKER_WAIT_SECONDS:g} s for one", stacklevel=2)
        elif self._counted - self._empty_since > WORKER_WAIT_SECONDS:
            raise InputError(
                "scheduler",
                f"{empty}, and none came in {WORKER_WAIT_SECONDS:g} s; start one and run the sweep again. "
                "With --out, it resumes where it stopped",
            )

    def submit(self, task: Callable[[Any], Any], argument: Any) -> Future[Any]:
        try:
            remote = self._client.submit(Parcel(task, argument, self._modules), pure=False)
            return asyncio.run_coroutine_threadsafe(self._gathered(remote), self._client.loop.asyncio_loop)
        except Exception as error:
            raise self._failed(error) from None

    async def _gathered(self, remote: Any) -> Any:
        """Dask's own executor takes a result for an error if the worker leaves just after sending it."""
        return await self._client.gather(remote, asynchronous=True)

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
