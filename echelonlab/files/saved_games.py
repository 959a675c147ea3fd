"""Telling a saved game from other files, and the command that reopens one."""

import os
import shlex
import subprocess
from pathlib import Path

from echelonlab.files.inputs import FilePath

GAME_MARK = b"Echl"
"""SQLite's `application_id`, which stands at byte 68 of the file."""
_DATABASE_MARK = b"SQLite format 3\0"
_LOG_MARKS = (b"\x37\x7f\x06\x82", b"\x37\x7f\x06\x83")


def is_database(path: Path) -> bool:
    try:
        if not path.is_file():  # a look into a pipe would use it up
            return False
        with path.open("rb") as stream:
            return stream.read(len(_DATABASE_MARK)) == _DATABASE_MARK
    except OSError:
        return False


def reopening(path: FilePath, *options: str) -> str:
    """The command, as it can be typed in any folder."""
    words = ["echelonlab", "play", str(Path(path).absolute()), *options]
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)


def described_database(path: FilePath, data: bytes, wanted: str) -> str | None:
    """What a file is that was given as a scenario or a history, if it is SQLite's."""
    if data.startswith(_LOG_MARKS) and str(path).endswith("-wal"):
        path, what = str(path).removesuffix("-wal"), "the log of an SQLite database"
    elif not data.startswith(_DATABASE_MARK):
        return None
    elif data[68:72] == GAME_MARK:
        return f"is a saved game, not a {wanted}; reopen it with `{reopening(path)}`"
    else:
        what = "an SQLite database"  # after a crash a game's mark may still be in its log
    return f"is {what}, not a {wanted}; if it is a saved game, reopen it with `{reopening(path)}`"
