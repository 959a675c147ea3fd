"""The `[demand]` block of a history that lies in a file of its own."""

from pathlib import Path
from typing import Any

from serialchain.errors import InputError
from serialchain.fields import shown
from serialchain.history import History

HISTORY_OPTIONS = ("column", "unit", "sheet", "decimal", "encoding")


def history_from_keys(table: dict[str, Any], folder: Path) -> History:
    from echelonlab.files.history import read_history

    name = table.pop("file")
    if not isinstance(name, str):
        raise InputError("file", f"must be a path in quotes, not {shown(name)}")
    # A scenario written on Windows should load elsewhere too.
    path = folder / name.strip().replace("\\", "/")
    try:
        found = path.is_file()
    except OSError:
        found = False
    if not found:
        raise InputError(
            "file", f"there is no file {str(path)[:300]!r}; give its path from the scenario's folder"
        )
    return read_history(path, **table)
