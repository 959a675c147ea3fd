"""Short ways to write scenarios, and the known right answers.

`reference/` holds costs and optima from an independent implementation of the model.
"""

import json
from pathlib import Path

import echelonlab as el

EXAMPLES = Path(__file__).parents[1] / "examples"


def chain(demand, holding, lead_times, policy=None, *, backorder=9, order=None, stage=None, **scenario):
    """`stage` holds further fields for stage 1."""
    rows = zip(holding, lead_times, order or [0] * len(holding), strict=True)
    stages = [
        el.Stage(echelon_holding_cost=h, lead_time=lead, order_cost=k, **(stage if stage and j == 0 else {}))
        for j, (h, lead, k) in enumerate(rows)
    ]
    return el.Scenario(backorder_cost=backorder, demand=demand, stages=stages, policy=policy, **scenario)


def constant(units):
    return el.Table([units], [1])


COIN = el.Table([0, 1], [0.5, 0.5])


def reference(name):
    rows = json.loads((Path(__file__).parent / "reference" / f"{name}.json").read_text())
    return [(el.from_dict(row["scenario"]), row.get("cost") or row["optima"]) for row in rows]


def near(estimate, truth):
    """Within five standard errors, which a right value misses about once in 200,000."""
    return abs(estimate.value - truth) <= 5 * estimate.standard_error + 1e-12
