"""The ranking of order days."""

from matplotlib.artist import Artist
from matplotlib.figure import Figure

from analytic import OffsetRanking
from echelonlab.plots import style
from echelonlab.plots.arguments import require_result

_MOST_ROWS, _MOST_NOTES = 15, 4
_COLOURS = {"synchronized": style.VERMILION, "common day": style.ORANGE, "turns": style.GREEN}


def offsets_chart(ranking: OffsetRanking) -> Figure:
    """How much dearer each calendar is than the best, beside its shipments. Ranks left out are marked."""
    require_result("ranking", ranking, OffsetRanking)
    rows, lowest = ranking.excerpt(_MOST_ROWS), ranking.calendars[0].cost
    size, is_chain = (
        (9 if ranking.lists_stages else 12, 2.6 + 0.28 * len(rows)),
        ranking.scenario.network.is_chain,
    )
    widths = [3, 1.2] if is_chain else [1]
    figure, panels = style.new_figure(1, len(widths), size=size, sharey=True, width_ratios=widths)
    cost_axes, shipment_axes = panels[0], panels[-1]
    labels: list[str] = []
    legend: dict[str, Artist] = {}
    for place, (rank, each) in enumerate(rows):
        if each is None:
            labels.append(f"⋮  {rank} not shown")
            for axes in panels:
                axes.axhline(place, color=style.GREY, linewidth=0.8, linestyle=":")
            continue
        labels.append(f"{each.label}   (no. {rank})")
        kind = each.kind.partition(",")[0]
        colour, extra = _COLOURS.get(kind, style.BLUE), each.cost - lowest
        bars = cost_axes.barh(place, extra, color=colour, height=0.66)
        if is_chain:
            legend[kind or "not synchronized"] = bars[0]
        share = f"  (+{100 * extra / lowest:.3g}%)" if extra > 1e-9 * lowest > 0 else ""
        share += f"  {each.kind}" if each.kind and not is_chain else ""  # the winner has no bar to colour
        cost_axes.bar_label(bars, [f"{each.cost:.6g}{share}"], padding=5, fontsize=9, color=style.INK)
        if not each.proven_optimal:
            ends = each.lower_bound - lowest, extra
            (line,) = cost_axes.plot(ends, [place] * 2, color=style.INK, marker="|", linewidth=1)
            legend["levels not proven: the least cost is in this range"] = line
        if each.shipments:
            bars = shipment_axes.barh(place, each.shipments.value, color=colour, height=0.66)
            shipment_axes.bar_label(bars, fmt="%.3f", padding=4, fontsize=9, color=style.INK)
    style.set_categories(cost_axes.yaxis, labels)
    cost_axes.set_ylim(len(rows) - 0.4, -0.6)
    cost_axes.axvline(0, color=style.GREY, linewidth=0.8)
    days = (
        "Order days, stage 1 first" if ranking.lists_stages else "Stages on each day | the last stage's day"
    )
    style.set_labels(cost_axes, x="Exact cost per period above the best", y=days)
    if is_chain:
        style.set_labels(shipment_axes, x="Shipments per period")
    for axes in panels:
        axes.grid(visible=False)
        axes.margins(x=0.32)
    if legend:
        style.add_legend(
            cost_axes, list(legend.values()), list(legend), loc="lower left", bbox_to_anchor=(0, 1), ncols=2
        )
    style.set_heading(figure, "Which order days are cheapest?")
    calendar = ranking.scenario.calendar
    shipping = "whenever they have stock" if calendar.ships_any_day else "on order days only"
    intervals = ", ".join(
        map(str, calendar.interval if ranking.lists_stages else sorted({*calendar.interval}))
    )
    caption = [ranking.conclusion, f"Intervals {intervals}. Stages ship {shipping}."]
    style.set_caption(figure, " ".join([*caption, *ranking.scenario.demand_notes[:_MOST_NOTES]]))
    return figure
