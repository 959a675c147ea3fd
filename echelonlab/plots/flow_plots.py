"""Orders and net stock of all stages, on one scale: for one path, and over many runs of a shock."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from analytic.linear import theory_or_reason
from echelonlab.plots import style
from echelonlab.plots.arguments import require_drawable, require_result
from echelonlab.plots.captions import path_caption, policy_caption
from echelonlab.sample_paths import net_stocks
from echelonlab.wording import policy_label, stage_title
from simulator import Trace, trace
from supplymodel.arrays import Floats
from supplymodel.checks.errors import InputError
from supplymodel.scenario import Scenario
from supplymodel.words import counted, signed

_DEMAND: dict[str, Any] = {"color": style.SILVER, "linewidth": 2.6}
_THEORY: dict[str, Any] = {"color": style.INK, "linewidth": 1.1, "linestyle": "--"}
_BAND = 0.25


def orders(trace: Trace) -> Figure:
    """Each stage's orders beside customer demand, all on one scale, so that amplification shows."""
    require_drawable(trace)
    figure, panels = _stage_panels(trace.scenario, 1)
    handles = draw_orders(panels, trace)
    for index, axes in enumerate(panels):
        title = f"{stage_title(trace.scenario, index)} ({largest_order(trace, index)})"
        style.set_labels(axes, title=title, y="Units ordered")
    demand = f"customer demand (largest {max(trace.demand):,})"
    _finish(panels, handles, ["orders", demand])
    style.set_heading(figure, f"Orders by stage under {policy_label(trace.scenario)}")
    style.set_caption(figure, path_caption(trace, "One path. All stages are on the same scale."))
    return figure


def draw_orders(panels: Sequence[Axes], trace: Trace) -> list[Artist]:
    """One stage on each of `panels`, on a common scale. Returns legend handles for orders and demand."""
    edges, placed = np.arange(trace.periods + 1), trace.columns["order"]
    low, high = min(placed.min(), *trace.demand), max(placed.max(), *trace.demand)
    margin, thinning = 0.07 * max(1, high - low), 1 if trace.periods <= 150 else 0.5
    for axes, own in zip(panels, placed.T, strict=True):
        axes.stairs(trace.demand, edges, baseline=None, color=style.SILVER, linewidth=2.6 * thinning)
        axes.stairs(own, edges, baseline=None, color=style.VERMILION, linewidth=1.5 * thinning)
        axes.set_ylim(low - margin, high + margin)
        axes.yaxis.set_major_locator(MaxNLocator(4, integer=True))
    return [Line2D([], [], color=style.VERMILION, linewidth=1.5), Line2D([], [], **_DEMAND)]


def largest_order(trace: Trace, index: int) -> str:
    return f"largest order {trace.columns['order'][:, index].max():,}"


def net_stock(trace: Trace) -> Figure:
    """Each stage's stock on hand less what it owes, at the end of each period, all on one scale."""
    require_drawable(trace)
    figure, panels = _stage_panels(trace.scenario, 1)
    edges = np.arange(trace.periods + 1)
    for index, (axes, stock) in enumerate(zip(panels, net_stocks(trace).T, strict=True)):
        held = axes.stairs(stock.clip(min=0), edges, fill=True, color=style.BLUE)
        owed = axes.stairs(stock.clip(max=0), edges, fill=True, color=style.VERMILION)
        axes.axhline(0, color=style.GREY, linewidth=0.8)
        axes.use_sticky_edges = False
        axes.yaxis.set_major_locator(MaxNLocator(4, integer=True))
        extremes = f"from {signed(int(stock.min()))} to {signed(int(stock.max()))}"
        style.set_labels(axes, title=f"{stage_title(trace.scenario, index)} ({extremes})", y="Net stock")
    _finish(panels, [held, owed], ["more on hand than owed", "more owed than on hand"])
    style.set_heading(figure, f"Net stock by stage under {policy_label(trace.scenario)}")
    remark = "One path, at the end of each period. All stages are on the same scale."
    style.set_caption(figure, path_caption(trace, remark))
    return figure


def shock_response(traces: Sequence[Trace]) -> Figure:
    """The mean and spread of orders and net stock over many traces of one scenario, beside linear theory."""
    first = _first_of(traces)
    scenario, periods = first.scenario, np.arange(first.periods)
    figure, panels = _stage_panels(scenario, 2)
    demand = np.mean([each.demand for each in traces], axis=0)
    runs = {
        "order": np.array([each.columns["order"] for each in traces]),
        "net_stock": np.array([net_stocks(each) for each in traces]),
    }
    predicted, remark = _predicted(first, demand)
    for column, (name, label) in enumerate((("order", "orders"), ("net_stock", "net stock"))):
        colour = (style.VERMILION, style.BLUE)[column]
        low, high = np.quantile(runs[name], [0.05, 0.95], axis=0)
        for index, axes in enumerate(panels[column::2]):
            if name == "order":
                axes.plot(periods, demand, **_DEMAND)
            else:
                axes.axhline(0, color=style.GREY, linewidth=0.8)
            axes.fill_between(periods, low[:, index], high[:, index], color=colour, alpha=_BAND, linewidth=0)
            axes.plot(periods, runs[name][:, :, index].mean(axis=0), color=colour, linewidth=1.8)
            if predicted:
                # An unstable theory runs away, and must not flatten the simulated paths.
                line = Line2D(periods, predicted[name][:, index], **_THEORY)
                is_tame = np.abs(predicted[name]).max() <= 3 * np.abs(runs[name]).max()
                axes.add_line(line) if is_tame else axes.add_artist(line)
            title = f"{style.shortened(stage_title(scenario, index), 32)}, {label}"
            style.set_labels(axes, title=title, y="Units")
        keys: dict[str, Artist] = {
            "mean of the runs": Line2D([], [], color=colour, linewidth=1.8),
            "middle 90% of the runs": Patch(color=colour, alpha=_BAND, linewidth=0),
            **({"linear theory": Line2D([], [], **_THEORY)} if predicted else {}),
            **({"mean customer demand": Line2D([], [], **_DEMAND)} if name == "order" else {}),
        }
        _finish(panels[column::2], list(keys.values()), list(keys))
    style.set_heading(figure, f"Response to a shock under {policy_label(scenario)}")
    style.set_caption(figure, policy_caption(scenario, f"{counted(len(traces), 'run')}. {remark}"))
    return figure


def _first_of(traces: Sequence[Trace]) -> Trace:
    if not isinstance(traces, Sequence) or not traces:
        kind = type(traces).__name__
        raise InputError("traces", f"must be a list of one or more traces, one for each seed, not {kind}")
    for each in traces:
        require_result("traces", each, Trace)
        if (each.scenario, each.periods) != (traces[0].scenario, traces[0].periods):
            raise InputError("traces", "must all be of one scenario and one length")
    require_drawable(traces[0])
    return traces[0]


def _predicted(first: Trace, demand: Floats) -> tuple[dict[str, Floats], str]:
    """Theory's mean paths: those under a steady flow, plus the linear response to what departs from it."""
    scenario = first.scenario
    if isinstance(theory := theory_or_reason(scenario), str):
        return {}, theory
    level = round(scenario.demand.mean)
    calm = trace(scenario, demand=[level] * first.periods, seed=first.seed or 0)
    response = theory.response(demand - level)
    paths = {"order": calm.columns["order"], "net_stock": net_stocks(calm)}
    return {name: path + response[name] for name, path in paths.items()}, (
        f"{theory.notes[0]} Its response to the runs' mean demand is added to a run on a steady {level:,}."
    )


def _stage_panels(scenario: Scenario, columns: int) -> tuple[Figure, list[Axes]]:
    count = len(scenario.stages)
    return style.new_figure(
        count, columns, size=(7 + 2 * columns, 2 + 0.5 * columns + 1.45 * count), sharex=True, sharey="col"
    )


def _finish(column: Sequence[Axes], handles: Sequence[Artist], labels: Sequence[str]) -> None:
    column[-1].xaxis.set_major_locator(MaxNLocator(10, integer=True, steps=[1, 2, 5, 10]))
    column[-1].margins(x=0.01)
    style.set_labels(column[-1], x="Period")
    style.add_legend_above(column[0], handles, labels, columns=2, over_title=True)
    column[0].figure.align_ylabels()
