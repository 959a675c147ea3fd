"""The table that a sweep gives."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from echelonlab.sweeps.grid import cell
from serialchain.results import Result
from serialchain.scenario import Scenario

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Sweep(Result):
    """One row for each point, in the grid's order. A point that failed has an `error` and no figures.

    `varied` names the columns that span the grid, and `resumed` counts the points found in a journal.
    """

    run: str
    varied: tuple[str, ...]
    seed: int | None
    failures: int
    resumed: int
    rows: tuple[Mapping[str, Any], ...] = field(repr=False)
    notes: tuple[str, ...]
    scenario: Scenario

    def to_frame(self) -> pd.DataFrame:
        import pandas as pd

        def column(name: str) -> pd.Series:
            cells = [cell(row[name]) for row in self.rows]
            kinds = set(map(type, cells)) - {type(None)}
            # Whole numbers and flags keep their kind beside the gaps of a failed point.
            if None in cells and kinds in ({int}, {bool}):
                small = all(abs(each or 0) < 2**63 for each in cells)
                return pd.Series(cells, dtype="boolean" if bool in kinds else "Int64" if small else object)
            return pd.Series(cells, dtype=float if name == "cost" else None)

        return pd.DataFrame({name: column(name) for name in self.rows[0]})


def column_names(rows: Iterable[Mapping[str, Any]]) -> list[str]:
    """The columns of all rows. One that only some rows have goes before its neighbour in those."""
    names = ["cost"]
    for layout in dict.fromkeys(tuple(row) for row in rows):
        place = len(names)
        for name in reversed(layout):
            if name in names:
                place = names.index(name)
            elif name not in ("notes", "error"):
                names.insert(place, name)
    return [*names, "notes", "error"]
