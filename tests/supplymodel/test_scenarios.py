import pickle
from dataclasses import replace

import pytest
from hypothesis import given

import echelonlab as el
from supplymodel.start import starting_positions, starting_stock
from tests import strategies
from tests.chains import COIN, chain


@pytest.mark.parametrize(
    "function",
    [
        *(el.evaluate, el.simulate, el.validate, el.optimize, el.compare, el.trace, el.backtest),
        *(el.rank_offsets, el.check_propositions),
        lambda name: el.versus({"a": name, "b": name}),
        lambda name: el.check_formula(len, [name]),
        lambda name: el.save(name, "never.toml"),
    ],
)
def test_a_file_name_in_place_of_a_scenario_is_explained(function):
    with pytest.raises(el.InputError, match=r"must be a Scenario, such as load\(FILE\) gives"):
        function("chain.toml")


def test_base_stock_levels_convert_by_running_sums():
    local = el.STPolicy(base_stock=[5, 8, -3], interval=[2, 4, 4])
    assert local.to_echelon().base_stock == (5, 13, 10)
    assert local.to_echelon().to_local() == local


def test_reorder_points_convert_with_the_batch_below():
    local = el.RnQPolicy(reorder_point=[3, -4, 8], batch_size=[4, 8, 16])
    assert local.to_echelon().reorder_point == (3, 3, 19)
    assert local.to_echelon().to_local() == local
    with pytest.raises(el.InputError, match="no local twin"):
        el.RnQPolicy(information="echelon", reorder_point=[3, 5], batch_size=[4, 8]).to_local()


def test_local_rates_give_the_same_chain():
    policy = el.STPolicy(base_stock=[2, 1])
    echelon = chain(COIN, [0.75, 0.25], [1, 2], policy)
    stages = [el.Stage(local_holding_cost=1, lead_time=1), el.Stage(local_holding_cost=0.25, lead_time=2)]
    local = replace(echelon, stages=stages)
    assert local.echelon_holding_costs == (0.75, 0.25)
    assert echelon.local_holding_costs == (1, 0.25)
    assert el.evaluate(local).measures == el.evaluate(echelon).measures


def test_a_negative_level_starts_as_stock_that_is_owed():
    scenario = chain(COIN, [1, 1, 1], [1, 1, 1], el.STPolicy(base_stock=[5, 1, -3]))
    assert starting_stock(scenario) == [3, -2, -3]
    assert starting_positions(scenario) == [5, 1, -3]


@pytest.mark.parametrize(
    ("keys", "family"),
    [
        ({}, "local-sT"),
        ({"information": ["local", "echelon"]}, "echelon-sT"),
        ({"order_days": [[0], [3]]}, "local-sT"),
        ({"order_days": [[0], [0]]}, None),
        ({"shipping": "when-available"}, None),
        ({"interval": [2, 3]}, None),
    ],
)
def test_family(keys, family):
    policy = el.STPolicy(**{"base_stock": [1, 1], "interval": [2, 4], **keys})
    assert chain(COIN, [1, 1], [1, 1], policy).family == family


@pytest.mark.slow
@given(strategies.compilable() | strategies.anything())
def test_keys_and_pickles_give_the_scenario_back(scenario):
    assert el.from_dict(scenario.to_dict()) == scenario == pickle.loads(pickle.dumps(scenario))


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: chain(COIN, [1, 1], [1, 1], el.STPolicy(base_stock=[1])), "base_stock: has 1 entries for 2"),
        (lambda: chain(COIN, [-1], [1]), "echelon_holding_cost: must be 0 or more"),
        (lambda: chain(COIN, [1], [10**9]), "lead_time: must be at most 10,000"),
        (lambda: chain(COIN, [1] * 101, [1] * 101), "at most 100"),
        (lambda: chain(COIN, [1], [1], lost_sale_cost=3), "backorder_cost: must be 0"),
        (lambda: el.STPolicy(base_stock=[1], information="ecelon"), "did you mean 'echelon'"),
        (lambda: el.STPolicy(base_stock=[1], interval=[3], order_days=[[3]]), "days from 0 to 2"),
        (lambda: el.SSPolicy(reorder_point=[4], base_stock=[4]), "must be below its base_stock"),
        (lambda: chain(COIN, [1, 1], [1, 1], el.CustomPolicy(rules={1: max})), "leaves out a stage"),
        (lambda: el.evaluate(chain(COIN, [1], [1])), "policy: is missing"),
    ],
)
def test_bad_scenarios_name_the_field_and_the_fix(build, message):
    with pytest.raises(el.InputError, match=message):
        build()


def test_a_mistaken_type_is_reported_before_its_keys():
    keys = chain(COIN, [1], [1]).to_dict()
    with pytest.raises(el.InputError, match=r"demand\.type: 'gamma' is not known"):
        el.from_dict(keys | {"demand": {"shape": 2, "type": "gamma"}})
    with pytest.raises(el.InputError, match=r"policy\.rule: 'kanban' is not known"):
        el.from_dict(keys | {"policy": {"cards": [2], "rule": "kanban"}})


def test_a_result_prints_as_its_table():
    # Half of the periods end with the one unit on hand.
    lines = str(el.evaluate(chain(COIN, [1], [0], el.STPolicy(base_stock=[1])))).splitlines()
    assert [line.split() for line in lines[:2]] == [["measure", "stage", "value"], ["cost", "0.5"]]
