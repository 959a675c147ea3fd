"""Choosing a demand distribution for a history. `docs/reference/histories.md` explains the method."""

from analytic.fitting.result import Fit, fit

__all__ = ["Fit", "fit"]
