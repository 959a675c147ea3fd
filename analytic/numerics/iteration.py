"""Damped fixed-point iteration, sped up by reduced rank extrapolation."""

import math

import numpy as np

from supplymodel.arrays import Floats

KEPT = 8
_DAMPING = 0.9
_SAMPLE = 50_000
_PATIENCE = 3


class Iteration:
    """Moves `point`, in place, towards where its steps vanish.

    Order cycles make these chains nearly periodic, so a few slow swings outlast all else. Every so often the
    point jumps to the mix of recent points whose steps cancel best. A jump that does not help is taken back,
    so the iteration converges whenever the plain one does.
    """

    def __init__(self, point: Floats) -> None:
        self._point, self._count = point, 0
        self._stride = len(point) // _SAMPLE | 1
        self._points = np.empty((KEPT, len(point)))
        self._steps = np.empty((KEPT, len(point[:: self._stride])))
        self._before_jump, self._error_before_jump, self._rounds = point, math.inf, 0

    def advance(self, step: Floats, error: float) -> None:
        """Take the step, whose array is used up. `error` is a size that plain steps never raise."""
        step *= _DAMPING
        self._point += step
        row, is_odd = divmod(self._count, 2)
        self._count = (self._count + 1) % (2 * KEPT)
        if is_odd:
            self._points[row], self._steps[row] = self._point, step[:: self._stride]
        if self._count:
            return
        self._rounds += 1
        if error < 0.999 * self._error_before_jump:
            self._before_jump, self._error_before_jump, self._rounds = self._point.copy(), error, 0
            self._jump()
        elif self._rounds == _PATIENCE:
            self._point[:] = self._before_jump

    def _jump(self) -> None:
        # Not by matrix products: BLAS threads would spin on cores that other workers need.
        products = np.einsum("ij,kj->ik", self._steps, self._steps)
        if (sizes := np.sqrt(products.diagonal())).all():
            scaled = products / sizes / sizes[:, None] + 1e-12 * np.eye(KEPT)
            shares = np.linalg.solve(scaled, sizes[-1] / sizes) / sizes
            np.einsum("i,ij->j", shares / shares.sum(), self._points, out=self._point)
