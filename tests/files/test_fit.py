import json
import tomllib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analytic.fitting import fit
from analytic.fitting.families import ranked_probability_scores
from echelonlab.files.output import write_figure
from echelonlab.files.scenarios import from_dict
from echelonlab.plots import fit_chart
from supplymodel.checks.errors import InputError
from supplymodel.demand.distributions import NegativeBinomial, Poisson, StutteringPoisson, Table


def by_name(result):
    return {candidate.name: candidate for candidate in result.candidates}


def test_summary_and_moment_fits_by_hand():
    result = fit([0, 0, 2, 6])
    assert (result.observations, result.mean, result.variance, result.zero_share) == (4, 2, 8, 0.5)
    fits = {name: candidate.demand for name, candidate in by_name(result).items()}
    assert fits == {
        "empirical": Table([0, 2, 6], [0.5, 0.25, 0.25]),
        "poisson": Poisson(2),
        "negative-binomial": NegativeBinomial(2, 8),
        "stuttering-poisson": StutteringPoisson(0.8, 0.4),  # (2 − α)/α = 8/2
    }


def test_the_empirical_fit_is_scored_on_periods_it_has_not_seen():
    # Each of the two periods is forecast as the other one, and so missed by 4.
    assert by_name(fit([1, 5]))["empirical"].score == 4


@given(st.lists(st.integers(1, 9), min_size=1, max_size=6), st.integers(0, 12))
def test_the_score_equals_its_energy_form(weights, outcome):
    pmf, values = np.array(weights) / sum(weights), np.arange(len(weights))
    expected = pmf @ abs(values - outcome) - pmf @ abs(values[:, None] - values) @ pmf / 2
    assert ranked_probability_scores(pmf, np.array([outcome]))[0] == pytest.approx(expected, abs=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "truth"),
    [
        ("poisson", Poisson(5)),
        ("negative-binomial", NegativeBinomial(10, 110)),
        ("stuttering-poisson", StutteringPoisson(1, 0.1)),
        ("empirical", Table([0, 6, 12], [0.3, 0.5, 0.2])),
    ],
)
def test_the_true_family_usually_comes_first(name, truth):
    samples = np.random.default_rng(0).choice(len(truth.pmf), (20, 2000), p=truth.pmf)
    assert sum(fit(sample).candidates[0].name == name for sample in samples) >= 15


@pytest.mark.parametrize("history", [[5] * 30, [4, 5, 6, 5, 5, 5, 4, 5, 6, 5, 6, 4, 5, 5, 5, 4, 6, 5, 5, 5]])
def test_steady_demand_gets_a_table(history):
    result = fit(history)
    assert isinstance(result.demand, Table)
    assert "varies less" in by_name(result)["poisson"].remark
    assert [candidate.score for candidate in result.candidates[2:]] == [None, None]


@pytest.mark.parametrize(
    ("history", "message"),
    [
        ([0, 0], "always zero"),
        ([3], "at least two"),
        ([], "is empty"),
        ([1, 2.5], "whole"),
        ([1, -1], "0 or"),
    ],
)
def test_what_cannot_be_fitted(history, message):
    with pytest.raises(InputError, match=message):
        fit(history)


@pytest.mark.parametrize(
    ("history", "warning"),
    [
        (range(40), "trend up: its mean is 9.5 in the first half and 29.5"),
        (range(40, 0, -1), "trend down"),
        # Of 59 neighbours, 3 differ: (56 − 3)/60.
        (([1] * 15 + [9] * 15) * 2, "+0.88 at lag 1"),
        ([1, 2, 3], "too few"),
    ],
)
def test_warnings(history, warning):
    assert warning in " ".join(fit(history).warnings)


@pytest.mark.slow
def test_independent_demand_is_seldom_warned_about():
    samples = np.random.default_rng(0).poisson(5, (200, 60))
    assert sum(bool(fit(sample).warnings) for sample in samples) <= 20


@pytest.mark.slow
@given(st.lists(st.integers(0, 3) | st.integers(0, 300), min_size=2, max_size=60).filter(any))
def test_the_block_loads_and_keeps_the_mean(history):
    result = fit(history)
    chain = "backorder_cost = 1\n[[stages]]\nlocal_holding_cost = 1\nlead_time = 1\n"
    pasted = from_dict(tomllib.loads(chain + result.to_toml())).demand
    assert pasted == result.demand
    assert pasted.mean == pytest.approx(np.mean(history))
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["demand"] == pasted.to_dict()


@pytest.mark.slow
def test_the_picture_shows_every_period_and_takes_any_title(tmp_path):
    figure = fit_chart(fit([0, 500, 90, 1200]), title=r"$\nonsense$")
    write_figure(figure, tmp_path / "fit.svg")
    over_time, spread = figure.axes
    assert list(over_time.lines[0].get_ydata()) == [0, 500, 90, 1200]
    assert sum(bar.get_height() for bar in spread.patches) == pytest.approx(1)
