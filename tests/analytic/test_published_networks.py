"""Computes the rows on networks in docs/background/published.md afresh."""

import pytest

import echelonlab as el
from analytic.planner import best_rule
from tests.networks import network, reference, stage, stores
from tests.planner.test_published import assert_on_page, beside

(KAYNOV,) = (row["scenario"] for row in reference("network-optima") if row["ask"] == "bound")


def axsater(rate, store_level, warehouse_level, periods):
    """The cost per unit of time, when that is cut into so many periods."""
    shops = [
        stage(f"S{j}", "W", rate=1 / periods, lead_time=periods - 1, in_transit_holding_cost=0)
        for j in range(4)
    ]
    policy = el.STPolicy(base_stock=[store_level] * 4 + [warehouse_level])
    keys = {"demand": el.Poisson(rate / periods), "backorder_cost": 20 / periods, "policy": policy}
    return (
        periods * el.evaluate(network(*shops, stage("W", rate=1 / periods, lead_time=periods), **keys)).cost
    )


def test_the_reference_values_on_the_way_to_continuous_review():
    costs = [axsater(1, 3, 5, periods) for periods in (1, 5, 20)]
    assert costs == pytest.approx([12.4783, 12.0347, 12.0183], abs=5e-5)


@pytest.mark.parametrize(
    ("rate", "store", "warehouse", "published"), [(1, 3, 5, "12.02"), (0.1, 1, 0, "4.77")]
)
def test_axsater(rate, store, warehouse, published):
    *coarse, fine = (axsater(rate, store, warehouse, periods) for periods in (1, 5, 20, 100))
    assert fine == pytest.approx(float(published), abs=0.005)
    assert_on_page(rate, store, warehouse, *(f"{cost:.4f}" for cost in coarse), *beside(published, fine))


@pytest.mark.parametrize("count", [4, 6])
def test_lee_padmanabhan_and_whang(count):
    rest = count % 4
    for name, days, published in (
        ("All on one", [0] * count, count * 2 + 2**2 * count**2 * 3),
        ("Spread", [j % 4 for j in range(count)], count * 2 + 2**2 * rest * (4 - rest)),
    ):
        calendar = {"interval": [4] * count + [1], "order_days": [[day] for day in (*days, 0)]}
        result = el.evaluate(stores(count, policy=el.STPolicy(base_stock=[9] * (count + 1), **calendar)))
        chances = result.distribution("order", count + 1)
        variance = chances @ (chances.index - 2 * count) ** 2
        assert variance == pytest.approx(published, rel=1e-10)
        assert_on_page(count, name, *beside(str(published), variance))


def test_kaynov_and_others():
    for name, expected, ours in (
        ("The balance bound on any rule", "20.081", best_rule(KAYNOV, time_limit=0).lower_bound),
        ("The best local levels under `first-come`", "21.167", el.optimize(KAYNOV).cost),
    ):
        assert f"{ours:.3f}" == expected
        assert_on_page(name, expected)


@pytest.mark.slow
def test_kaynov_and_others_under_most_owed():
    policy = el.STPolicy(information="echelon", base_stock=[10, 10, 10, 48], allocation="most-owed")
    cost = el.simulate(KAYNOV.with_policy(policy), periods=20_000_000, seed=1).measures.cost
    assert cost.value == pytest.approx(20.084, abs=0.02 + cost.half_width)  # another simulator's estimate
    name = "Echelon levels 10, 10, 10 and 48 under `most-owed`, simulated for 20 million periods"
    assert_on_page(name, f"{cost.value:.3f} ± {cost.half_width:.3f}")
