"""A command and its function have the same defaults, and give the same JSON."""

import json

import pytest

import echelonlab as el
from echelonlab import cli
from tests.chains import COIN, EXAMPLES, chain

FILE = EXAMPLES / "two-stage.toml"
GRID = {"vary": {"backorder_cost": [9]}, "workers": 1}
SWEEP = "sweep --vary backorder_cost=9 --workers 1"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "function", "options"),
    [
        ("evaluate", "evaluate", {}),
        ("optimize", "optimize", {}),
        ("compare", "compare", {}),
        ("trace --seed 1", "trace", {"seed": 1}),
        (SWEEP, "sweep", GRID),
        (f"{SWEEP} --family local-sT", "sweep", GRID | {"family": "local-sT"}),
        (f"{SWEEP} --fill-rate 90%", "sweep", GRID | {"fill_rate": 0.9}),
        (f"{SWEEP} --periods 2000 --seed 1", "sweep", GRID | {"periods": 2000, "seed": 1}),
    ],
)
def test_json_is_the_result_of_the_function(line, function, options, capsys):
    with pytest.raises(SystemExit):
        cli.app([*line.split(), str(FILE), "--json"])
    result = getattr(el, function)(el.load(FILE), **options)
    assert json.loads(capsys.readouterr().out) == json.loads(json.dumps(result.to_dict()))


def test_a_trace_adds_up_its_costs():
    # With no lead time, 3 − demand is left in each period, at a rate of 1.
    result = el.trace(chain(COIN, [1], [0], el.STPolicy(base_stock=[3])), demand=[1, 0, 2])
    assert (result.cost_by_stage, result.total_cost) == ((6,), 6)
