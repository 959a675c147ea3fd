import pytest

import echelonlab as el
from echelonlab.plots.service_plot import service_curve
from tests.chains import chain


def test_each_target_costs_the_stock_of_its_quantile():
    demand = el.Table([0, 10, 20], [0.87, 0.105, 0.025])
    scenario = chain(demand, [1], [0], el.STPolicy(base_stock=[15]))
    curve, own = service_curve(scenario, against="no_shortage_share").axes[0].lines
    costs = dict(zip(*curve.get_data(), strict=True))
    assert [costs[share] for share in (0.85, 0.9, 0.98)] == pytest.approx([0, 8.7, 17.4 + 1.05])
    assert own.get_xydata()[0] == pytest.approx([0.975, 15 * 0.87 + 5 * 0.105])


def test_the_cost_curve_of_a_min_max_rule_is_lowest_at_the_published_level():
    policy = el.SSPolicy(reorder_point=[6], base_stock=[8])
    figure = el.plots.cost_curve(el.evaluate(chain(el.Poisson(10), [1], [0], policy, order=[64])))
    assert "curve: 40, cost 35.02" in figure.axes[0].get_legend().get_texts()[0].get_text()
