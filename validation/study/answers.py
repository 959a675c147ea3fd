"""Answers to two questions that the paper leaves open. Every fixed cost is paid by shipment."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from statistics import fmean

from supplymodel.policies.families import FAMILIES

LEAST_WIN = 0.01
"""In percent. Many calendars differ only through demands so rare that nobody would notice."""


@dataclass(frozen=True)
class Distance:
    """An instance's least cost, and by family the exact cost of the `paper`'s optimal policy.

    That policy is best where orders are charged. `retuned` is the cheapest found where shipments are.
    """

    instance: int
    optimum: float
    proven_optimal: bool
    paper: Mapping[str, float]
    retuned: Mapping[str, float]

    def excess(self, family: str, *, retuned: bool = False) -> float:
        return 100 * ((self.retuned if retuned else self.paper)[family] / self.optimum - 1)


@dataclass(frozen=True)
class CalendarChoice:
    """The best calendar for the paper's optimal intervals, if stock may follow between order days.

    The savings against the synchronized calendar are in percent: the one found, and what the bounds allow.
    """

    instance: int
    family: str
    interval: tuple[int, ...]
    synchronized_cost: float
    cost: float
    order_days: tuple[int, ...]
    saving: float
    least_saving: float
    most_saving: float

    @property
    def verdict(self) -> str:
        return "wins" if self.least_saving >= LEAST_WIN else "no" if self.most_saving < LEAST_WIN else "open"


@dataclass(frozen=True)
class DistanceSummary:
    """The excess over the optimum, in percent."""

    family: str
    mean: float
    least: float
    worst: float
    retuned_mean: float
    retuned_worst: float


@dataclass(frozen=True)
class CalendarSummary:
    """In how many instances another calendar provably saves `LEAST_WIN` or more, or provably does not.

    In the `undecided` ones the search ran out of time, and none can save more than `undecided_most` percent.
    """

    family: str
    wins: int
    no_wins: int
    undecided: int
    mean_saving: float
    mean_saving_of_wins: float | None
    largest_saving: float
    undecided_most: float | None


@dataclass(frozen=True)
class OpenQuestions:
    distance_summary: tuple[DistanceSummary, ...]
    calendar_summary: tuple[CalendarSummary, ...]
    distances: tuple[Distance, ...] = field(repr=False)
    calendars: tuple[CalendarChoice, ...] = field(repr=False)

    @classmethod
    def of(cls, distances: Sequence[Distance], calendars: Sequence[CalendarChoice]) -> OpenQuestions:
        families = dict.fromkeys(each.family for each in calendars)
        return cls(
            tuple(_distance_summary(family, distances) for family in FAMILIES),
            tuple(
                _calendar_summary([each for each in calendars if each.family == name]) for name in families
            ),
            tuple(distances),
            tuple(calendars),
        )

    def distance_table(self) -> list[list[str]]:
        """A header, and a row for each family."""
        header = ["Family", "Mean (%)", "Least (%)", "Worst (%)", "Retuned, mean (%)", "Retuned, worst (%)"]
        return [header, *(_cells(each) for each in self.distance_summary)]

    def calendar_table(self) -> list[list[str]]:
        header = ["Family", "Wins", "Does not", "Undecided", "Mean (%)", "Mean win (%)", "Largest (%)"]
        return [[*header, "Undecided: at most (%)"], *(_cells(each) for each in self.calendar_summary)]


def _cells(summary: object) -> list[str]:
    return [
        f"{value:z.2f}" if isinstance(value, float) else "-" if value is None else str(value)
        for value in vars(summary).values()
    ]


def _distance_summary(family: str, distances: Sequence[Distance]) -> DistanceSummary:
    paper, retuned = ([each.excess(family, retuned=flag) for each in distances] for flag in (False, True))
    return DistanceSummary(family, fmean(paper), min(paper), max(paper), fmean(retuned), max(retuned))


def _calendar_summary(choices: Sequence[CalendarChoice]) -> CalendarSummary:
    wins = [each.saving for each in choices if each.verdict == "wins"]
    undecided = [each.most_saving for each in choices if each.verdict == "open"]
    return CalendarSummary(
        family=choices[0].family,
        wins=len(wins),
        no_wins=len(choices) - len(wins) - len(undecided),
        undecided=len(undecided),
        mean_saving=fmean(each.saving for each in choices),
        mean_saving_of_wins=fmean(wins) if wins else None,
        largest_saving=max(each.saving for each in choices),
        undecided_most=max(undecided, default=None),
    )
