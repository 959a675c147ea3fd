"""The policies at hand, against which an optimum and its bound are held before they are given out.

They are priced by `evaluate`, which takes no bound on trust. So a slip in a search shows as a rival that
is cheaper than the optimum, and a slip in a bound as one that is cheaper than the bound.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from analytic.evaluation import evaluate
from analytic.optimum import Rival
from analytic.search.any_chain import blank_policies
from analytic.search.guided import Guide
from analytic.search.state import Clock
from analytic.targets import ServiceTarget
from serialchain.errors import InputError, NoExactCostError
from serialchain.rules import RnQPolicy, STPolicy
from serialchain.scenario import Scenario
from serialchain.start import starting_positions

OWN = "the scenario's own policy"


def priced(name: str, scenario: Scenario | None, target: ServiceTarget | None) -> list[Rival]:
    """The scenario's policy as a rival, if it has an exact cost and reaches the target."""
    with suppress(InputError, NoExactCostError):
        if scenario is not None:
            result = evaluate(scenario)
            return [Rival(name, result)] if target is None or target.is_reached(result.measures) else []
    return []


def sizes_of(scenario: Scenario) -> tuple[int, ...]:
    policy = scenario.policy
    return tuple(policy.batch_size) if isinstance(policy, RnQPolicy) else scenario.calendar.interval


def as_member(scenario: Scenario, family: str, sizes: Sequence[int] | None = None) -> Scenario | None:
    """The scenario with its policy's levels under the family's information, if that makes it a member."""
    policy, (kind, _, rule) = scenario.policy, family.partition("-")
    if not isinstance(policy, STPolicy | RnQPolicy) or policy.rule != rule:
        return None
    if sizes is not None and sizes_of(scenario) != tuple(sizes):
        return None
    if scenario.family != family:
        with suppress(InputError):  # an echelon (r,nQ) policy may have no local twin
            scenario = scenario.with_policy(policy.to_local() if kind == "local" else policy.to_echelon())
    return scenario if scenario.family == family else None


def simple_in_family(
    scenario: Scenario, family: str, target: ServiceTarget | None, clock: Clock
) -> Iterator[Rival]:
    """The recursion's levels with the smallest sizes, and with one economic size for all stages."""
    if clock.expired:
        return
    pack = scenario.demand.pack_size
    guide = Guide(scenario, family, pack, target)
    for sizes in dict.fromkeys([(1,) * len(scenario.stages), guide.economic_sizes()]):
        if clock.expired:
            return
        with suppress(InputError):
            own_sizes = [size * (pack if family.endswith("rnQ") else 1) for size in sizes]
            levels = [pack * level for level in guide.likeness.solve(sizes)[1]]
            policy = next(blank_policies(scenario, family, own_sizes)).with_echelon_levels(levels)
            chain = replace(scenario, policy=policy)
            if isinstance(policy, RnQPolicy):
                chain = replace(chain, initial_stock=None, initial_orders=None)
            kind = "a batch size" if isinstance(policy, RnQPolicy) else "an interval"
            yield from priced(
                f"a simple policy with {kind} of {own_sizes[0]:,} at every stage", chain, target
            )


def outside_packs(rivals: Sequence[Rival], pack: int) -> list[Rival]:
    """The rivals, of which a bound on whole packs covers only those that keep to them."""

    def keeps_packs(scenario: Scenario) -> bool:
        policy = scenario.policy
        assert isinstance(policy, RnQPolicy)
        numbers = (*policy.batch_size, *policy.reorder_point, *starting_positions(scenario))
        return not any(number % pack for number in numbers)

    return [replace(rival, is_in_scope=keeps_packs(rival.result.scenario)) for rival in rivals]
