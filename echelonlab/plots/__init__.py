"""Plots. Each takes a result and returns a matplotlib figure."""

from echelonlab.plots.agreement_plot import agreement
from echelonlab.plots.cost_plots import breakdown, cost_curve
from echelonlab.plots.fit_plot import fit_chart
from echelonlab.plots.offset_plots import offsets_chart
from echelonlab.plots.sweep_plots import sweep_chart
from echelonlab.plots.trace_plots import convergence, sample_path

__all__ = [
    "agreement",
    "breakdown",
    "convergence",
    "cost_curve",
    "fit_chart",
    "offsets_chart",
    "sample_path",
    "sweep_chart",
]
