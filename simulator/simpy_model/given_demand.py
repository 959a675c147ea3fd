"""Demand that the user gives for one path, in place of sampled demand."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from supplymodel.arrays import Ints
from supplymodel.checks.errors import InputError
from supplymodel.checks.fields import listed, shown, suggestion, wholes
from supplymodel.checks.limits import MAX_DEMAND
from supplymodel.demand.distributions import given_demand
from supplymodel.scenario import Scenario

GivenDemand = Sequence[int] | Sequence[Sequence[int]] | Mapping[str, Sequence[int]]
"""A sequence for each store by name, or by period: a number, or with several stores one for each."""


def given_demands(scenario: Scenario, demand: Any) -> Ints:
    """By period and store. With one store it is flat."""
    names = [store.name for store in scenario.stores]
    if isinstance(demand, Mapping) or hasattr(demand, "columns"):  # a DataFrame has a column for each
        columns = _by_name(names, demand)
        return np.column_stack(columns) if len(columns) > 1 else np.array(columns[0], np.int64)
    if len(names) == 1:
        return given_demand(demand)

    def period(field: str, row: Any) -> tuple[int, ...]:
        if not isinstance(row, Iterable) or len(row := _units(field, row)) != len(names):
            raise InputError(
                field,
                f"must have a number for each of the {len(names)} stores, not {shown(row)}; "
                f"or give each store's sequence by name, as in {{{names[0]!r}: [4, 0, 2], …}}",
            )
        return tuple(row)

    return np.array(listed("demand", demand, period), np.int64)


def _units(field: str, values: Any) -> tuple[int, ...]:
    return wholes(field, values, least=0, most=MAX_DEMAND)


def _by_name(names: list[str], demand: Any) -> list[tuple[int, ...]]:
    for name in set(demand).difference(names):
        hint = suggestion(str(name), names)
        raise InputError(
            "demand",
            f"no store is named {shown(name)}; {hint if len(hint) < 200 else 'use a name from stages'}",
        )
    columns: list[tuple[int, ...]] = []
    for name in names:
        if name not in demand:
            raise InputError("demand", f"has none for {shown(name)}; give a sequence for every store")
        columns.append(_units(f"demand[{name!r}]", demand[name]))
        if len(columns[-1]) != len(columns[0]):
            raise InputError(
                "demand",
                f"has {len(columns[0]):,} periods for {shown(names[0])} and {len(columns[-1]):,} for "
                f"{shown(name)}; give all stores the same periods",
            )
    return columns


def as_tuples(demand: Ints) -> tuple[Any, ...]:
    """As a result holds it."""
    return tuple(demand.tolist() if demand.ndim == 1 else map(tuple, demand.tolist()))
