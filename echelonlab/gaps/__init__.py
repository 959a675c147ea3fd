"""How far policies are from the best of all rules, with fixed costs paid by shipment on both sides."""

from echelonlab.gaps.measuring import benchmark, measure_gaps
from echelonlab.gaps.table import Gap, Gaps

__all__ = ["Gap", "Gaps", "benchmark", "measure_gaps"]
