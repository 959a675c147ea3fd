"""Exact costs of networks, against reference values, identities and theory."""

import pytest

import echelonlab as el
from tests.networks import reference


@pytest.mark.parametrize("row", reference("networks"), ids=lambda row: row["kind"])
def test_reference_costs(row):
    measures = el.evaluate(row["scenario"]).measures
    assert measures.cost == pytest.approx(row["cost"], rel=1e-8)
    assert [store.fill_rate for store in measures.stores] == pytest.approx(row["fill_rates"], rel=1e-8)
    assert [stage.on_hand for stage in measures.stages] == pytest.approx(row["on_hand"], rel=1e-8)
