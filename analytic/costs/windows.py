"""How an (r,nQ) stage's level moves within its window R + 1, …, R + Q."""

from collections.abc import Sequence

import numpy as np

from analytic.numerics.mass import Mass, convolve
from analytic.numerics.sums import DemandSums
from supplymodel.arrays import Ints


def position_of(levels: Ints, reorder_point: int, batch: int) -> Ints:
    """The value in the window that lies whole batches away."""
    return reorder_point + 1 + (levels - reorder_point - 1) % batch


def into_window(available: Mass, reorder_point: int, batch: int) -> Mass:
    """Take whole batches off every value above reorder_point + batch."""
    if available.stop - 1 <= reorder_point + batch:
        return available
    values = available.values
    return Mass.of(np.minimum(values, position_of(values, reorder_point, batch)), available.weights)


def descend(
    top: Mass,
    points: Sequence[int],
    batches: Sequence[int],
    gaps: Sequence[int],
    demand: DemandSums,
    day: int,
) -> tuple[list[float], Mass, int]:
    """From the top position on `day`: each stage's mean level once supplied, stage 1's, and its day."""
    level, means = top, [top.mean]
    for j in reversed(range(len(batches) - 1)):
        level = into_window(level - demand.over(gaps[j + 1], day), points[j], batches[j])
        day += gaps[j + 1]
        means.append(level.mean)
    return means[::-1], level, day


def when_ordering(level: Mass, reorder_point: int, batch: int, demand: Mass) -> Mass:
    """A level after one period's demand, where that demand sets off an order.

    The position is the level plus whole batches. So the stage orders unless the level stays in its block of
    Q values.
    """
    demand, ceiling = demand.above(0), reorder_point + batch
    ordering = level - demand
    if demand.start >= batch:
        return ordering
    small, first = demand.up_to(batch - 1), (ceiling - level.stop + 1) // batch * batch
    places, width = ceiling - first - level.values, batch + small.stop
    # Blocks are laid out with room between them, so that one convolution serves all.
    spaced = np.zeros((int(places[0]) // batch + 1) * width)
    spaced[places // batch * width + places % batch + small.start] = level.weights
    staying = convolve(spaced, small.weights)[: len(spaced)].reshape(-1, width)[:, :batch].ravel()
    return Mass.mixture([(1, ordering), (-1, -Mass(first - ceiling, staying))])
