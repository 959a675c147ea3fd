"""Estimates and their intervals, by the jackknife over batches.

Batches are long beside the chain's memory, so they are taken as independent. Leaving each out in turn
gives a standard error for any smooth function of the totals: a mean, a ratio or a paired difference.
"""

import math

import numpy as np
from scipy.special import stdtrit

from simulator.costs import measures_of
from simulator.totals import Totals
from supplymodel.arrays import Floats
from supplymodel.results.measures import Estimate, Measures
from supplymodel.scenario import Scenario


def resampled(batches: Floats) -> Totals:
    """The totals of the whole run, then those with each batch left out."""
    whole = batches.sum(axis=0)
    return Totals(np.vstack([whole, whole - batches]))


def quantile(batch_count: int, risk: float) -> float:
    """The standard errors that an interval spans on each side, to miss with chance `risk`."""
    return float(-stdtrit(batch_count - 1, risk / 2))


def estimate(values: Floats) -> Estimate:
    """From a function's values on the `resampled` totals."""
    value, count = float(values[0]), len(values) - 1
    error = math.sqrt((count - 1) * float(np.var(values[1:] - value)))
    half_width = quantile(count, 0.05) * error
    return Estimate(value, value - half_width, value + half_width, error)


def estimated_measures(scenario: Scenario, batches: Floats) -> Measures[Estimate]:
    return measures_of(scenario, resampled(batches)).map(estimate)


def order_variance_ratios(batches: Floats) -> tuple[Estimate, ...] | None:
    """By stage, the variance of its orders over that of customer demand, if demand varied."""
    totals = resampled(batches)
    demand = totals.per_period("demand_squares") - totals.per_period("demand") ** 2
    if demand.min() <= 0:
        return None
    orders = totals.per_period("ordered_squares") - totals.per_period("ordered") ** 2
    return tuple(map(estimate, orders / demand))
