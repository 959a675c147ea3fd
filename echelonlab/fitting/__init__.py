"""Choosing a demand distribution for a history. `docs/data.md` explains the method."""

from echelonlab.fitting.result import Fit, fit

__all__ = ["Fit", "fit"]
