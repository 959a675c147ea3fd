"""What `validate` prints for many stores."""

from dataclasses import replace

import echelonlab as el
from echelonlab.cli.commands import validate
from tests.networks import stores
from validation import MeasureCheck, Validation


def test_with_many_stores_the_worst_fits_are_shown(capsys):
    scenario = stores(9, policy=el.STPolicy(base_stock=[5] * 10))
    fine = MeasureCheck("fill_rate", None, 0.9, 0.9, 0.899, 0.901, 0.0002, 0.005, "agree")
    checks = [fine, *(replace(fine, stage=stage) for stage in range(1, 10))]
    checks += [
        replace(fine, measure="on_hand", stage=stage, high=0.901 + stage / 1e4) for stage in range(1, 10)
    ]
    checks[4] = replace(checks[4], low=0.91, simulated=0.911, high=0.912, verdict="disagree")
    checks[6] = replace(checks[6], low=0.8, verdict="inconclusive")
    validate._print_one(Validation("disagree", 1.0, tuple(checks), (), (), scenario))
    lines = capsys.readouterr().out.splitlines()
    shown = [line.partition(":")[0] for line in lines if line.startswith("Store")]
    assert shown == ["Store 4", "Store 6", "Store 9"]
    assert "Verdicts of all rows: agree 17, disagree 1, inconclusive 1." in lines
