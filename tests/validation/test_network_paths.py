"""The checks on a network's path: sound paths pass, and each check sees a doctored one."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given

import echelonlab as el
from simulator import sampling
from tests import network_strategies, strategies
from tests.networks import assembly, network, stage, stores
from validation import draws
from validation.paths import path_identities
from validation.stress import stress_paths

PROMISES = {
    "first-come": "No order is overtaken",
    "priority": "Stock goes in the order of the list",
    "most-owed": "Stock goes to the most owed",
    "proportional": "Stock goes in proportion",
}


def failures(path):
    return {each.name: each.detail for each in path_identities(path) if each.verdict != "agree"}


def scarce(allocation="first-come", **keys):
    return stores(3, policy=el.STPolicy(base_stock=[5, 5, 5, 4], allocation=allocation, **keys))


def rationed(allocation, orders=(6, 3, 1), stock=5):
    """In period 1 the stores ask for `orders` of a warehouse that has `stock`."""
    scenario = stores(3, policy=el.STPolicy(base_stock=[9, 9, 9, stock], allocation=allocation))
    return el.trace(scenario, demand=[orders, (0, 0, 0)], seed=1)


def with_shares(path, *shares):
    for store, share in enumerate(shares, 1):
        path.set_aside_for[4, store][1] = share
    return path


@pytest.mark.slow
@given(network_strategies.anything(), strategies.seeds)
def test_sound_paths_of_any_network_pass(scenario, seed):
    assert failures(el.trace(scenario, periods=60, seed=seed)) == {}


@pytest.mark.slow
@given(network_strategies.base_stock(), strategies.seeds)
def test_the_propositions_hold_on_any_network(scenario, seed):
    found = {each.name: each.verdict for each in path_identities(el.trace(scenario, periods=60, seed=seed))}
    assert set(found.values()) == {"agree"}
    assert sum(name.startswith("Proposition") for name in found) == 2


@pytest.mark.parametrize("scenario", [scarce(), assembly(policy=el.STPolicy(base_stock=[6, 2, 5]))])
def test_one_unit_astray_in_any_column_is_seen(scenario):
    path, last = el.trace(scenario, periods=12, seed=1), len(scenario.stages)
    for name in set(path.columns) - {"lost"}:
        doctored = replace(path)
        doctored.columns[name][7, -1] += 1
        assert failures(doctored)["Stock is conserved"].startswith(f"period 7, stage {last}"), name


def test_a_product_that_lacks_one_part_is_seen():
    path = el.trace(assembly(policy=el.STPolicy(base_stock=[6, 9, 9])), demand=[3, 0])
    for name, change in {"shipped": -1, "on_hand": 1, "owed": 1}.items():
        path.columns[name][1, 2] += change
    assert failures(path)["Stock is conserved"] == "period 1, stage 3: shipped expected 3, found 2"


def test_a_shipment_that_waits_though_all_parts_are_ready_is_seen():
    path = el.trace(assembly(policy=el.STPolicy(base_stock=[6, 9, 1])), demand=[3, 0])
    path.set_aside_for[3, 1][1] = 3
    assert failures(path)["Suppliers ship all they may"] == "period 1, stage 1: shipment expected 3, found 1"


@pytest.mark.parametrize("allocation", PROMISES)
def test_idle_stock_and_too_large_a_share_are_seen(allocation):
    idle, excess = (failures(with_shares(rationed(allocation), *own)) for own in [(3, 1, 0), (2, 1, 2)])
    assert idle["No stock is left idle"] == "period 1, stage 4: set aside expected 5, found 4"
    assert excess["No stock is left idle"].endswith("beyond a claim expected 0, found 1")


@pytest.mark.parametrize(
    ("allocation", "shares", "fault"),
    [
        ("priority", (4, 0, 1), "stage 3 got 1, while stage 2 went short"),
        ("priority", (4, 1, 0), "stage 2 got 1, while stage 1 went short"),
        ("most-owed", (5, 0, 0), "stage 1 got a unit when it was owed 2, while stage 2 was owed 3"),
        ("proportional", (4, 1, 0), "stage 1 got 4, where its part is 3.00"),
        ("first-come", (3, 2, 0), "out of turn"),
    ],
)
def test_an_unfair_share_is_named(allocation, shares, fault):
    found = failures(with_shares(rationed(allocation), *shares))[PROMISES[allocation]]
    assert found.startswith("period 1, stage 4: ")
    assert fault in found


@pytest.mark.parametrize("allocation", ["first-come", "most-owed", "proportional"])
def test_a_tie_must_follow_the_random_sequence(allocation):
    lottery = sampling.Lottery(sampling.Streams(1), 4)
    first = min(range(3), key=lambda store: lottery.ticket(1, store))
    for winner, shares in enumerate(np.eye(3, dtype=int)):
        found = failures(with_shares(rationed(allocation, (1, 1, 1), stock=1), *shares))
        assert (PROMISES[allocation] in found) == (winner != first)


def test_a_newer_order_may_not_pass_an_older_one():
    # Store 1 asks in period 1 and store 2 in period 2. The warehouse's first unit comes in period 3.
    scenario = stores(2, policy=el.STPolicy(base_stock=[9, 9, 0]))
    path = el.trace(scenario, demand=[(1, 0), (0, 1), (0, 0), (0, 0)], seed=1)
    path.set_aside_for[3, 1][3], path.set_aside_for[3, 2][3] = 0, 1
    assert failures(path)["No order is overtaken"] == (
        "period 3, stage 3: stage 2 got 1 unit out of turn, while an order of stage 1 stood ahead"
    )


@pytest.mark.parametrize("allocation", PROMISES)
def test_no_allocation_passes_for_another(allocation):
    path = el.trace(scarce(allocation), periods=40, seed=1)
    for other in set(PROMISES) - {allocation}:
        assert list(failures(replace(path, scenario=scarce(other)))) == [PROMISES[other]]


def test_a_users_allocation_may_hold_back_but_not_give_what_is_not_there():
    def hoarding(stock, claims):
        return [0] * len(claims)

    assert failures(el.trace(scarce(hoarding), periods=40, seed=1)) == {}
    assert "No stock is left idle" in failures(with_shares(rationed(hoarding), 6, 0, 0))


def test_the_propositions_tell_local_from_echelon_information():
    days = {"interval": [3, 3, 3, 3], "order_days": [[0], [1], [2], [0]]}
    path = el.trace(scarce(**days), periods=40, seed=1)
    echelon = el.STPolicy(information="echelon", base_stock=[5, 5, 5, 19], **days)
    assert list(failures(replace(path, scenario=path.scenario.with_policy(echelon)))) == [
        "Proposition 1, generalized",
        "Proposition 2, generalized",
    ]


def test_stress_paths_bring_ties_rivals_and_days_without_demand():
    lumpy = el.Table([0, 1, 50], [1e-6, 1 - 2e-6, 1e-6])
    shops = stage("A", "W"), stage("B", "W"), stage("C", "W", demand=lumpy)
    scenario = network(*shops, stage("W"), policy=el.STPolicy(base_stock=[5] * 4))
    paths = {path.name: path.demand for path in stress_paths(scenario, 300, seed=1)}
    assert set(np.concatenate(list(paths.values()))[:, 2]) == {0, 1, 50}
    assert (paths["ties"][:, 0] == paths["ties"][:, 1]).all()
    assert (paths["rush"][:10] == paths["surges"].max(axis=0)).all()
    assert (paths["droughts"].sum(axis=1) == 0).sum() > 20
    assert ((paths["rivals"][:, 0] > 15) & (paths["rivals"][:, 1] == 0)).any()


def sampler_faults(scenario):
    return [each.detail for each in draws.sampling(scenario, 1, compiled=False) if each.verdict != "agree"]


def test_stores_that_share_random_numbers_are_caught(monkeypatch):
    assert sampler_faults(scarce()) == []
    bits = sampling.Streams.bits
    monkeypatch.setattr(sampling.Streams, "bits", lambda own, purpose, j=0: bits(own, purpose).advance(j))
    assert sampler_faults(scarce()) == ["19,998 random numbers are drawn more than once"]


def test_a_store_that_draws_anothers_demand_is_caught(monkeypatch):
    monkeypatch.setattr(draws, "sampled_demands", lambda *own: sampling.sampled_demands(*own)[:, [0, 1, 1]])
    assert ", stage 3: its own numbers give" in sampler_faults(scarce())[0]


def test_every_stores_sampler_is_checked(monkeypatch):
    start = sampling.Sampler.__init__
    monkeypatch.setattr(sampling.Sampler, "__init__", lambda self, pmf: start(self, pmf[:60]))
    scenario = network(stage("A", "W"), stage("B", "W", demand=el.Poisson(30)), stage("W"))
    assert sampler_faults(scenario)[0].startswith("stage 2: expected a demand of")
