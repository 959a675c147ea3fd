import pytest

import echelonlab as el
from tests.chains import COIN, chain


@pytest.mark.parametrize(
    ("shipping", "information", "costs"),
    [
        ("on-order-days", "local", [24.7689, 17.2689, 19.7689, 22.2689]),
        ("on-order-days", "echelon", [24.7689, 15.9228, 18.9104, 21.8650]),
        ("when-available", "local", [15.6475, 17.2689, 16.1076, 15.4444]),
        ("when-available", "echelon", [15.6475, 15.9228, 15.0592, 14.9864]),
    ],
)
def test_the_best_day_turns_on_the_shipping_rule(shipping, information, costs):
    policy = el.STPolicy(information=information, base_stock=[0, 0], interval=[4, 4], shipping=shipping)
    ranking = el.rank_offsets(chain(el.Poisson(5), [0.5, 0.5], [1, 1], policy), seed=1)
    by_day = sorted(ranking.calendars, key=lambda each: each.order_days)
    assert [each.cost for each in by_day] == pytest.approx(costs, abs=5e-5)
    assert [each.synchronized for each in by_day] == [False, True, False, False]
    assert all(each.proven_optimal for each in by_day)
    assert ranking.calendars[0] is by_day[costs.index(min(costs))]
    # Two links, each used once in four periods, unless owed stock may follow.
    assert (by_day[3].shipments.low > 0.501) == (shipping == "when-available")
    assert len(el.plots.offsets_chart(ranking).axes[0].patches) == 4


@pytest.mark.parametrize(
    ("keys", "count"),
    [
        ({"interval": [4, 6]}, 2),
        ({"interval": [2, 3]}, 1),
        ({"interval": [7, 7], "order_days": [[0, 3], [0]]}, 7),
    ],
)
def test_calendars_that_differ_only_in_their_start_count_once(keys, count):
    scenario = chain(COIN, [1, 1], [1, 1], el.STPolicy(base_stock=[0, 0], **keys))
    assert len(el.rank_offsets(scenario, seed=1).calendars) == count


def test_too_many_calendars_are_refused():
    scenario = chain(COIN, [1] * 4, [1] * 4, el.STPolicy(base_stock=[0] * 4, interval=[30] * 4))
    with pytest.raises(el.LimitError, match="27,000 calendars"):
        el.rank_offsets(scenario)
