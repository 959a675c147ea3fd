"""Linear theory: a chain as filters from customer demand to each stage's orders.

It is an approximation, in which orders may be negative or fractional and no supplier runs out.
"""

from analytic.linear.stages import depends_on_deliveries, feeding
from analytic.linear.theory import LinearStage, LinearTheory, linear_theory, theory_or_reason

__all__ = [
    "LinearStage",
    "LinearTheory",
    "depends_on_deliveries",
    "feeding",
    "linear_theory",
    "theory_or_reason",
]
