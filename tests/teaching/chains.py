"""Scenarios for the teaching tests."""

import json
import re
from dataclasses import replace

from hypothesis import strategies as st

from echelonlab.files.scenarios import load
from echelonlab.gallery import example
from supplymodel.demand.distributions import Poisson
from supplymodel.policies.rules import AnchoringPolicy, ForecastPolicy, STPolicy
from supplymodel.scenario import Scenario
from supplymodel.stage import Stage
from tests.chains import EXAMPLES

AWKWARD_NAMES = ["</script><b>", "$5_a$", r"_$\oops$", "{{ 7 * 7 }} <!--", "W" * 60, "A & B", None, "Mill"]
BULLWHIP = load(EXAMPLES / "bullwhip.toml")
BEER_GAME = example("beer-game")
PLAYERS = BEER_GAME.with_policy(
    replace(
        BEER_GAME.policy,
        smoothing=[0.36] * 4,
        stock_adjustment=[0.26] * 4,
        supply_line_weight=[0.34] * 4,
        desired_stock=[17] * 4,
    )
)


def forecast(smoothing, cover, safety=10):
    return ForecastPolicy(smoothing=smoothing, cover=cover, safety_stock=[safety] * len(cover))


def anchoring(theta, alpha, beta, desired=20):
    return AnchoringPolicy(
        smoothing=theta, stock_adjustment=alpha, supply_line_weight=beta, desired_stock=[desired] * len(beta)
    )


def chain(policy, lead_times=(1, 1), *, names=None, first=None, mean=2, **options):
    """Each stage has h = 1 and k = 2. `first` holds more fields for stage 1."""
    names = names or [None] * len(lead_times)
    extras = [first or {}] + [{}] * (len(lead_times) - 1)
    stages = [
        Stage(name=name, echelon_holding_cost=1, order_cost=2, lead_time=lead_time, **extra)
        for name, lead_time, extra in zip(names, lead_times, extras, strict=True)
    ]
    return Scenario(**{"backorder_cost": 9, **options}, demand=Poisson(mean), stages=stages, policy=policy)


def awkward_chain(count=8, mean=2):
    policy = STPolicy(base_stock=[4 * mean] + [2 * mean] * (count - 1), interval=[2] * count)
    return chain(policy, [1] * count, names=AWKWARD_NAMES[:count], mean=mean)


def page_data(path):
    return json.loads(re.search(r'type="application/json">(.*?)</script>', path.read_text("utf-8"))[1])


@st.composite
def calendar_chains(draw):
    """(s,T) policies with any calendar, information and shipping rule."""
    count = draw(st.integers(1, 4))

    def each(strategy):
        return draw(st.lists(strategy, min_size=count, max_size=count))

    interval = each(st.integers(1, 5))
    policy = STPolicy(
        base_stock=each(st.integers(-3, 12)),
        information=each(st.sampled_from(["local", "echelon"])),
        interval=interval,
        order_days=[sorted(draw(st.sets(st.integers(0, length - 1), min_size=1))) for length in interval],
        shipping=draw(st.sampled_from(["on-order-days", "when-available"])),
    )
    scenario = chain(policy, each(st.integers(0, 3)), first={"capacity": draw(st.none() | st.integers(1, 4))})
    delays = each(st.sampled_from([0, 0, 1, 3]))
    stages = [replace(stage, order_delay=delay) for stage, delay in zip(scenario.stages, delays, strict=True)]
    under_way = [[draw(st.integers(0, 3)) for _ in range(stage.lead_time)] for stage in stages]
    return replace(scenario, stages=stages, initial_shipments=under_way)
