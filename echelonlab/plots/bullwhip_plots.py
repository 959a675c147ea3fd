"""How much a chain amplifies demand: stage by stage, and frequency by frequency."""

from collections.abc import Mapping

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from analytic.linear import LinearTheory, theory_or_reason
from echelonlab.plots import style
from echelonlab.plots.arguments import require_result
from echelonlab.plots.captions import policy_caption
from echelonlab.wording import policy_label, short_names, stage_title
from simulator import Simulation
from supplymodel.checks.errors import InputError
from supplymodel.scenario import Scenario


def amplification(simulations: Simulation | Mapping[str, Simulation]) -> Figure:
    """The variance of each stage's orders over that of demand: simulated, and by linear theory.

    Give one simulation, or several by name to compare them.
    """
    named = dict(simulations) if isinstance(simulations, Mapping) else {"simulated": simulations}
    if not 1 <= len(named) <= len(style.PALETTE):
        raise InputError("simulations", f"give 1 to {len(style.PALETTE)}, not {len(named)}")
    figure, (axes,) = style.new_figure(size=(8, 5.2))
    keys: list[tuple[Artist, str]] = []
    remarks, heights, has_theory = ["Bars are 95% intervals."], [1.0], False
    for (name, run), colour, marker in zip(named.items(), style.PALETTE, style.MARKERS, strict=False):
        require_result("simulations", run, Simulation)
        if run.order_variance_ratio is None:
            raise InputError("demand", "did not vary, so there is nothing to amplify; give it some noise")
        ratios = run.order_variance_ratio
        places, values = np.arange(1, len(ratios) + 1), [each.value for each in ratios]
        axes.errorbar(
            places, values, [each.half_width for each in ratios], fmt="none", ecolor=colour, capsize=5
        )
        (dots,) = axes.plot([0, *places], [1, *values], marker, color=colour, markevery=slice(1, None))
        keys.append((dots, style.shortened(str(name))))
        predicted, remark = _predicted(run.scenario)
        if predicted:
            axes.plot(range(len(predicted) + 1), [1, *predicted], color=colour, linestyle="--", linewidth=1.2)
        has_theory |= bool(predicted)
        remarks += [remark, *run.warnings]
        heights += [*values, *predicted]
    if has_theory:
        keys.append((Line2D([], [], color=style.GREY, linestyle="--"), "linear theory"))
    scenario = max((run.scenario for run in named.values()), key=lambda each: len(each.stages))
    names = ["Customers", *(style.shortened(name, 14) for name in short_names(scenario))]
    axes.set_xlim(-0.3, len(names) - 0.25)
    if len(names) <= 6:
        style.set_categories(axes.xaxis, names)
    else:
        axes.locator_params(axis="x", integer=True)
        style.set_labels(axes, x="Stage (0: the customers)")
    _scale_ratios(axes, heights)
    style.set_labels(axes, y="Variance of orders / variance of demand")
    style.add_legend_above(axes, *zip(*keys, strict=True))
    caption = list(dict.fromkeys(remarks))
    if isinstance(simulations, Mapping):
        style.set_heading(figure, "Amplification along the chain")
        style.set_caption(figure, " ".join(caption))
        return figure
    for place, value in zip(places, values, strict=True) if len(names) <= 6 else ():
        text = f"{value:,.2f}"
        if predicted and not np.isnan(predicted[place - 1]):
            text += f"\ntheory {predicted[place - 1]:,.2f}"
        axes.annotate(
            text, (place, value), (9, 0), textcoords="offset points", color=style.INK, va="top", fontsize=9
        )
    style.set_heading(figure, f"Amplification along the chain under {policy_label(scenario)}")
    length = f"{simulations.periods:,} periods, seed {simulations.seed}."
    style.set_caption(figure, policy_caption(scenario, length, *caption))
    return figure


def _predicted(scenario: Scenario) -> tuple[list[float], str]:
    """Theory's ratios, NaN where it has none, and what to say about them."""
    if isinstance(theory := theory_or_reason(scenario), str):
        return [], theory
    ratios = [np.nan if each.variance_ratio is None else each.variance_ratio for each in theory.stages]
    return [] if np.isnan(ratios).all() else ratios, " ".join(theory.notes)


def _scale_ratios(axes: Axes, values: list[float]) -> None:
    """A line at 1, and a log scale where the values span so much that the small ones would vanish."""
    axes.axhline(1, color=style.GREY, linewidth=0.8)
    if np.nanmin(values) > 0 and (span := np.nanmax(values) / np.nanmin(values)) > 30:
        axes.set_yscale("log")
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if span < 2000 else (1,)))
        axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,g}"))
        axes.yaxis.set_minor_formatter(NullFormatter())
    else:
        axes.set_ylim(bottom=0)


def frequency_response(theory: LinearTheory) -> Figure:
    """The factor by which each stage's orders swing more than a wave in demand, against the wave's length."""
    require_result("theory", theory, LinearTheory)
    scenario = theory.scenario
    shown = [index for index, stage in enumerate(theory.stages) if stage.peak_gain is not None]
    if not shown:
        raise InputError(
            "policy",
            "is unstable in linear theory, so swings grow at any frequency; draw its orders instead, "
            "or raise supply_line_weight or lower stock_adjustment",
        )
    peaks = [stage.peak_period for stage in theory.stages if stage.peak_period]
    lengths = np.union1d(np.geomspace(2, max([200, *(10 * peak for peak in peaks)]), 1500), peaks)
    gains = theory.gain(1 / lengths)
    figure, (axes,) = style.new_figure(size=(8, 5.4))
    handles: list[Artist] = []
    labels = []
    # A long chain is shown by a spread of its stages.
    picked = np.unique(np.linspace(0, len(shown) - 1, min(len(shown), len(style.STAGE_LOOKS))).round())
    for index, look in zip((shown[int(place)] for place in picked), style.STAGE_LOOKS, strict=False):
        stage = theory.stages[index]
        handles += axes.plot(lengths, gains[:, index], linewidth=1.8, **look)
        peak = f"up to {stage.peak_gain:,.2f} times, for waves of {stage.peak_period or 0:.3g} periods"
        labels.append(f"{stage_title(scenario, index)} ({peak if stage.peak_period else 'no amplification'})")
    axes.set_xscale("log")
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if lengths[-1] < 5000 else (1,)))
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.margins(x=0)
    _scale_ratios(axes, [1, float(gains[:, shown].max())])
    style.set_labels(
        axes,
        x="Periods from one peak of demand to the next (log scale)",
        y="Swing of orders / swing of demand",
    )
    style.add_legend_above(axes, handles, labels)
    style.set_heading(figure, f"Frequency response under {policy_label(scenario)}")
    remarks = [note for note in theory.notes if "ratios" not in note]
    style.set_caption(figure, policy_caption(scenario, "Above the line at 1, a wave is amplified.", *remarks))
    return figure
