"""Whatever a file holds, the answer is a result that JSON can carry, or an error of our own."""

import json
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

import echelonlab as el
from tests import strategies

ODD_VALUES = [0, 1, -1, 0.5, 1e-12, 1e-300, 300, 1e15, 10**12, -(10**12), "x", None, [], True]


def leaves(keys):
    for key, value in keys.items() if isinstance(keys, dict) else enumerate(keys):
        yield from leaves(value) if isinstance(value, dict | list) else [(keys, key)]


@pytest.mark.slow
@given(strategies.compilable() | strategies.synchronized() | strategies.batched(), st.data())
def test_any_scenario_gives_a_result_or_a_clean_error(scenario, data):
    keys = scenario.to_dict()
    owner, key = data.draw(st.sampled_from(list(leaves(keys))))
    owner[key] = data.draw(st.sampled_from(ODD_VALUES))
    for work in (
        el.evaluate,
        el.trace,
        lambda each: el.simulate(each, periods=500, warm_up=50, seed=1),
        lambda each: el.validate(each, periods=500, seed=1),
        lambda each: el.compare(each, time_limit=0.05),
        lambda each: el.optimize(each, time_limit=0.05),
    ):
        with suppress(el.EchelonlabError):
            result = work(el.from_dict(keys))
            assert "scenario" in json.loads(json.dumps(result.to_dict(), allow_nan=False))
            assert "<table" in result._repr_html_()
