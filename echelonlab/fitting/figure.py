"""A picture of a history and its fits."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from echelonlab.fitting.result import Fit

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_BARS = 40
_STYLES = {
    "poisson": ("#0072B2", "o"),
    "stuttering-poisson": ("#D55E00", "s"),
    "negative-binomial": ("#009E73", "^"),
}


def fit_figure(result: Fit, *, title: str | None = None) -> Figure:
    """The history in time order, and its histogram under the fitted distributions."""
    from matplotlib.figure import Figure
    from matplotlib.ticker import MaxNLocator

    figure = Figure(figsize=(11, 4.2), layout="constrained")
    over_time, spread = figure.subplots(1, 2)
    _draw_history(over_time, result)
    _draw_fits(spread, result)
    for axis in (over_time.xaxis, over_time.yaxis, spread.xaxis):
        axis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    for axes in (over_time, spread):
        axes.spines[["top", "right"]].set_visible(False)
        axes.set_ylim(bottom=0)
    if title:
        figure.suptitle(title, parse_math=False)
    return figure


def _draw_history(axes: Axes, result: Fit) -> None:
    periods = np.arange(1, result.observations + 1)
    axes.plot(periods, result.history.observations, color="0.35", linewidth=1, drawstyle="steps-mid")
    axes.axhline(result.mean, color="black", linestyle="--", linewidth=1)
    axes.set(xlabel="Period", ylabel="Demand", title=f"History (dashed: the mean, {result.mean:,.5g})")


def _draw_fits(axes: Axes, result: Fit) -> None:
    observations = result.history.observations
    margin = math.ceil(math.sqrt(max(result.variance, result.mean)))
    low, high = max(0, min(observations) - margin), max(observations) + margin
    width = math.ceil((high - low + 1) / MOST_BARS)
    starts = np.arange(low, high + 1, width)
    centres = starts + (width - 1) / 2
    drawn: list[Any] = []
    for place, candidate in enumerate(result.candidates, 1):
        if candidate.demand is None:
            continue
        below = np.concatenate([[0.0], np.cumsum(candidate.demand.pmf)])
        shares = below.take(starts + width, mode="clip") - below.take(starts, mode="clip")
        label = f"{place}. {candidate.name}"
        if candidate.name in _STYLES:
            colour, marker = _STYLES[candidate.name]
            line = axes.plot(centres, shares, color=colour, marker=marker, label=label)[0]
            line.set(markersize=5, markerfacecolor="none", linewidth=2 if place == 1 else 1)
            drawn.append(line)
        else:
            drawn.append(axes.bar(centres, shares, width=0.9 * width, color="0.8", label=label))
    axes.legend(handles=drawn, frameon=False)
    bins = "" if width == 1 else f" (bins of {width:,})"
    axes.set(xlabel=f"Demand in a period{bins}", ylabel="Share of periods", title="Fits, best first")
