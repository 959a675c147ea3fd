"""Where the stages of a network stand in its picture: in columns, with the stores in the last."""

from collections import defaultdict
from itertools import pairwise
from statistics import fmean
from typing import Any

from scipy.optimize import isotonic_regression

from supplymodel.network import Network

Slot = tuple[int, int]
"""A stage and a column, counted from the stores. Past its own, a stage has a slot for its links to pass."""
_SWEEPS = 4


def placement(network: Network) -> dict[str, Any]:
    """Each stage's [column, row], and for each link its row in each column that it passes."""
    depth: list[int] = []
    for customers in network.customers:
        depth.append(max((depth[each] + 1 for each in customers), default=0))
    routes = {
        (supplier, index): [
            *((supplier, at) for at in range(depth[supplier], depth[index], -1)),
            (index, depth[index]),
        ]
        for index, suppliers in enumerate(network.suppliers)
        for supplier in suppliers
    }
    neighbours: dict[Slot, set[Slot]] = defaultdict(set)
    for route in routes.values():
        for one, other in pairwise(route):
            neighbours[one].add(other)
            neighbours[other].add(one)
    columns = [sorted(slot for slot in neighbours if slot[1] == at) for at in range(max(depth) + 1)]
    height = max(map(len, columns))
    rows = {slot: float(row) for column in columns for row, slot in enumerate(column)}
    # Each slot moves level with its neighbours on one side, and then the other. That untangles links.
    upward = [(at, at - 1) for at in range(1, len(columns))]
    for at, beside in (upward + [(below, at) for at, below in reversed(upward)]) * _SWEEPS + upward:
        wanted = {
            slot: fmean([rows[each] for each in neighbours[slot] if each[1] == beside] or [rows[slot]])
            for slot in columns[at]
        }
        columns[at].sort(key=wanted.__getitem__)
        rows.update(zip(columns[at], _spread([wanted[slot] for slot in columns[at]], height), strict=True))
    return {
        "places": [[max(depth) - at, rows[index, at]] for index, at in enumerate(depth)],
        "links": [[*link, [rows[slot] for slot in route[1:-1]]] for link, route in routes.items()],
    }


def _spread(wanted: list[float], height: int) -> list[float]:
    """The nearest rows to those wanted that keep their sequence, lie 1 apart and fit the height."""
    gaps = isotonic_regression([row - place for place, row in enumerate(wanted)]).x
    return [round(place + gap, 3) for place, gap in enumerate(gaps.clip(0, height - len(wanted)).tolist())]
