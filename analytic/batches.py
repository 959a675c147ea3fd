"""(r,nQ) policies with nested batches, by direct expectation from the top stage down.

The top position is even over the values of its window that demand can reach from the start. Stage j then
takes whole batches of what stage j + 1 has, as many as fit in its own window.
"""

import math
from collections.abc import Sequence

import numpy as np

from analytic.mass import Mass
from analytic.steady import SteadyState
from analytic.sums import DemandSums
from serialchain.calendar import is_nested
from serialchain.errors import NoExactCostError
from serialchain.rules import RnQPolicy
from serialchain.scenario import Scenario
from serialchain.start import starting_positions


def effective_reorder_points(policy: RnQPolicy) -> list[int]:
    """The echelon R_j. A local position moves in downstream batches, so its r_j acts as a multiple of one."""
    points: list[int] = []
    for j, point in enumerate(policy.reorder_point):
        if j and not policy.sees_echelon(j):
            below = policy.batch_size[j - 1]
            point = points[-1] + below + point // below * below
        points.append(point)
    return points


def reachable_spacing(scenario: Scenario, policy: RnQPolicy) -> int:
    """The gap between the top positions that occur: 1 unless all demand shares a factor with Q_N."""
    return math.gcd(scenario.demand.pack_size, policy.batch_size[-1])


def steady_state(scenario: Scenario, policy: RnQPolicy, demand: DemandSums) -> SteadyState:
    batches, points, start = policy.batch_size, effective_reorder_points(policy), starting_positions(scenario)
    _require_whole_batches(batches, start)
    spacing = reachable_spacing(scenario, policy)
    lowest = points[-1] + 1 + (sum(start) - points[-1] - 1) % spacing
    top = Mass.uniform(lowest, spacing, batches[-1] // spacing)
    frequencies = demand.mean_up_to(np.array(batches)) / np.array(batches)
    return SteadyState(*descend(top, points, batches, scenario.lead_times, demand), frequencies.tolist())


def descend(
    level: Mass, points: Sequence[int], batches: Sequence[int], lead_times: Sequence[int], demand: DemandSums
) -> tuple[list[float], Mass]:
    """From the top position: each stage's mean echelon level, and stage 1's level before demand."""
    means = []
    for j in reversed(range(len(batches))):
        level = into_window(level, points[j], batches[j]) - demand.over(lead_times[j])
        means.append(level.mean - demand.mean)
    return means[::-1], level


def into_window(available: Mass, reorder_point: int, batch: int) -> Mass:
    """Take whole batches off every value above reorder_point + batch."""
    if available.stop - 1 <= reorder_point + batch:
        return available
    values = available.values
    values = np.where(
        values > reorder_point, reorder_point + 1 + (values - reorder_point - 1) % batch, values
    )
    lowest = int(values.min())
    return Mass(lowest, np.bincount(values - lowest, available.weights).astype(np.float64))


def _require_whole_batches(batches: Sequence[int], start: Sequence[int]) -> None:
    if not is_nested(tuple(batches)):
        raise NoExactCostError(
            f"policy.batch_size: {list(batches)} is not nested. The exact formula needs each batch size to "
            "be a multiple of the one before it; change them, or use simulate"
        )
    for stage, (below, position) in enumerate(zip(batches, start[1:], strict=False), 2):
        if position % below:
            raise NoExactCostError(
                f"initial_stock[{stage}]: the stage starts with a position of {position}, no multiple of "
                f"the downstream batch of {below}. The remainder circulates for ever, which the exact "
                "formula does not cover; start with a multiple, or use simulate"
            )
