"""The bottom-up recursion that all four families share (the paper's Proposition 3, and Chen 2000).

    G_0(y) = (b + H)·max(−y, 0)
    G_j(y) = h_j·(y − lag_j) + E[ G_{j−1}(min(S_{j−1}, y − X_j)) ]

A family only supplies each stage's `RecursionStep`: the drop X_j and the mean lag_j. See `families`.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from analytic.numerics.curves import Curve
from analytic.numerics.mass import Mass


@dataclass(frozen=True)
class RecursionStep:
    """Stage j: h_j, how far its mean echelon level lags its level y, and the drop X_j to the stage below."""

    holding_cost: float
    lag: float
    drop: Mass

    def on(self, below: Curve) -> Curve:
        """G_j, from G_{j−1} capped at S_{j−1}."""
        return below.after(self.drop).plus(slope=self.holding_cost, constant=-self.holding_cost * self.lag)


def recursion(
    steps: Sequence[RecursionStep], penalty: float, levels: Sequence[int] | None = None
) -> tuple[float, list[int]]:
    """G_N(S_N) and the levels S_j: the given ones, or else the best (Proposition 5). `penalty` is b + H."""
    G = Curve.shortage(penalty)
    S: list[int] = []
    for j, step in enumerate(steps):
        G = step.on(G)
        S.append(G.minimizer() if levels is None else levels[j])
        G = G.capped(S[j])
    return G(S[-1]), S
