"""Ordering policies. Every list has one entry for each stage and starts with stage 1."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, ClassVar, Literal, Self, get_args

from serialchain.errors import InputError
from serialchain.fields import assign, choice, listed, number, shown, whole, wholes
from serialchain.limits import MAX_CYCLE, MAX_LEAD_TIME
from serialchain.results import plain

Information = Literal["local", "echelon"]
Shipping = Literal["on-order-days", "when-available"]
Family = Literal["local-sT", "echelon-sT", "local-rnQ", "echelon-rnQ"]
FAMILIES: tuple[Family, ...] = get_args(Family)


def _information(field: str, value: object) -> str:
    return str(choice(field, value, get_args(Information)))


@dataclass(frozen=True, kw_only=True)
class Policy:
    """What every policy has: the position that each stage watches, local or echelon."""

    rule: ClassVar[str]
    information: Information | Sequence[Information] = "local"

    def __post_init__(self) -> None:
        if isinstance(self.information, str):
            assign(self, information=_information("information", self.information))
        else:
            kinds = listed("information", self.information, _information)
            assign(self, information=kinds)

    def sees_echelon(self, index: int) -> bool:
        """Whether the stage at `index`, counted from 0, watches its echelon position."""
        kind = self.information if isinstance(self.information, str) else self.information[index]
        return kind == "echelon"

    def require_stages(self, count: int) -> None:
        """Refuse a list that does not have one entry for each of `count` stages."""
        for key, values in self.by_stage().items():
            if len(values) != count:
                raise InputError(
                    f"policy.{key}",
                    f"has {len(values)} entries for {count} stages; give one for each, stage 1 first",
                )

    def by_stage(self) -> dict[str, list[Any]]:
        """The keys that hold one entry for each stage."""
        return {key: value for key, value in self.to_dict().items() if isinstance(value, list)}

    def to_dict(self) -> dict[str, Any]:
        """The `[policy]` block of a scenario file."""
        keys: dict[str, Any] = {"rule": self.rule, "information": None}
        for field in sorted(fields(self), key=lambda field: field.name in _CALENDAR_KEYS):
            keys[field.name] = plain(getattr(self, field.name))
        if keys.get("shipping") == "on-order-days":
            del keys["shipping"]
        return {key: value for key, value in keys.items() if value is not None}


_CALENDAR_KEYS = ("interval", "order_days", "shipping")


@dataclass(frozen=True, kw_only=True)
class PeriodicPolicy(Policy):
    """A policy with a calendar: stage j orders when t mod `interval[j]` is in `order_days[j]`.

    Intervals default to 1, and order days to the synchronized ones.
    """

    interval: Sequence[int] | None = None
    order_days: Sequence[Sequence[int]] | None = None
    shipping: Shipping = "on-order-days"

    def __post_init__(self) -> None:
        super().__post_init__()
        assign(self, shipping=choice("shipping", self.shipping, get_args(Shipping)))
        if self.interval is not None:
            assign(self, interval=wholes("interval", self.interval, least=1, most=MAX_CYCLE))
        if self.order_days is not None:
            days = listed("order_days", self.order_days, lambda name, days: wholes(name, days, least=0))
            assign(self, order_days=days)
            if self.interval is None:
                raise InputError("interval", "is missing; order_days count within it, such as 7 for a week")
            for stage, (listing, interval) in enumerate(zip(days, self.interval, strict=False), 1):
                if max(listing) >= interval or len(set(listing)) < len(listing):
                    raise InputError(
                        f"order_days[{stage}]",
                        f"must list different days from 0 to {interval - 1}, not {shown(list(listing))}",
                    )


class _Convertible(Policy):
    """A policy whose levels can be stated in local or in echelon terms."""

    _levels_field: ClassVar[str]

    def _offsets(self) -> Sequence[int]:
        """What the echelon level of each stage adds, besides its local level, to the one below."""
        raise NotImplementedError

    @property
    def echelon_levels(self) -> tuple[int, ...]:
        """Every stage's level in echelon terms."""
        levels = [0]
        own_levels = getattr(self, self._levels_field)
        for index, (own, offset) in enumerate(zip(own_levels, self._offsets(), strict=True)):
            levels.append(own if self.sees_echelon(index) else levels[-1] + offset + own)
        return tuple(levels[1:])

    def with_echelon_levels(self, levels: Sequence[int]) -> Self:
        """The same policy at other levels, which are given in echelon terms."""
        below = [0, *levels]
        own = [
            level if self.sees_echelon(index) else level - below[index] - offset
            for index, (level, offset) in enumerate(zip(levels, self._offsets(), strict=True))
        ]
        changes: dict[str, Any] = {self._levels_field: own}
        return replace(self, **changes)

    def to_echelon(self) -> Self:
        """The policy with the same echelon levels and echelon information."""
        return replace(self, information="echelon").with_echelon_levels(self.echelon_levels)

    def to_local(self) -> Self:
        """The policy with the same echelon levels and local information."""
        return replace(self, information="local").with_echelon_levels(self.echelon_levels)


@dataclass(frozen=True, kw_only=True)
class STPolicy(PeriodicPolicy, _Convertible):
    """(s,T): on each order day, order up to `base_stock`, a local s_j or an echelon S_j = s_1 + … + s_j.

    `to_local` and `to_echelon` keep the levels but change what the stages know, and so the cost.
    """

    rule = "sT"
    _levels_field = "base_stock"
    base_stock: Sequence[int]

    def __post_init__(self) -> None:
        super().__post_init__()
        assign(self, base_stock=wholes("base_stock", self.base_stock))
        assign(self, interval=self.interval or (1,) * len(self.base_stock))

    def _offsets(self) -> Sequence[int]:
        return [0] * len(self.base_stock)


@dataclass(frozen=True, kw_only=True)
class RnQPolicy(_Convertible):
    """(r,nQ): at or below `reorder_point`, order the fewest batches of `batch_size` that lift above it.

    A local policy moves exactly as its echelon twin, which has R_j = R_{j−1} + Q_{j−1} + r_j.
    """

    rule = "rnQ"
    _levels_field = "reorder_point"
    reorder_point: Sequence[int]
    batch_size: Sequence[int]

    def __post_init__(self) -> None:
        super().__post_init__()
        assign(
            self,
            reorder_point=wholes("reorder_point", self.reorder_point),
            batch_size=wholes("batch_size", self.batch_size, least=1),
        )

    def _offsets(self) -> Sequence[int]:
        return [0, *self.batch_size[:-1]]

    def to_local(self) -> Self:
        """The local twin. It exists only if R_j − R_{j−1} is a multiple of Q_{j−1} at every stage."""
        local = super().to_local()
        for index, batch in enumerate(self.batch_size[:-1], 1):
            if self.sees_echelon(index) and local.reorder_point[index] % batch:
                raise InputError(
                    f"reorder_point[{index + 1}]",
                    f"has no local twin; it must differ from the one below by a multiple of {batch}",
                )
        return local


@dataclass(frozen=True, kw_only=True)
class SSPolicy(PeriodicPolicy):
    """(s,S): on an order day, if the position is at or below `reorder_point`, order up to `base_stock`."""

    rule = "sS"
    reorder_point: Sequence[int]
    base_stock: Sequence[int]

    def __post_init__(self) -> None:
        super().__post_init__()
        assign(
            self,
            reorder_point=wholes("reorder_point", self.reorder_point),
            base_stock=wholes("base_stock", self.base_stock),
        )
        for stage, (low, high) in enumerate(zip(self.reorder_point, self.base_stock, strict=False), 1):
            if low >= high:
                raise InputError(f"reorder_point[{stage}]", f"must be below its base_stock, {high}")


@dataclass(frozen=True, kw_only=True)
class ForecastPolicy(PeriodicPolicy):
    """Order up to `cover` periods of forecast demand, rounded, plus `safety_stock`.

    On each order day the forecast moves a share `smoothing` of the way to the demand per period that the
    stage has seen since the last one.
    """

    rule = "forecast"
    smoothing: Sequence[float]
    cover: Sequence[float]
    safety_stock: Sequence[int]

    def __post_init__(self) -> None:
        super().__post_init__()
        assign(
            self,
            smoothing=listed("smoothing", self.smoothing, lambda name, x: number(name, x, most=1)),
            cover=listed("cover", self.cover, lambda name, x: number(name, x, most=10 * MAX_LEAD_TIME)),
            safety_stock=wholes("safety_stock", self.safety_stock),
        )


@dataclass(frozen=True, kw_only=True)
class CustomPolicy(PeriodicPolicy):
    """Your own rule: a function or class that takes an `Observation` and returns an order.

    `rules` is one rule for every stage, or a mapping from stage number to rule. Stages that it leaves
    out follow `others`, which then also gives the calendar and the default starting stock.
    """

    rule = "custom"
    rules: Callable[..., Any] | Mapping[int, Callable[..., Any]]
    others: Policy | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        for rule in self.rules.values() if isinstance(self.rules, Mapping) else [self.rules]:
            if not callable(rule):
                raise InputError("rules", f"must hold functions or classes, not {shown(rule)}")
        if isinstance(self.rules, Mapping):
            assign(self, rules={whole("rules", stage, least=1): rule for stage, rule in self.rules.items()})
        if self.others is None:
            return
        if not isinstance(self.others, Policy) or isinstance(self.others, CustomPolicy):
            raise InputError("others", f"must be a built-in policy, not {shown(self.others)}")
        if self.interval is not None or self.shipping != "on-order-days":
            raise InputError("interval", "the calendar comes from `others`; set it there")

    def rule_of(self, index: int) -> Callable[..., Any] | None:
        """The rule of the stage at `index`, counted from 0, or None if it follows `others`."""
        return self.rules.get(index + 1) if isinstance(self.rules, Mapping) else self.rules

    def sees_echelon(self, index: int) -> bool:
        if self.others is not None and self.rule_of(index) is None:
            return self.others.sees_echelon(index)
        return super().sees_echelon(index)

    def require_stages(self, count: int) -> None:
        super().require_stages(count)
        if isinstance(self.rules, Mapping) and max(self.rules, default=1) > count:
            raise InputError("policy.rules", f"names stage {max(self.rules)}; use 1 to {count}")
        if self.others is not None:
            self.others.require_stages(count)
        elif any(self.rule_of(index) is None for index in range(count)):
            raise InputError("policy.rules", "leaves out a stage; add its rule, or pass a policy as `others`")

    def to_dict(self) -> dict[str, Any]:
        """A description for saved results. It names the rules, and no file can load it."""

        def name(rule: object) -> str:
            return str(getattr(rule, "__qualname__", type(rule).__qualname__))

        keys = super().to_dict()
        if isinstance(self.rules, Mapping):
            return keys | {"rules": {str(stage): name(rule) for stage, rule in self.rules.items()}}
        return keys | {"rules": name(self.rules)}
