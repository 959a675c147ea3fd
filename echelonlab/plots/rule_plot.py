"""What the best of all rules orders in which state."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from analytic import Optimum, Visits
from analytic.planner import BestRule
from echelonlab.plots import style
from echelonlab.plots.arguments import require_result
from echelonlab.plots.store_plot import store_chart
from simulator import Tuning, simulate
from supplymodel.checks.errors import InputError
from supplymodel.policies.rule_table import TablePolicy
from supplymodel.policies.rulebook import BuiltInPolicy
from supplymodel.results.base import significant
from supplymodel.scenario import Scenario

_POSITION = "Its echelon position before ordering"
_RAREST = 1e-6
_ACROSS, _MOST_PANELS = 3, 12


def found_chart(best: BestRule | Optimum | Tuning, seed: int | None) -> Figure:
    """What `optimize` found: the best rule of a chain, or else what the policy does for each store."""
    if not isinstance(best, BestRule):
        return store_chart(best)
    _require_rule(best)
    return (
        rule_chart(best)
        if best.scenario.network.is_chain
        else store_chart(simulate(best.scenario, seed=seed))
    )


def _require_rule(best: BestRule) -> None:
    if not isinstance(best.policy, BuiltInPolicy) or best.cost is None:
        whole = best.scenario.network.noun
        raise InputError(
            "plot", f"this {whole} has only a lower bound, so there is no rule to draw; leave it out"
        )


def rule_chart(best: BestRule) -> Figure:
    """A panel for each stage, with the size of its order in the states that the chain visits."""
    require_result("best", best, BestRule)
    scenario, policy = best.scenario, best.policy
    _require_rule(best)
    if not scenario.network.is_chain:
        raise InputError(
            "best",
            "is of a network, whose states are too many to draw; use store_chart(simulate(best.scenario))",
        )
    assert isinstance(policy, BuiltInPolicy)
    assert best.cost is not None
    count = min(len(scenario.stages), _MOST_PANELS)
    rows, columns = -(-count // _ACROSS), min(count, _ACROSS)
    figure, panels = style.new_figure(rows, columns, size=(max(7.5, 4.4 * columns), 1 + 3.5 * rows))
    for spare in panels[count:]:
        spare.remove()
    for axes, name in zip(panels[:count], scenario.stage_names, strict=False):
        style.set_labels(axes, title=style.shortened(name))
        for axis in axes.xaxis, axes.yaxis:
            axis.set_major_locator(MaxNLocator(6, integer=True))
    if isinstance(policy, TablePolicy):
        caption = _table(figure, panels[:count], scenario, policy)
    else:
        caption = _thresholds(panels[:count], scenario, policy)
    rule = "The best of all rules" if best.proven_optimal else "The best rule found, not proven optimal"
    style.set_heading(figure, f"{rule}: what it orders, at a cost of {significant(best.cost)}")
    rest = f" Only the first {count} stages are shown." if count < len(scenario.stages) else ""
    style.set_caption(figure, caption + rest)
    return figure


def _thresholds(panels: list[Axes], scenario: Scenario, policy: BuiltInPolicy) -> str:
    is_echelon = policy.information == "echelon"
    for index, axes in enumerate(panels):
        low, high, batch = policy.thresholds(index) or (0, 0, 1)
        room = max(4, round(2 * scenario.demand.mean), (high - low) // 3)
        positions = np.unique(
            np.append(np.linspace(low - room, high + room // 2, 200).round(), [low, low + 1])
        )
        axes.plot(positions, np.where(positions <= low, (high - positions) // batch * batch, 0), ".")
        style.set_labels(axes, x=_POSITION if is_echelon else "Position", y="Order")
    if not is_echelon:
        return f"The rule is the scenario's own {policy.title} policy."
    return f"The rule is an echelon {policy.title} policy: each stage looks only at its echelon position."


def _table(figure: Figure, panels: list[Axes], scenario: Scenario, table: TablePolicy) -> str:
    seen = Visits(scenario).decisions(1e-4 * _RAREST)
    shown = f"Only states that occur in at least one of {1 / _RAREST:,.0f} periods are shown."
    positions, images = seen.stock[np.cumsum(table.places) - 1], []
    for index, axes in enumerate(panels):
        x, label, y, meaning = positions[index], _POSITION, seen.orders[index], "Order"
        if index + 1 < len(positions):
            y, meaning = seen.stock[sum(table.places[: index + 1])] - x, "Stock at its supplier"
        elif index == 0 and table.places[0] > 1:
            x, label = seen.stock[0], "On hand, after this period's delivery"
            y, meaning = positions[0] - x, "Still on its way"
        (left, bottom), orders = _mean_orders(x, y, seen.chances, seen.orders[index])
        extent = left - 0.5, left + orders.shape[1] - 0.5, bottom - 0.5, bottom + orders.shape[0] - 0.5
        images.append(
            axes.imshow(orders, origin="lower", extent=extent, aspect="auto", interpolation="nearest")
        )
        axes.grid(visible=False)
        axes.use_sticky_edges = False
        axes.margins(0.03)
        style.set_labels(axes, x=label, y=meaning)
    scale = Normalize(0.5, max(1.5, *(image.get_clim()[1] for image in images)))
    for image in images:
        image.set(norm=scale, cmap=colormaps["viridis"].with_extremes(under=style.LIGHT_GREY))
    figure.colorbar(images[0], ax=panels, label="Order", ticks=MaxNLocator(6, integer=True), pad=0.01)
    mean = " Colours are means over the stock that the axes leave open." if len(seen.stock) > 2 else ""
    return f"Grey: no order. {shown}{mean}"


def _mean_orders(
    x: np.ndarray, y: np.ndarray, chances: np.ndarray, orders: np.ndarray
) -> tuple[tuple[int, int], np.ndarray]:
    """The lowest x and y shown, and from there the mean order by [y, x]: NaN where the chain seldom is."""
    cells, cell_of = np.unique(x + 1j * y, return_inverse=True)
    time = np.bincount(cell_of, chances)
    kept = time >= min(_RAREST, time.max())
    across, up = cells.real[kept].astype(int), cells.imag[kept].astype(int)
    grid = np.full((np.ptp(up) + 1, np.ptp(across) + 1), np.nan)
    grid[up - up.min(), across - across.min()] = np.bincount(cell_of, chances * orders)[kept] / time[kept]
    return (int(across.min()), int(up.min())), grid
