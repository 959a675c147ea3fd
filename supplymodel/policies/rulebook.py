"""What a built-in rule declares. Its file keys, checks, start, engines and tuning are derived from that."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import MISSING, dataclass, field, fields, replace
from typing import Any, ClassVar, Protocol, Self

from supplymodel.checks.fields import assign, listed, number, whole
from supplymodel.checks.limits import MAX_QUANTITY
from supplymodel.policies.base import Decision, Policy

RULES: dict[str, type[BuiltInPolicy]] = {}
"""Every class of `supplymodel.policies.rules`, by the name that a file gives as `rule`."""


@dataclass(frozen=True)
class Parameter:
    """The values that one of a rule's numbers may take, and whether `optimize` may change it."""

    kind: type[int] | type[float]
    least: float
    most: float
    tunable: bool

    def checked(self, name: str, value: object) -> float:
        if self.kind is int:
            return whole(name, value, least=int(self.least), most=int(self.most))
        return number(name, value, least=self.least, most=self.most)


def per_stage(
    kind: type[int] | type[float],
    least: float = -MAX_QUANTITY,
    most: float = MAX_QUANTITY,
    *,
    tunable: bool = True,
    **options: Any,
) -> Any:
    """Declares a field that lists one number for each stage."""
    return field(metadata={"parameter": Parameter(kind, least, most, tunable)}, **options)


class Seen(Protocol):
    """What a built-in rule sees: an `Observation`, but with echelon information `position` and `demand`
    are the echelon's. `demand` came in the `periods` since the stage's previous order day.

    `chain` is for a rule that `sees_chain`. From stage 1 up it lists each stage's stock on hand, at stage 1
    less the backorders, followed by its `arriving`.
    """

    period: int
    stage: int
    on_hand: int
    on_order: int
    owed: int
    position: int
    demand: int
    periods: int
    arriving: Sequence[int]
    chain: Sequence[int]


@dataclass(frozen=True, kw_only=True)
class BuiltInPolicy(Policy):
    """A rule that a file can name. Methods take the stage's `index`, counted from 0.

    `order` is a plain function, so that SimPy can call it and the kernel compile it. It takes a `Seen`,
    then any of the rule's parameters by name, and `state` if the rule has a `starting_state`. Whatever it
    asks for, a stage orders at most its `max_order`.
    """

    order: ClassVar[Callable[..., float]]
    sees_chain: ClassVar[bool] = False
    max_order: Sequence[int] | None = per_stage(int, least=0, default=None)

    def __init_subclass__(cls) -> None:
        if "rule" in vars(cls):
            RULES[cls.rule] = cls

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, parameter in self.parameters().items():
            assign(self, **{name: listed(name, getattr(self, name), parameter.checked)})

    def parameters(self) -> dict[str, Parameter]:
        """The fields that hold a number for each stage. One with a default counts only if it is given."""
        return {
            each.name: each.metadata["parameter"]
            for each in sorted(fields(self), key=lambda each: each.name == "max_order")
            if each.metadata and (each.default is MISSING or getattr(self, each.name) is not None)
        }

    def arguments(self, index: int) -> dict[str, Any]:
        """The values that `order` may ask for: numbers, or flat arrays of 64-bit integers."""
        return {name: getattr(self, name)[index] for name in self.parameters()}

    def cap(self, index: int) -> int | None:
        return None if self.max_order is None else self.max_order[index]

    def watches_echelon_position(self, index: int) -> bool:
        """Whether the stage's levels, and so its `starting_position`, are in echelon terms."""
        return self.sees_echelon(index)

    def explain(self, decision: Decision) -> str:
        if decision.quantity == self.cap(decision.index):
            return f"It may order at most {decision.quantity:,} at once, and its rule asks for that or more."
        return self.reason(decision)

    def reason(self, decision: Decision) -> str:
        """`explain`, for an order below the cap."""
        return super().explain(decision)

    def starting_state(self, index: int, mean_demand: float) -> dict[str, float]:
        """What the rule remembers between orders, as it stands in period 0."""
        return {}

    def thresholds(self, index: int) -> tuple[int, int, int] | None:
        """(low, high, batch), if `order` lifts a position at or below low towards high in whole batches.

        The compiled engine plays such a rule fastest, and without compiling it.
        """
        return None


class ConvertiblePolicy(BuiltInPolicy):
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
        changes: dict[str, Any] = {self._levels_field: self.echelon_levels}
        return replace(self, information="echelon", **changes)

    def to_local(self) -> Self:
        """The policy with the same echelon levels and local information."""
        return replace(self, information="local").with_echelon_levels(self.echelon_levels)
