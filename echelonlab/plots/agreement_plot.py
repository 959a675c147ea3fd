"""Simulated values against exact ones."""

from typing import NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure

from echelonlab.plots import style
from echelonlab.plots.arguments import require_result
from supplymodel.checks.errors import InputError
from supplymodel.words import counted
from validation import FALSE_ALARM_RISK, MeasureCheck, Validation, ValidationSet, Verdict

_MOST_NAMED_ROWS = 60
_LOOKS: dict[Verdict, tuple[str, str]] = {
    "agree": (style.BLUE, "o"),
    "inconclusive": (style.GREY, "s"),
    "disagree": (style.VERMILION, "X"),
}


class _Row(NamedTuple):
    name: str
    check: MeasureCheck
    verdict: Verdict


def agreement(validation: Validation | ValidationSet) -> Figure:
    """How far the simulation lies from the exact value: for each measure, or for each scenario's cost."""
    require_result("validation", validation, Validation, ValidationSet)
    if isinstance(validation, Validation):
        (rows, remarks), subject = _measure_rows(validation), "Measure"
        reference = "claimed" if validation.cost is None else "exact"
    else:
        (rows, remarks), subject, reference = _scenario_rows(validation), "Scenario", "exact"
    if not rows:
        reason = " ".join(remarks)
        raise InputError(
            "validation", f"holds no simulated value with an exact one to draw. {reason}".strip()
        )

    is_named = len(rows) <= _MOST_NAMED_ROWS
    figure, (axes,) = style.new_figure(size=(10, 2.6 + 0.25 * max(4, len(rows)) if is_named else 7))
    places = np.arange(len(rows)) + (0 if is_named else 1)
    low, middle, high = np.array([_in_allowed_errors(row.check) for row in rows]).T
    handles: list[Artist] = [axes.axvspan(-1, 1, color="#E4F1F9", linewidth=0, zorder=0)]
    labels = ["allowed error"]
    axes.axvline(0, color=style.GREY, linewidth=0.8)
    for verdict, (colour, marker) in _LOOKS.items():
        if (chosen := np.array([row.verdict == verdict for row in rows])).any():
            axes.hlines(places[chosen], low[chosen], high[chosen], color=colour, lw=1.5 if is_named else 0.4)
            handles += axes.plot(
                middle[chosen], places[chosen], marker, color=colour, ms=6 if is_named else 3
            )
            labels.append(verdict)
    reach = 1.08 * max(1.1, -low.min(), high.max())
    axes.set(xlim=(-reach, reach), ylim=(places[-1] + 0.7, places[0] - 0.7))
    axes.grid(visible=False)
    style.set_labels(axes, x=f"Simulated − {reference}, in allowed errors")
    if is_named:
        style.set_categories(axes.yaxis, [style.shortened(row.name) for row in rows])
        values = axes.secondary_yaxis("right")
        values.set_ticks(places, [f"{row.check.simulated:.5g} | {row.check.expected:.5g}" for row in rows])
        values.set_ylabel(f"Simulated | {reference}", color=style.INK)
        values.tick_params(length=0, labelcolor=style.INK)
        values.spines["right"].set_visible(False)
    else:
        style.set_labels(axes, y=f"{subject}, in the order of the result's table")
    style.add_legend_above(axes, handles, labels)
    style.set_heading(figure, f"Simulated against {reference} (verdict of all checks: {validation.verdict})")
    intervals = f"Lines are intervals that all hold together with {1 - FALSE_ALARM_RISK:.1%} confidence."
    style.set_caption(figure, " ".join([intervals, f"Seed {validation.seed}.", *remarks]))
    return figure


def _in_allowed_errors(check: MeasureCheck) -> list[float]:
    return [
        (value - check.expected) / (check.allowed or 1) for value in (check.low, check.simulated, check.high)
    ]


def _measure_rows(validation: Validation) -> tuple[list[_Row], list[str]]:
    scenario = validation.scenario
    names = [f"stage {number}" for number in range(1, len(scenario.stages) + 1)]
    names = names if scenario.network.is_chain else list(scenario.stage_names)
    rows = [
        _Row(
            check.measure.replace("_", " ") + (f", {names[check.stage - 1]}" if check.stage else ""),
            check,
            check.verdict,
        )
        for check in validation.checks
    ]
    remarks = [f"{counted(validation.periods, 'period')}."] if rows else []
    if rows and (own := validation.simpy_cost) and validation.engine != "simpy":
        remarks.append(
            f"The SimPy model's own cost lies between {own.low:.5g} and {own.high:.5g}, "
            f"from {counted(own.periods, 'period')}."
        )
    remarks += [
        f"Failed: {each.name}, {each.detail}." for each in validation.identities if each.verdict == "disagree"
    ]
    return rows, [*remarks, *validation.notes]


def _scenario_rows(validations: ValidationSet) -> tuple[list[_Row], list[str]]:
    rows = [
        _Row(str(name), check, each.verdict)
        for name, each in validations.validations.items()
        for check in each.checks
        if check.measure == "cost"
    ]
    tolerance = f"{100 * validations.tolerance:g}%"
    remarks = [
        f"Each row is a cost, with {tolerance} allowed; its mark is the verdict of all the scenario's checks."
    ]
    if missing := len(validations.validations) - len(rows):
        remarks.append(f"Left out: {counted(missing, 'scenario')} without an exact and a simulated cost.")
    return rows, remarks
