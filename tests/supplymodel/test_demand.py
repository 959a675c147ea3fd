import math

import numpy as np
import pytest
from scipy import stats

import echelonlab as el
from tests.chains import chain


def as_demand(distribution):
    return chain(distribution, [1], [0]).demand


@pytest.mark.slow
@pytest.mark.parametrize(
    ("demand", "known"),
    [
        (el.Poisson(1e-6), stats.poisson(1e-6)),
        (el.Poisson(5), stats.poisson(5)),
        (el.Poisson(20_000), stats.poisson(20_000)),
        (el.StutteringPoisson(3000, 1), stats.poisson(3000)),
        (el.NegativeBinomial(5, 20), stats.nbinom(5 / 3, 0.25)),
        (el.NegativeBinomial(0.2, 30), stats.nbinom(0.04 / 29.8, 0.2 / 30)),
    ],
)
def test_probabilities_match_scipy_and_the_cut_is_as_stated(demand, known):
    values = np.arange(len(demand.pmf))
    assert demand.pmf == pytest.approx(known.pmf(values), rel=1e-8, abs=1e-200)
    assert known.sf(values[-1]) <= 1.01e-16 * known.sf(0)


def test_stuttering_poisson_by_hand():
    pmf = el.StutteringPoisson(2, 0.5).pmf
    # Two units: one customer who wants two, or two who want one each.
    assert pmf[:3] * math.e**2 == pytest.approx([1, 2 * 0.5, 2 * 0.25 + 2 * 0.25])


@pytest.mark.parametrize(("mean", "scv"), [(5, 1 / 3), (5, 1), (5000, 0.16), (9000, 3 / 9000), (1e-4, 5e4)])
def test_stuttering_poisson_has_its_moments(mean, scv):
    pmf = el.StutteringPoisson.from_moments(mean, scv).pmf
    values = np.arange(len(pmf))
    assert pmf @ values == pytest.approx(mean, rel=1e-11)
    assert pmf @ (values - mean) ** 2 == pytest.approx(scv * mean**2, rel=1e-9)


def test_discrete_scipy_demand_is_kept_as_it_is():
    demand = as_demand(stats.binom(2, 0.5))
    assert demand.pmf == pytest.approx([0.25, 0.5, 0.25])
    assert demand.notes == ()
    assert as_demand(stats.geom(0.2)).mean == pytest.approx(5, rel=1e-12)


@pytest.mark.slow
def test_a_large_mean_and_scipys_newer_classes():
    assert as_demand(stats.poisson(1.5e6)).mean == pytest.approx(1.5e6, rel=1e-9)
    if hasattr(stats, "Binomial"):
        assert as_demand(stats.Binomial(n=2, p=0.5)).pmf == pytest.approx([0.25, 0.5, 0.25])
        assert as_demand(stats.truncate(stats.Normal(mu=100, sigma=20), lb=0)).variance == pytest.approx(
            400 + 1 / 12, abs=0.01
        )
        assert as_demand(
            stats.Mixture([stats.Uniform(a=1, b=3), stats.Uniform(a=5, b=7)])
        ).mean == pytest.approx(4)


def test_continuous_scipy_demand_is_rounded_and_says_so():
    scenario = chain(stats.uniform(-1, 4), [1], [0], el.STPolicy(base_stock=[2]))
    assert scenario.demand.pmf == pytest.approx([0.375, 0.25, 0.25, 0.125])
    for result in el.evaluate(scenario), el.simulate(scenario, periods=1000, seed=1, engine="simpy"):
        assert "rounded" in result.notes[0]
        assert "below zero" in result.notes[0]


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: el.Poisson(float("nan")), "mean: must be a finite"),
        (lambda: el.Poisson(1e12), "larger units"),
        (lambda: el.Poisson(True), "must be a number"),
        (lambda: el.NegativeBinomial(5, 5), "variance: must be above the mean"),
        (lambda: el.StutteringPoisson.from_moments(5, 0.1), "scv: must be at least"),
        (lambda: el.Table([0, 1], [0.5, 0.4]), "sum to 0.9"),
        (lambda: el.Table([0, 1.5], [0.5, 0.5]), r"values\[2\]: must be a whole"),
        (lambda: el.Table([0, 3], [1, 0]), "always zero"),
        (lambda: as_demand(stats.skellam(3, 1)), "negative or fractional"),
        (lambda: as_demand(stats.pareto(1.1)), "larger units"),
        (lambda: as_demand(stats.poisson), "with its parameters"),
        (lambda: as_demand(stats.poisson(-1)), "rejects"),
        (lambda: as_demand(5), "is not a demand"),
    ],
)
def test_bad_demand_is_refused(build, message):
    with pytest.raises(el.InputError, match=message):
        build()
