"""Paths into a scenario, spelt as error messages spell them: `stages[1].lead_time`."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass, fields
from typing import Any

from echelonlab.files.scenario_keys import DEMAND_FORMS, OPTIONAL_DEMAND_KEYS
from supplymodel.checks.errors import InputError
from supplymodel.checks.fields import shown, squeezed, suggestion
from supplymodel.checks.limits import MAX_QUANTITY
from supplymodel.policies.base import PeriodicPolicy
from supplymodel.policies.custom import CustomPolicy
from supplymodel.policies.rulebook import BuiltInPolicy
from supplymodel.scenario import Scenario
from supplymodel.stage import Delay, Disruption, Stage
from supplymodel.start import starting_stock

EVERY = "*"
Step = str | int
Keys = dict[str, Any]

_PART = re.compile(r"([^\W\d][\w\- ]*)((?:\[\s*(?:-?[0-9]{1,9}|\*)\s*\])*)")
_DEMAND_FORMS = {kind: DEMAND_FORMS[kind] for kind in ("stuttering-poisson", "negative-binomial")}
# A history has been read by now, so its keys for reading a file cannot vary.
_OPTIONAL_KEYS = OPTIONAL_DEMAND_KEYS | {"history": ("cycle", "day_names")}


@dataclass(frozen=True)
class FieldPath:
    """Keys, list entries counted from 1, and `EVERY` for all entries of a list."""

    steps: tuple[Step, ...]

    def __str__(self) -> str:
        parts = (f"[{step}]" if isinstance(step, int) or step == EVERY else f".{step}" for step in self.steps)
        return "".join(parts).removeprefix(".")

    def overlaps(self, other: "FieldPath") -> bool:
        return all(a == b or EVERY in (a, b) for a, b in zip(self.steps, other.steps, strict=False))

    def put(self, keys: Keys, value: Any) -> Keys:
        """A copy of the keys with this field set. A list for `stages[*].KEY` is dealt out to the stages."""
        if self.steps[:2] != ("stages", EVERY) or len(self.steps) != 3 or not isinstance(value, list):
            return dict(_put(keys, self.steps, value))
        if len(value) != len(keys["stages"]):
            raise InputError(
                str(self), f"has {len(value)} entries for {len(keys['stages'])} stages; give one for each"
            )
        stages = [{**stage, self.steps[2]: own} for stage, own in zip(keys["stages"], value, strict=True)]
        return {**keys, "stages": stages}


def _put(node: Any, steps: tuple[Step, ...], value: Any) -> Any:
    if not steps:
        return value
    step, rest = steps[0], steps[1:]
    if isinstance(node, list):
        return [_put(own, rest, value) if step in (EVERY, at) else own for at, own in enumerate(node, 1)]
    table = node or {}
    return {**table, step: _put(table.get(step), rest, value)}


def resolve(text: object, scenario: Scenario) -> FieldPath:
    """The field that the text names in this scenario, in its standard spelling."""
    steps = _steps(text)
    found: list[Step] = []
    nodes: list[Any] = [_outline(scenario)]
    for step in steps:
        place = FieldPath(tuple(found))
        if any(isinstance(node, _Closed) for node in nodes):
            raise InputError(str(text), nodes[0].reason)
        if isinstance(step, int) or step == EVERY:
            nodes = [entry for node in nodes for entry in _entries(str(text), place, node, step)]
            found.append(step)
        else:
            found.append(key := _key(str(text), place, nodes[0], step, scenario))
            nodes = [node[key] for node in nodes]
    path = FieldPath(tuple(found))
    if isinstance(nodes[0], _Closed) and len(found) > 1:
        raise InputError(str(text), nodes[0].reason)
    return path


def _steps(text: object) -> list[Step]:
    parts = [_PART.fullmatch(part.strip()) for part in text.split(".")] if isinstance(text, str) else [None]
    steps: list[Step] = []
    for part in parts:
        if part is None:
            raise InputError(
                "vary",
                f"{shown(text)} is not a path; write one such as backorder_cost, demand.mean, "
                "stages[1].lead_time or stages[*].lead_time",
            )
        entries = re.findall(r"-?[0-9]+|\*", part[2])
        steps += [part[1], *(entry if entry == EVERY else int(entry) for entry in entries)]
    return steps


def _entries(text: str, place: FieldPath, node: object, step: Step) -> list[Any]:
    if not isinstance(node, list):
        raise InputError(text, f"{place} is not a list in this scenario; leave out [{step}]")
    if not isinstance(step, int):
        return node
    if not 1 <= step <= len(node):
        raise InputError(text, f"{place} has no entry {step}; count from 1 to {len(node)}, or use * for all")
    return [node[step - 1]]


def _key(text: str, place: FieldPath, node: object, step: str, scenario: Scenario) -> str:
    if isinstance(node, list):
        raise InputError(text, f"{place} is a list; name an entry, as in {place}[1], or all with {place}[*]")
    if not isinstance(node, dict):
        raise InputError(text, f"{place} has no fields; end the path there")
    for name in node:
        if squeezed(name) == squeezed(step):
            return str(name)
    candidates = [str(FieldPath((*place.steps, name))) for name in node]
    if not place.steps:
        # A bare `lead_time` or `mean` is a field further down.
        outline = _outline(scenario)
        for home, table in (("stages[*]", outline["stages"][0]), *outline.items()):
            for name in table if isinstance(table, dict) else ():
                if squeezed(name) == squeezed(step):
                    raise InputError(text, f"is not a field of this scenario; did you mean '{home}.{name}'?")
    advice = suggestion(step, node)
    for name, candidate in zip(node, candidates, strict=True):
        advice = advice.replace(f"mean {name!r}?", f"mean {candidate!r}?")
    raise InputError(text, f"is not a field of this scenario; {advice}")


@dataclass(frozen=True)
class _Closed:
    """A place in the outline that no path may enter."""

    reason: str


def _names(kind: Any) -> Keys:
    return dict.fromkeys(field.name for field in fields(kind))


def _outline(scenario: Scenario) -> Keys:
    """Every field that a path can name, whether or not the scenario sets it."""
    keys = _names(Scenario) | scenario.to_dict()
    keys["initial_stock"] = [None] * len(scenario.stages)
    for form in _DEMAND_FORMS.get(keys["demand"]["type"], ()):
        keys["demand"] |= dict.fromkeys(form)
    keys["demand"] = dict.fromkeys(_OPTIONAL_KEYS.get(keys["demand"]["type"], ())) | keys["demand"]
    used, unused = "echelon_holding_cost", "local_holding_cost"
    if scenario.stages[0].local_holding_cost is not None:
        used, unused = unused, used
    keys["stages"] = [
        _names(Stage)
        | {"delay": _names(Delay) | stage.get("delay", {}), "disruption": _names(Disruption)}
        | {unused: _Closed(f"this scenario gives its stages {used}; vary that")}
        for stage in keys["stages"]
    ]
    if scenario.policy is None:
        keys["policy"] = _Closed("the scenario has no policy; add a [policy] block")
    elif isinstance(scenario.policy, CustomPolicy):
        keys["policy"] = _Closed('a custom policy varies as a whole: vary={"policy": {"name": policy, ...}}')
    else:
        keys["policy"] = _names(scenario.policy) | keys["policy"] | _policy_lists(scenario)
    return keys


def _policy_lists(scenario: Scenario) -> Keys:
    """The policy's fields that have a default or a short form, with an entry for every stage."""
    policy = scenario.require_policy()
    stages = range(len(scenario.stages))
    lists: Keys = {"information": ["echelon" if policy.sees_echelon(index) else "local" for index in stages]}
    if isinstance(policy, PeriodicPolicy):
        lists["interval"] = list(scenario.calendar.interval)
        # Named days stay names, so that they keep their weekday under another item's demand.
        lists["order_days"] = [list(days) for days in policy.order_days or scenario.calendar.order_days]
    if isinstance(policy, BuiltInPolicy):
        lists["max_order"] = list(policy.max_order or [MAX_QUANTITY] * len(stages))
    return lists


def keys_for(scenario: Scenario, paths: Iterable[FieldPath]) -> tuple[Keys, list[str]]:
    """The scenario's keys, in a form that holds all that the paths enter, and notes on what stays fixed."""
    keys, varied = scenario.to_dict(), set()
    for path in paths:
        match path.steps:
            case ("initial_stock", _):
                keys["initial_stock"] = starting_stock(scenario)
            case ("policy", "information" | "interval" | "order_days" | "max_order" as name, _, *_):
                keys["policy"][name] = _policy_lists(scenario)[str(name)]
            case ("demand", name, *_):
                varied.add(str(name))
    return keys, _restate_demand(keys, scenario, varied - {"type"})


def _restate_demand(keys: Keys, scenario: Scenario, varied: Collection[str]) -> list[str]:
    """Two forms describe some demands. Choose the one that has the varied keys."""
    kind, demand = keys["demand"]["type"], scenario.demand
    if not varied or kind not in _DEMAND_FORMS:
        return []
    form = next((form for form in _DEMAND_FORMS[kind] if set(varied) <= set(form)), None)
    if form is None:
        choices = ", or ".join(" and ".join(form) for form in _DEMAND_FORMS[kind])
        raise InputError("demand", f"cannot vary {' with '.join(sorted(varied))}; vary {choices}")
    known = {"mean": demand.mean, "scv": demand.variance / demand.mean**2} | keys["demand"]
    keys["demand"] = {"type": kind} | {name: known[name] for name in form}
    return [f"demand.{name} stays at {known[name]:.6g}." for name in form if name not in varied]
