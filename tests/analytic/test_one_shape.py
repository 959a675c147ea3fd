"""Every result of `optimize` has the same fields, and a family is a plain name."""

import json
from dataclasses import replace

import pytest

import echelonlab as el
from supplymodel.optimized import Optimized
from supplymodel.policies.families import Family
from tests.chains import COIN, chain

NEWSVENDOR = chain(COIN, [1], [0], el.STPolicy(base_stock=[3]))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "method", "absent"),
    [
        ({"family": "local-sT"}, "exact search", {"cost_interval"}),
        ({"family": "any"}, "theory", {"cost_interval", "measures"}),
        (
            {"ranges": {"base_stock": (0, 4)}, "time_limit": 1, "seed": 1},
            "tuning by simulation",
            {"lower_bound", "gap"},
        ),
    ],
)
def test_every_method_answers_in_one_shape(options, method, absent):
    best = el.optimize(NEWSVENDOR, **options)
    keys = json.loads(json.dumps(best.to_dict()))
    shared = Optimized.__annotations__
    assert isinstance(best, Optimized)
    assert {name for name in shared if getattr(best, name) is None} == absent
    assert {name for name in shared if keys[name] is None} == absent
    assert (keys["method"], keys["withdrawn"]) == (method, False)
    assert not [name for name in keys if name.startswith("_")]


def test_a_family_knows_its_parts_and_counterparts():
    family = Family.named("echelon-rnQ")
    assert (family.information, family.rule, family.size_key) == ("echelon", "rnQ", "batch_size")
    assert (family.local, family.periodic) == ("local-rnQ", "echelon-sT")
    family = Family.named("local-sT")
    assert (family.level_key, family.size_key) == ("base_stock", "interval")
    assert (family.echelon, family.batched) == ("echelon-sT", "local-rnQ")


@pytest.mark.parametrize("name", el.FAMILIES)
def test_users_see_families_as_plain_names(name):
    best = el.optimize(replace(NEWSVENDOR, policy=None), name)
    assert {type(name), type(best.family), type(best.scenario.family)} == {str}
    assert Family.named(name).name == best.family == name
