"""The best of all rules: what a planner who sees the whole chain would pay, and how that planner orders.

`best_rule` finds it. `table_measures` and `Visits` give the exact long-run behaviour of a table rule, and
`per_shipment` puts a scenario on the footing on which rules are compared with the optimum. `held_against`
withdraws a bound that some policy beats.
"""

from analytic.planner.best import OWN_POLICY, best_rule
from analytic.planner.chain import PER_SHIPMENT_NOTE, per_shipment
from analytic.planner.result import BestRule, held_against, without_rule
from analytic.planner.visits import Visits, table_measures

__all__ = [
    "OWN_POLICY",
    "PER_SHIPMENT_NOTE",
    "BestRule",
    "Visits",
    "best_rule",
    "held_against",
    "per_shipment",
    "table_measures",
    "without_rule",
]
