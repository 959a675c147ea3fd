"""Checks that a plot was given the kind of result that it draws."""

from simulator import Trace
from supplymodel.checks.errors import InputError, LimitError

MAX_PATH_PERIODS = 1_000


def require_result(field: str, value: object, *kinds: type) -> None:
    if not isinstance(value, kinds):
        wanted = " or ".join(kind.__name__ for kind in kinds)
        raise InputError(field, f"must be a result of the kind {wanted}, not {type(value).__name__}")


def require_drawable(trace: Trace) -> None:
    require_result("trace", trace, Trace)
    if trace.periods > MAX_PATH_PERIODS:
        raise LimitError(
            "periods",
            f"a sample path is drawn for at most {MAX_PATH_PERIODS:,}, not {trace.periods:,}; trace fewer",
        )
