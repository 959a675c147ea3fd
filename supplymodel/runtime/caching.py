"""A disk cache for compiled functions that is never a reason to fail."""

import inspect
import os
from contextlib import suppress
from typing import Any

from numba.core.caching import FunctionCache


class _ForgivingCache(FunctionCache):
    """A damaged file counts as a miss, and a full disk as no cache."""

    def __init__(self, function: Any) -> None:
        super().__init__(function)  # type: ignore[no-untyped-call]
        # Numba watches only the function's own file, but it also compiles in code from its neighbours.
        with os.scandir(inspect.getfile(function).rpartition(os.sep)[0]) as folder:
            stamps = [
                (each.name, each.stat().st_mtime, each.stat().st_size)
                for each in folder
                if each.name.endswith(".py")
            ]
        self._cache_file._source_stamp = sorted(stamps)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)  # type: ignore[no-untyped-call]
        except Exception:
            with suppress(Exception):
                self.flush()  # type: ignore[no-untyped-call]
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):
            super().save_overload(sig, data)  # type: ignore[no-untyped-call]


def cached(dispatcher: Any) -> Any:
    """What `numba.njit` gave, as if with `cache=True`."""
    if inspect.isfunction(dispatcher):  # NUMBA_DISABLE_JIT leaves it as it was
        return dispatcher
    with suppress(RuntimeError, OSError):  # no cache folder is writable
        dispatcher._cache = _ForgivingCache(dispatcher.py_func)
    return dispatcher
