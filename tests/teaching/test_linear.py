"""Linear theory against closed forms, and against the simulator where its assumptions hold."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import echelonlab as el
from analytic.linear import linear_theory, stages
from echelonlab.sample_paths import net_stocks
from tests.teaching.chains import BEER_GAME, BULLWHIP, PLAYERS, anchoring, chain, forecast

pytestmark = pytest.mark.usefixtures("short_simpy_run")

FEWER = settings(max_examples=settings.default.max_examples // 2)
FLOW = 50_000
shares = st.floats(0.02, 1)


def hundredths(most):
    return st.integers(0, most).map(lambda count: count / 100)


def ratios(scenario):
    return [stage.variance_ratio for stage in linear_theory(scenario).stages]


@pytest.mark.slow
@given(shares, st.floats(0.1, 20), st.floats(-0.95, 0.95))
def test_a_forecast_amplifies_as_the_closed_form_says(alpha, cover, rho):
    scenario = replace(chain(forecast([alpha], [cover]), [1]), demand=el.AR1(100, 10, rho))
    growth = 2 * cover * alpha + 2 * (cover * alpha) ** 2 / (2 - alpha)
    (stage,) = linear_theory(scenario).stages
    assert stage.variance_ratio == pytest.approx(1 + growth * (1 - rho) / (1 - (1 - alpha) * rho), rel=1e-10)
    assert (stage.peak_gain, stage.peak_period) == pytest.approx(
        (1 + 2 * cover * alpha / (2 - alpha), 2), rel=1e-3
    )


def test_a_chain_multiplies_its_filters_and_shared_demand_does_not():
    assert ratios(BULLWHIP) == pytest.approx([2.6235, 7.1155, 19.655], rel=5e-5)
    shared = BULLWHIP.with_policy(replace(BULLWHIP.policy, information="echelon", cover=[2, 4, 6]))
    assert ratios(shared) == pytest.approx([1 + 0.6 * c + 0.18 * c**2 / 1.7 for c in (2, 4, 6)])


def test_the_step_response_of_a_forecast():
    response = linear_theory(chain(forecast([0.25], [6]), [2], first={"order_delay": 1})).step_response(200)
    assert response["order"][:, 0] == pytest.approx([0, *(1 + 6 * 0.25 * 0.75 ** np.arange(199))])
    # The target rises by its cover of 6, and the 4 periods from demand to delivery take 4 of that.
    assert response["net_stock"][[0, 1, 2, 3, -1], 0] == pytest.approx([-1, -2, -3, -4, 2])


@given(st.floats(0.02, 1.98), st.integers(0, 6))
def test_counting_the_whole_supply_line_makes_its_length_irrelevant(alpha, lead_time):
    assert ratios(chain(anchoring([0], [alpha], [1]), [lead_time])) == pytest.approx([alpha / (2 - alpha)])


@pytest.mark.parametrize("delay", [0, 1, 2, 3, 10, 40])
def test_ignoring_the_supply_line_is_stable_below_the_known_bound(delay):
    """x(t + 1) = x(t) − α·x(t − m) fades if α < 2·cos(m·π/(2m + 1)); there it swings in 4m + 2."""
    bound = 2 * math.cos(delay * math.pi / (2 * delay + 1))
    below, at, above = (
        linear_theory(chain(anchoring([0], [bound * f], [0]), [delay])) for f in (0.99, 1, 1.01)
    )
    assert (below.stable, at.stable, above.stable) == (True, False, False)
    assert below.stages[0].peak_period == pytest.approx(4 * delay + 2, rel=0.01)
    assert (above.stages[0].variance_ratio, "unstable" in above.notes[1]) == (None, True)


def test_instability_spreads_only_to_stages_that_it_feeds():
    theory = linear_theory(chain(anchoring([0] * 3, [0.5, 1, 0.5], [1, 0, 1]), [4] * 3))
    assert [stage.stable for stage in theory.stages] == [True, False, False]
    assert [stage.variance_ratio for stage in theory.stages] == [pytest.approx(1 / 3), None, None]
    deaf = linear_theory(chain(anchoring([0], [0], [1]), [1]))
    assert (deaf.stable, deaf.stages[0].variance_ratio) == (False, 0)


def test_a_cycle_of_demand_passes_by_the_gain_at_its_frequency():
    scenario = replace(chain(forecast([0.5], [3]), [1]), demand=el.Cycle([90, 110]))
    assert ratios(scenario) == pytest.approx([9])
    assert linear_theory(scenario).gain([0, 0.5]).ravel() == pytest.approx([1, 3])
    # With Poisson noise, half of the variance of 200 is noise, which grows by 1 + 3 + 3.
    assert ratios(replace(scenario, demand=el.Cycle([el.Poisson(90), el.Poisson(110)]))) == pytest.approx([8])


@st.composite
def roomy_chains(draw):
    """So much flow and stock that no order is zero and no supplier empty."""
    count = draw(st.integers(1, 3))

    def each(strategy):
        return draw(st.lists(strategy, min_size=count, max_size=count))

    if draw(st.booleans()):
        policy = forecast(each(hundredths(50)), each(hundredths(300)), safety=10**7)
    else:
        policy = anchoring(each(hundredths(100)), each(hundredths(25)), each(hundredths(100)), desired=10**7)
    policy = replace(policy, information=each(st.sampled_from(["local", "echelon"])))
    if isinstance(policy, el.ForecastPolicy):
        policy = replace(policy, safety_stock=[10**7 * 3**index for index in range(count)])
    links = zip(each(st.integers(0, 3)), each(st.integers(0, 2)), strict=True)
    links = [el.Stage(local_holding_cost=1, lead_time=lead, order_delay=delay) for lead, delay in links]
    return el.Scenario(backorder_cost=1, demand=el.Table([FLOW], [1]), stages=links, policy=policy)


@pytest.mark.slow
@FEWER
@given(roomy_chains(), st.lists(st.integers(-1_000, 1_000), min_size=20, max_size=20))
def test_the_simulator_follows_the_filters_up_to_rounding(scenario, noise):
    calm, shaken = (el.trace(scenario, demand=[FLOW] * 120 + [FLOW + k * n for n in noise]) for k in (0, 1))
    response = linear_theory(scenario).response(noise)
    assert np.abs((shaken.columns["order"] - calm.columns["order"])[120:] - response["order"]).max() < 30
    assert np.abs((net_stocks(shaken) - net_stocks(calm))[120:] - response["net_stock"]).max() < 100


@pytest.mark.slow
@FEWER
@given(roomy_chains(), st.integers(3, 30))
def test_the_gain_is_the_amplitude_of_the_response_to_a_wave(scenario, length):
    theory, angles = linear_theory(scenario), 2 * np.pi * np.arange(100 * length) / length
    if all(stage.pole_radius < 0.9 for stage in theory.stages):
        sine, cosine = (theory.response(wave(angles))["order"][-1] for wave in (np.sin, np.cos))
        assert np.hypot(sine, cosine) == pytest.approx(theory.gain([1 / length])[0], abs=1e-8)


@pytest.mark.parametrize(
    ("policy", "words"),
    [
        (el.SSPolicy(reorder_point=[1], base_stock=[5]), "with the sS rule"),
        (replace(forecast([0.5], [2]), interval=[2]), "stage 1 has days without"),
        (anchoring([0], [1e-7], [1]), "too long to be summed"),
    ],
)
def test_what_the_theory_does_not_cover_is_refused(policy, words):
    with pytest.raises(el.InputError, match=words):
        linear_theory(chain(policy, [1]))


def test_the_theory_names_what_it_leaves_out():
    scenario = chain(replace(forecast([0.5], [2]), max_order=[9]), [1], first={"capacity": 5})
    assert linear_theory(scenario).notes[-1] == "It leaves out stages[1].capacity, policy.max_order."


def causes(result, measure):
    return [each.causes for each in result.approximations if each.measure == measure]


@pytest.mark.slow
def test_validate_finds_the_theory_close_until_orders_hit_zero():
    result = el.validate(BULLWHIP, seed=1)
    assert causes(result, "order_variance_ratio") == [(), (), ("zero orders",)]
    assert result.verdict == "inconclusive", "there is no cost to test, and the gap is no disagreement"
    assert result.to_frame().verdict.tolist().count("approximate") == 6


@pytest.mark.slow
@pytest.mark.parametrize(
    ("scenario", "cause"),
    [
        (chain(anchoring([0], [0.05], [1], desired=50), [1], mean=20), "rounding"),
        (chain(replace(forecast([0.3], [2]), max_order=[110]), [1], mean=100), "orders at their limit"),
        (chain(forecast([0.3], [1.5]), [1], mean=100, backorder_cost=0, lost_sale_cost=1), "lost sales"),
        (replace(chain(forecast([0.3], [2]), [1]), demand=el.Cycle([9, 11, 12, 11, 9, 8])), "rounding"),
        (chain(anchoring([0, 1], [0.3, 1], [0, 1], desired=0), [2, 2], mean=2_000), "an empty supplier"),
    ],
)
def test_validate_names_why_the_theory_fails(scenario, cause):
    result = el.validate(scenario, seed=1, periods=20_000, engine="simpy")
    assert cause in causes(result, "order_variance_ratio")[0]
    assert result.verdict != "disagree"


@pytest.mark.slow
def test_a_wrong_theory_is_not_blamed_on_a_cause(monkeypatch):
    scenario = chain(anchoring([0], [0.3], [0], desired=10**5), [2], mean=50_000)
    options = {"seed": 1, "periods": 10_000, "engine": "simpy"}
    assert causes(el.validate(scenario, **options), "order_variance_ratio") == [()]
    monkeypatch.setattr(stages, "supply_line", lambda scenario, index: 3)
    wrong = el.validate(scenario, **options)
    assert [each.causes for each in wrong.approximations] == [("no known cause",)] * 2


@pytest.mark.slow
def test_validate_does_what_it_can_without_a_long_run():
    benchmark, players = el.validate(BEER_GAME, seed=1), el.validate(PLAYERS, seed=1)
    for result in benchmark, players:
        assert {each.verdict for each in result.identities} == {"agree"}
        assert "Compiled engine matches SimPy" in [each.name for each in result.identities]
        assert (result.verdict, "no long-run average" in result.notes[0]) == ("inconclusive", True)
    assert causes(benchmark, "peak_order") == [()] * 4
    assert [each.simulated for each in players.approximations] == [11, 17, 27, 33]
    assert "an empty supplier" in causes(players, "peak_order")[0]
    at_once = replace(BEER_GAME, demand=el.Step(base=4, to=8, at=0))
    assert "fixed first orders" in causes(el.validate(at_once, engine="simpy"), "peak_order")[0]
    with pytest.raises(el.UnstableChainError, match="no long-run average"):
        el.validate(BEER_GAME, claim=204)
