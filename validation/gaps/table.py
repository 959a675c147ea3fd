"""The table of gaps, as a result and for people to read."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

from supplymodel.results.base import Result, frame, significant, with_error

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Gap:
    """A policy's `cost`, and its `excess` in percent over the `lower_bound` on the cost of any rule.

    If `bound_is_optimum`, that is the distance from the optimum, and otherwise at least that distance. The
    95% intervals are None if the cost is exact. `excess` is None if the bound is 0. If it `rests_on_range`,
    `lower_bound` is the optimum on a wide range of stock, and is not proven beyond it.
    """

    name: str
    cost: float
    cost_interval: tuple[float, float] | None
    lower_bound: float
    bound_is_optimum: bool
    excess: float | None
    excess_interval: tuple[float, float] | None
    rests_on_range: bool = False


@dataclass(frozen=True)
class Gaps(Result):
    """The gap of each policy, and the `mean` and `worst` excess. `seed` is None if nothing was simulated.

    If a policy ever beats a bound, it is `withdrawn`: the first note says so, and its rows show 0.
    """

    gaps: tuple[Gap, ...]
    mean: float | None
    mean_interval: tuple[float, float] | None
    worst: float | None
    seed: int | None
    notes: tuple[str, ...]
    withdrawn: bool = False

    def to_frame(self) -> pd.DataFrame:
        return frame([_columns(vars(each)) for each in self.gaps])

    def cells(self) -> tuple[list[str], list[list[str]], list[list[str]]]:
        """The table as people read it: the header, a row for each policy, and the rows that sum up."""
        header = ["Name", "Cost", "Least cost", "Least cost is", "Above it (%)"]
        rows = [
            [
                each.name,
                _with_margin(each.cost, each.cost_interval, significant),
                significant(each.lower_bound),
                "the optimum"
                if each.bound_is_optimum
                else "best on a range"
                if each.rests_on_range
                else "a bound",
                _with_margin(each.excess, each.excess_interval, _percent),
            ]
            for each in self.gaps
        ]
        totals = [
            [name, "", "", "", _with_margin(*excess, _percent)] for name, excess in self._totals().items()
        ]
        return header, rows, totals

    def _totals(self) -> dict[str, tuple[float | None, tuple[float, float] | None]]:
        worst = next(each for each in self.gaps if each.excess == self.worst)
        return {"Mean": (self.mean, self.mean_interval), "Worst": (self.worst, worst.excess_interval)}

    def _summary(self) -> list[dict[str, Any]]:
        return [
            _columns({"name": name, "excess": value, "excess_interval": interval})
            for name, (value, interval) in self._totals().items()
        ]

    def _for_paper(self) -> pd.DataFrame:
        header, rows, totals = self.cells()
        return frame([dict(zip(header, row, strict=True)) for row in (*rows, *totals)])


def column_names() -> list[str]:
    return list(_columns(dict.fromkeys(each.name for each in fields(Gap))))


def _columns(values: Mapping[str, Any]) -> dict[str, Any]:
    row = {}
    for name, value in values.items():
        if (measure := name.removesuffix("_interval")) == name:
            row[name] = value
        else:
            row[f"{measure}_low"], row[f"{measure}_high"] = value or (math.nan, math.nan)
    return row


def _percent(value: float) -> str:
    return f"{value:z.2f}"


def _with_margin(value: float | None, interval: Sequence[float] | None, show: Callable[[float], str]) -> str:
    if value is None:
        return "undefined"
    return with_error(value, (interval[1] - interval[0]) / 2) if interval else show(value)
