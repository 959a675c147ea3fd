"""Keeps every output off the files that were read, under whatever name either is given.

Within a command that holds for every file. In Python it lasts as long as the process, with two exceptions:
a scenario may be saved over a scenario file, and a table that the process wrote itself may be written again.
"""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from stat import S_ISREG
from typing import Literal

from supplymodel.checks.errors import InputError

FilePath = str | os.PathLike[str]
Kind = Literal["scenario", "history"]


@dataclass
class _Ledger:
    """Files are known by path, which survives an editor's saving, and by number, which all links share."""

    outputs: list[FilePath] | None = None
    """Those of the running command. None outside a command."""
    kinds: dict[Path, Kind] = field(default_factory=dict)
    paths: dict[tuple[int, int], Path] = field(default_factory=dict)
    written: dict[Path, int] = field(default_factory=dict)
    """When each output was last changed by this process."""


_OF_PROCESS = _Ledger()
_LEDGER = ContextVar("ledger", default=_OF_PROCESS)


@contextmanager
def one_command(outputs: Iterable[FilePath]) -> Iterator[None]:
    """Refuse each of `outputs` as soon as the command reads that file, which is before its long work."""
    named = list(outputs)
    for place, path in enumerate(named):
        if any(_are_one_file(path, earlier) for earlier in named[:place]):
            raise InputError("", "is already an output of this command; choose another name", str(path))
    token = _LEDGER.set(_Ledger(named))
    try:
        yield
    finally:
        _LEDGER.reset(token)


def note_read(path: FilePath, kind: Kind) -> None:
    ledger = _LEDGER.get()
    if (status := _regular(path)) is None:
        return
    real = Path(path).resolve()
    if ledger.written.get(real) != status.st_mtime_ns:
        ledger.kinds[real], ledger.paths[status.st_dev, status.st_ino] = kind, real
    for output in ledger.outputs or ():
        require_unread(output)


def note_written(path: FilePath) -> None:
    ledger = _LEDGER.get()
    if ledger.outputs is None and (status := _regular(path)):
        ledger.written[real := Path(path).resolve()] = status.st_mtime_ns
        ledger.kinds.pop(real, None)


def require_unread(path: FilePath, *, is_scenario: bool = False) -> None:
    """Refuse an output that would replace a file that was read."""
    ledger = _LEDGER.get()
    if (status := _regular(path)) is None:
        return
    real = Path(path).resolve()
    read = real if real in ledger.kinds else ledger.paths.get((status.st_dev, status.st_ino))
    if read not in ledger.kinds or not _are_one_file(read, real):
        return
    alias = "" if read == Path(path).absolute() else f" {read}"
    what = f"the {ledger.kinds[read]}{alias} that"
    if ledger.outputs is not None:
        problem = f"is already an input: it is {what} this command reads; choose another name"
        raise InputError("", problem, str(path))
    if not (is_scenario and ledger.kinds[read] == "scenario"):
        problem = f"is {what} this program has read; choose another name, or delete the file first"
        raise InputError("", problem, str(path))


def _regular(path: FilePath) -> os.stat_result | None:
    """None for a missing file, and for a device or a pipe, which writing does not replace."""
    with suppress(OSError, ValueError):
        if S_ISREG((status := Path(path).stat()).st_mode):
            return status
    return None


def _are_one_file(one: FilePath, other: FilePath) -> bool:
    if (first := _regular(one)) and (second := _regular(other)):
        return os.path.samestat(first, second)
    try:
        return not Path(one).exists() and os.path.realpath(one) == os.path.realpath(other)
    except (OSError, ValueError):  # no file can have that name, which writing will say
        return False
