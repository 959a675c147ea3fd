"""Checks that a plot was given the kind of result that it draws, for a scenario that it can show."""

from echelonlab.scope import PLOTS
from simulator import Trace
from supplymodel.checks.errors import InputError, LimitError
from supplymodel.scenario import Scenario

MAX_PATH_PERIODS = 1_000


def require_result(field: str, value: object, *kinds: type) -> None:
    if not isinstance(value, kinds):
        wanted = " or ".join(kind.__name__ for kind in kinds)
        raise InputError(field, f"must be a result of the kind {wanted}, not {type(value).__name__}")
    if isinstance(scenario := getattr(value, "scenario", None), Scenario):
        PLOTS.require(scenario)


def require_drawable(trace: Trace) -> None:
    require_result("trace", trace, Trace)
    if trace.periods > MAX_PATH_PERIODS:
        raise LimitError(
            "periods",
            f"a sample path is drawn for at most {MAX_PATH_PERIODS:,}, not {trace.periods:,}; trace fewer",
        )
