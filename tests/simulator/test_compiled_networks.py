"""On networks the compiled engine gives the trace and the totals of the SimPy model."""

from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import echelonlab as el
from simulator import compiled_chain
from simulator.compiled import layout
from tests import network_strategies, strategies
from tests.simulator.test_lanes import on_both_engines, replications

FEW = settings(max_examples=settings.default.max_examples // 8)


def assert_same_trace(scenario, seed, periods=40, demand=None, in_company=False):
    path = el.trace(scenario, seed=seed, **({"periods": periods} if demand is None else {"demand": demand}))
    found = compiled_chain(scenario, seed, in_company=in_company).trace_columns(np.array(path.demand))
    assert found.keys() == path.columns.keys()
    for name, values in found.items():
        assert np.array_equal(values, path.columns[name]), name
    return path


@pytest.mark.slow
@FEW
@given(network_strategies.anything(), strategies.seeds, st.booleans(), st.sampled_from([0, 8]))
def test_any_network_has_the_same_trace_and_totals(scenario, seed, in_company, most_kinds):
    count = 5 if in_company else 1
    with mock.patch.object(layout, "MOST_KINDS", most_kinds):
        assert_same_trace(scenario, seed, in_company=in_company)
        found, expected = on_both_engines([scenario] * count, replications(count, seed), [(7, 0, 50)] * count)
    assert np.array_equal(found, expected)
