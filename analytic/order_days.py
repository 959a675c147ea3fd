"""The best of several calendars for one chain, each at its best levels."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from analytic.optimum import require_optimum
from analytic.search.guided import LevelSearches
from analytic.search.levels import LevelSearch, race
from analytic.search.state import Clock
from serialchain.rules import STPolicy
from serialchain.scenario import Scenario

_SPARE_EVALUATIONS = 4000
"""For proving the levels of calendars that have lost, in all."""


@dataclass(frozen=True)
class CalendarOutcome:
    """The best levels found for a calendar, at their exact cost and shipments a period over all links."""

    policy: STPolicy
    cost: float
    lower_bound: float
    proven_optimal: bool
    shipments: float


def best_calendars(
    scenario: Scenario,
    policies: Sequence[STPolicy],
    clock: Clock,
    *,
    benchmarks: Collection[int] = (),
    refine_losers: bool = True,
) -> list[CalendarOutcome]:
    """Time goes first to finding and proving the winner, then to the best of the `benchmarks`, by place.

    What is left may `refine_losers`. Otherwise their levels are only the best met while ruling them out.
    """
    require_optimum(scenario, fixed_sizes=True)
    starts = LevelSearches(scenario)
    searches: list[LevelSearch] = []
    for policy in policies:
        searches.append(search := starts.start(policy))
        if len(searches) == 1:
            search.descend(clock.share(0.1))
        else:
            search.try_levels(searches[-2].best.levels)
    race(searches, clock.share(0.8))
    if benchmarks:
        race([searches[place] for place in benchmarks], clock.share(0.5))
    race(searches, clock)
    if refine_losers:
        for search in sorted(searches, key=lambda search: search.best.cost):
            search.descend(clock)
        spare = _SPARE_EVALUATIONS
        for search in sorted(searches, key=lambda search: search.best.cost):
            spare += (before := search.evaluations)
            search.prove(clock, most_evaluations=max(before, spare))
            spare -= search.evaluations
    return [
        CalendarOutcome(
            search.at_best(policy),
            search.best.cost,
            search.best.cost if search.is_proven else search.bound,
            search.is_proven,
            sum(search.formula.shipments(search.best.levels)),
        )
        for policy, search in zip(policies, searches, strict=True)
    ]
