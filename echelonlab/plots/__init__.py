"""Plots. Each takes a result and returns a matplotlib figure."""

from echelonlab.plots.agreement_plot import agreement
from echelonlab.plots.cost_plots import breakdown, cost_curve
from echelonlab.plots.trace_plots import convergence, sample_path

__all__ = ["agreement", "breakdown", "convergence", "cost_curve", "sample_path"]
