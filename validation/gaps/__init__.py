"""How far policies are from the best of all rules, with fixed costs paid by shipment on both sides."""

from validation.gaps.checking import checked_best_rule
from validation.gaps.measuring import Scenarios, measure_gaps, played_by
from validation.gaps.table import Gap, Gaps, column_names

__all__ = ["Gap", "Gaps", "Scenarios", "checked_best_rule", "column_names", "measure_gaps", "played_by"]
