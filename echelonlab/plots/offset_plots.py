"""The ranking of order days."""

from matplotlib.figure import Figure

from echelonlab.offsets import OffsetRanking
from echelonlab.plots import style

_MOST_BARS = 20


def offsets_chart(ranking: OffsetRanking) -> Figure:
    """Each calendar's exact cost beside its shipments. Of many, the cheapest, dearest and synchronized."""
    calendars = [
        each
        for place, each in enumerate(ranking.calendars, 1)
        if place < _MOST_BARS or place == len(ranking.calendars) or each.synchronized
    ][: 2 * _MOST_BARS]
    figure, (cost_axes, shipment_axes) = style.new_figure(
        1, 2, size=(9, 2.2 + 0.3 * len(calendars)), sharey=True, width_ratios=[3, 2]
    )
    places = range(len(calendars))
    colours = [style.VERMILION if each.synchronized else style.BLUE for each in calendars]
    bars = cost_axes.barh(places, [each.cost for each in calendars], color=colours)
    cost_axes.bar_label(
        bars, [f"{each.cost:.6g}{'' if each.proven_optimal else ' *'}" for each in calendars], padding=3
    )
    errors = [each.shipments.half_width for each in calendars]
    bars = shipment_axes.barh(
        places, [each.shipments.value for each in calendars], xerr=errors, color=colours
    )
    shipment_axes.bar_label(bars, fmt="%.3f", padding=4)
    labels = [each.label + (" (synchronized)" if each.synchronized else "") for each in calendars]
    style.set_categories(cost_axes.yaxis, labels)
    cost_axes.set_ylim(len(calendars) - 0.4, -0.6)
    style.set_labels(cost_axes, x="Exact cost per period, at the best levels", y="Order days, stage 1 first")
    style.set_labels(shipment_axes, x="Shipments per period (simulated, 95%)")
    for axes in (cost_axes, shipment_axes):
        axes.grid(visible=False)
        axes.margins(x=0.2)
    style.set_heading(figure, "Which order days are cheapest?")
    calendar = ranking.scenario.calendar
    caption = f"Intervals {', '.join(map(str, calendar.interval))}. Stages ship "
    caption += "whenever they have stock." if calendar.ships_any_day else "on order days only."
    if len(calendars) < len(ranking.calendars):
        caption += f" Shown: {len(calendars)} of {len(ranking.calendars)} calendars."
    proven = all(each.proven_optimal for each in calendars)
    style.set_caption(
        figure, caption + (" All levels are proven best." if proven else " * Levels from a local search.")
    )
    return figure
