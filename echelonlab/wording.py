"""Words that the explorer, the trace table and the plots share."""

from collections.abc import Iterable
from dataclasses import replace

from serialchain.policies import CustomPolicy
from serialchain.scenario import Scenario

_RULE_NAMES = {"sT": "(s,T)", "rnQ": "(r,nQ)", "sS": "(s,S)", "forecast": "forecast rule"}
_PARAMETERS = ("base_stock", "reorder_point", "batch_size", "smoothing", "cover", "safety_stock")


def shortened(text: str, width: int = 40) -> str:
    """A user's text on one line of at most `width` characters."""
    line = " ".join("".join(sign if sign.isprintable() else " " for sign in text).split())
    return line if len(line) <= width else line[: width - 1] + "…"


def short_names(scenario: Scenario) -> list[str]:
    return [shortened(name) or f"Stage {place}" for place, name in enumerate(scenario.stage_names, 1)]


def stage_title(scenario: Scenario, index: int) -> str:
    """The stage's number, and its name if it has one."""
    number, name = f"Stage {index + 1}", short_names(scenario)[index]
    return number if name == number else f"{number}: {name}"


def counted(count: float, one: str, many: str = "") -> str:
    amount = f"{count:,}" if isinstance(count, int) else f"{count:g}"
    return f"{amount} {one if count == 1 else many or one + 's'}"


def signed(value: int) -> str:
    """A whole number with a true minus sign."""
    return f"{value:,}".replace("-", "−")


def money(value: float) -> str:
    """A cost with two decimals, or with three digits if it is small."""
    return f"{value:,.2f}" if abs(value) >= 0.1 or not value else f"{value:.3g}"


def period_span(first: int, end: int) -> str:
    """The periods from `first` up to, but without, `end`."""
    return f"period {first}" if end - first == 1 else f"periods {first} to {end - 1}"


def policy_label(scenario: Scenario) -> str:
    """The policy in a few words, such as "local (s,T)"."""
    policy, information = scenario.require_policy(), scenario.information or "mixed-information"
    label = f"{information} {_RULE_NAMES.get(policy.rule, 'custom rule')}"
    if policy.rule == "sT" and scenario.with_policy(replace(policy, information="local")).family is None:
        return f"{label}, off the synchronized calendar"
    return label


def policy_parameters(scenario: Scenario) -> str:
    """The policy's numbers, stage 1 first."""
    policy, calendar = scenario.require_policy(), scenario.calendar
    keys = {} if isinstance(policy, CustomPolicy) else policy.to_dict()
    parts = [f"{key.replace('_', ' ')} {_listed(keys[key])}" for key in _PARAMETERS if key in keys]
    if calendar.cycle > 1:
        days = ", ".join("+".join(map(str, listing)) for listing in calendar.order_days)
        parts += [f"interval {_listed(calendar.interval)}", f"order days ({shortened(days, 60)})"]
        if calendar.ships_any_day:
            parts.append("ships when available")
    return "; ".join(parts)


def _listed(values: Iterable[float]) -> str:
    return "(" + ", ".join(f"{value:.12g}".replace("-", "−") for value in values) + ")"
