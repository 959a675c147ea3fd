"""Runs a user's rule: on a copy of its own, with a read-only view, and with its answer checked."""

import copy
import pickle
from collections.abc import Callable
from typing import Any

import cloudpickle

from serialchain.errors import InputError, RuleError
from serialchain.fields import whole
from simulator.rules.views import DemandWatch, EchelonObservation, Observation
from simulator.simpy_model.stage import StageProcess


def custom_rule(rule: Callable[..., Any], sees_echelon: bool) -> Callable[[StageProcess], int]:
    decide = _fresh(rule)
    own, customers = DemandWatch(of_customers=False), DemandWatch(of_customers=True)

    def order(stage: StageProcess) -> int:
        period = int(stage.env.now)
        local = (period, stage.number, stage.on_hand, stage.on_order, stage.owed, stage.position)
        demand, _ = own.since_last_look(stage)
        seen = (
            EchelonObservation(*local, demand, stage.echelon_position, customers.since_last_look(stage)[0])
            if sees_echelon
            else Observation(*local, demand)
        )
        try:
            answer = decide(seen)
        except Exception as error:
            raise RuleError(stage.number, period, _describe(error, seen)) from error
        try:
            return whole("order", answer, least=0)
        except InputError as error:
            raise RuleError(stage.number, period, f"returned a bad order: it {error.problem}") from None

    return order


def _fresh(rule: Callable[..., Any]) -> Any:
    """A copy that shares no state with `rule`. Unlike deepcopy, cloudpickle copies closures too."""
    try:
        duplicate = _duplicate(rule)
        return duplicate() if isinstance(duplicate, type) else duplicate
    except Exception as error:
        raise InputError(
            "policy.rules",
            f"cannot make a fresh copy of the rule ({type(error).__name__}: {error}); "
            "pass a function, an object that can be copied, or a class that needs no arguments",
        ) from error


def _duplicate(rule: Callable[..., Any]) -> Any:
    try:
        return pickle.loads(cloudpickle.dumps(rule))
    except (TypeError, pickle.PicklingError):
        return copy.deepcopy(rule)


def _describe(error: Exception, seen: Observation) -> str:
    problem = f"raised {type(error).__name__}: {error}"
    if (
        isinstance(error, AttributeError)
        and error.obj is seen
        and hasattr(EchelonObservation, error.name or "")
    ):
        problem += '; a local rule cannot see this, so pass information="echelon"'
    return problem
