"""The table that a sweep gives."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import TYPE_CHECKING, Any

from echelonlab.sweeps.grid import cell, label_text
from echelonlab.sweeps.points import POLICY_COLUMNS
from supplymodel.results.base import Result, frame, with_error
from supplymodel.scenario import Scenario

if TYPE_CHECKING:
    import pandas as pd

_LONGEST_LIST = 8
_SHARED_TITLES = {
    "base_stock": "levels",
    "reorder_point": "levels",
    "interval": "T or Q",
    "batch_size": "T or Q",
}


@dataclass(frozen=True)
class Sweep(Result):
    """One row for each point, in the grid's order. A point that failed has an `error` and no figures.

    `varied` names the columns that span the grid, and `resumed` counts the points found in a journal.
    `withdrawn` says that at some point a policy beat the bound. A column of that name then marks those.
    """

    run: str
    varied: tuple[str, ...]
    seed: int | None
    failures: int
    resumed: int
    rows: tuple[Mapping[str, Any], ...] = field(repr=False)
    notes: tuple[str, ...]
    scenario: Scenario
    withdrawn: bool = False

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

    def _method(self) -> str:
        if self.run == "simulate":
            return f"Simulated with seed {self.seed} at every point."
        if self.seed is not None:
            return f"Costs with an interval are of policies tuned by simulation, with seed {self.seed}."
        return "Costs are exact."

    def _for_paper(self) -> pd.DataFrame:
        names, figures = main_figures(self.rows)
        is_proven = all(row.get("proven_optimal") for row in self.rows if row["error"] is None)
        names = [
            name for name in names if name != "95% interval" and (name != "lower bound" or not is_proven)
        ]
        rows = []
        for row, texts in zip(self.rows, figures, strict=True):
            own: dict[str, Any] = texts | {"mean": row.get("mean_demand")}
            if row.get("cost_low") is not None:
                own["cost"] = with_error(row["cost"], (row["cost_high"] - row["cost_low"]) / 2)
            elif row["cost"] is not None:
                own["cost"] = row["cost"]
            labels = {
                name: row[name] if type(row[name]) in (int, float) else label_text(row[name])
                for name in self.varied
            }
            rows.append(labels | {name: own.get(name) for name in names})
        return frame(rows)

    def _paper_notes(self) -> tuple[str, ...]:
        places: dict[str, list[int]] = {}
        for place, row in enumerate(self.rows, 1):
            if (remark := row["error"] or row["notes"]) and remark != " ".join(self.notes):
                places.setdefault(remark, []).append(place)
        own = (f"Row {', '.join(map(str, rows))}: {remark}" for remark, rows in places.items())
        margins = ["± gives the 95% interval."] if "cost_low" in self.rows[0] else []
        return (self._method(), *margins, *self.notes, *own)


def main_figures(rows: Sequence[Mapping[str, Any]]) -> tuple[list[str], list[dict[str, str]]]:
    """The few columns that people read first: their headings, and each row's text."""
    figures = [_figures(row) if row["error"] is None else {"cost": "failed"} for row in rows]
    return column_names(figures)[:-2], figures


def _figures(row: Mapping[str, Any]) -> dict[str, str]:
    figures = {"mean": f"{row['mean_demand']:,.4g}"} if row.get("mean_demand") else {}
    figures["cost"] = "unknown" if row["cost"] is None else f"{row['cost']:,.4f}"
    if row.get("cost_low") is not None:
        figures["95% interval"] = f"{row['cost_low']:,.4f} to {row['cost_high']:,.4f}"
    if "proven_optimal" in row:
        figures["proven"] = "withdrawn" if row.get("withdrawn") else "yes" if row["proven_optimal"] else "no"
        if row.get("lower_bound") is not None:
            figures["lower bound"] = f"{row['lower_bound']:,.4f}"
        lists: dict[str, list[str]] = {}
        for column, value in row.items():
            if value is not None and (name := column.rpartition("_")[0]) in POLICY_COLUMNS:
                lists.setdefault(name, []).append(f"{value:.4g}" if isinstance(value, float) else str(value))
        # The paper's families share two columns.
        titles = {} if {"base_stock", "reorder_point"} <= lists.keys() else _SHARED_TITLES
        figures |= {titles.get(name, name.replace("_", " ")): _listed(own) for name, own in lists.items()}
    shares = {"fill rate": row.get("fill_rate"), "worst store": row.get("lowest_fill_rate")}
    return figures | {title: f"{share:.2%}" for title, share in shares.items() if share is not None}


def _listed(entries: Sequence[str]) -> str:
    """A long list has its runs of equal entries counted, and then its middle left out."""
    if len(entries) > _LONGEST_LIST:
        runs = ((entry, len(list(run))) for entry, run in groupby(entries))
        entries = [f"{entry} ({count} times)" if count > 1 else entry for entry, count in runs]
    if len(entries) > _LONGEST_LIST:
        entries = [*entries[: _LONGEST_LIST - 3], "…", *entries[-2:]]
    return f"[{', '.join(entries)}]"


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
