"""What the difference between two versions was worth, over periods that all compared teams have played."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from statistics import fmean

import numpy as np

from echelonlab.play.team import Team
from echelonlab.play.terms import Terms
from echelonlab.sample_paths import exact_cost, stage_costs
from echelonlab.wording import joined, money
from simulator import Trace
from supplymodel.words import counted


@dataclass(frozen=True)
class Version:
    """Costs are running totals by period. `players` is the mean of `teams`, and empty without any."""

    teams: list[int]
    players: list[float]
    benchmark: list[float]
    human_share: float | None


@dataclass(frozen=True)
class Comparison:
    terms: Terms
    periods: int
    versions: tuple[Version, Version]
    left_out: list[str]

    @staticmethod
    def of(terms: Terms, teams: Mapping[int, Team], titles: Mapping[int, str]) -> Comparison:
        """`teams` have each completed a period at least."""
        periods = _common_periods(list(teams.values()))
        counting = {number: team for number, team in teams.items() if team.human_periods >= periods}
        a, b = (_version(terms, side, counting, periods) for side in (0, 1))
        reasons = [
            f"{titles[number]}, which {bots_part(team) or 'completed ' + counted(team.period, terms.unit)}"
            for number, team in teams.items()
            if number not in counting
        ]
        return Comparison(terms, periods, (a, b), reasons)

    @property
    def worth(self) -> list[str]:
        a, b = self.versions
        sentences = [f"For the benchmark, {_gap(a.benchmark[-1], b.benchmark[-1])}."]
        if a.teams and b.teams:
            sentences.append(f"For the players, {_gap(a.players[-1], b.players[-1])}.")
        else:
            idle = joined(
                [letter for letter, each in zip("AB", self.versions, strict=True) if not each.teams]
            )
            sentences.append(f"Nobody played {idle}, so players cannot be compared.")
        return sentences

    @property
    def long_run(self) -> str:
        a, b = (exact_cost(side)[0] for side in self.terms.sides)
        if a is None or b is None:
            return ""
        return (
            f"In the long run the benchmark's exact cost is {money(a)} a {self.terms.unit} in A, "
            f"and {money(b)} in B: {_gap(a, b)}."
        )


def _common_periods(teams: list[Team]) -> int:
    """The length that counts the most played periods in all, and keeps a team of each version with players.

    So one team that came late does not cut the comparison down to its few periods.
    """
    played = [team for team in teams if team.human_periods]
    if not played:
        return max(team.period for team in teams)

    def merit(periods: int) -> tuple[int, int, int]:
        kept = [team for team in played if team.human_periods >= periods]
        return len({team.side for team in kept}), periods * len(kept), len(kept)

    return max((team.human_periods for team in played), key=merit)


def _version(terms: Terms, side: int, teams: Mapping[int, Team], periods: int) -> Version:
    own = {number: team for number, team in teams.items() if team.side == side}
    totals = [_running_cost(team.ahead, periods) for team in own.values()]
    by_hand = [
        order.player is not None
        for team in own.values()
        for (t, _), order in team.orders.items()
        if t < periods
    ]
    return Version(
        teams=list(own),
        players=np.mean(totals, axis=0).tolist() if totals else [],
        benchmark=_running_cost(terms.benchmarks[side], periods),
        human_share=fmean(by_hand) if by_hand else None,
    )


def _running_cost(trace: Trace, periods: int) -> list[float]:
    return [float(total) for total in stage_costs(trace)[:periods].sum(axis=1).cumsum()]


def bots_part(team: Team) -> str:
    """Nothing if a person was in the team to the end."""
    if not team.human_periods:
        return "only bots played"
    if team.human_periods < team.period:
        return f"bots played from {team.terms.unit} {team.human_periods + 1}"
    return ""


def _gap(a: float, b: float) -> str:
    if np.isclose(a, b, rtol=1e-9, atol=0):
        return "A and B cost the same"
    share = f" ({abs(b - a) / a:.1%})" if a else ""
    return f"B costs {money(abs(b - a))}{share} {'less' if b < a else 'more'} than A"
