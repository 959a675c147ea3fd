"""Choosing a demand distribution for a history. `docs/data.md` explains the method."""

from echelonlab.fitting.figure import fit_figure
from echelonlab.fitting.result import Fit, fit

__all__ = ["Fit", "fit", "fit_figure"]
