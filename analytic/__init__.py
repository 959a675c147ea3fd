"""What theory says: exact costs, optimal policies and their bounds. It never simulates.

`evaluate` prices a policy, `optimize` finds the best one, and `compare` does so for all four families. The
other names are steps of those answers, offered so that they can be checked one by one.
"""

from analytic.batches import effective_reorder_points
from analytic.calendars import CalendarFormula
from analytic.comparison import SAVINGS, Comparison, compare, range_in_words
from analytic.evaluation import Evaluation, cost_by_recursion, evaluate
from analytic.families import IntervalModel
from analytic.information import Information
from analytic.optimization import optimize, search_clock
from analytic.optimum import NoFormulaError, Optimum, free_shipments
from analytic.order_days import CalendarOutcome, best_calendars
from analytic.steady import measures_of
from analytic.sums import DemandSums

__all__ = [
    "SAVINGS",
    "CalendarFormula",
    "CalendarOutcome",
    "Comparison",
    "DemandSums",
    "Evaluation",
    "Information",
    "IntervalModel",
    "NoFormulaError",
    "Optimum",
    "best_calendars",
    "compare",
    "cost_by_recursion",
    "effective_reorder_points",
    "evaluate",
    "free_shipments",
    "measures_of",
    "optimize",
    "range_in_words",
    "search_clock",
]
