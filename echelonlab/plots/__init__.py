"""Plots. Each takes a result and returns a matplotlib figure."""

from echelonlab.plots.agreement_plot import agreement
from echelonlab.plots.bullwhip_plots import amplification, frequency_response
from echelonlab.plots.cost_plots import breakdown, cost_curve
from echelonlab.plots.fit_plot import fit_chart
from echelonlab.plots.flow_plots import net_stock, orders, shock_response
from echelonlab.plots.offset_plots import offsets_chart
from echelonlab.plots.rule_plot import rule_chart
from echelonlab.plots.service_plot import service_curve
from echelonlab.plots.store_plot import store_chart
from echelonlab.plots.sweep_plots import sweep_chart
from echelonlab.plots.trace_plots import convergence, sample_path

__all__ = [
    "agreement",
    "amplification",
    "breakdown",
    "convergence",
    "cost_curve",
    "fit_chart",
    "frequency_response",
    "net_stock",
    "offsets_chart",
    "orders",
    "rule_chart",
    "sample_path",
    "service_curve",
    "shock_response",
    "store_chart",
    "sweep_chart",
]
