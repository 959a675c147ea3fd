"""A user's files may share the packages' names, and a new rule needs one edit."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.chains import EXAMPLES

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[1]
NAMES = ("analytic", "simulator", "validation")
LOAD = f"import echelonlab as el\nchain = el.load({str(EXAMPLES / 'two-stage.toml')!r})\n"


def run(script, home=ROOT):
    environment = os.environ | {"PYTHONPATH": str(home)}
    return subprocess.run([sys.executable, script], capture_output=True, text=True, env=environment)


@pytest.mark.parametrize("name", NAMES)
def test_a_script_may_have_the_name_of_a_package(name, tmp_path):
    (script := tmp_path / f"{name}.py").write_text(LOAD + "print(round(el.evaluate(chain).cost, 4))")
    assert run(script).stdout == "45.9519\n"


def test_such_files_may_lie_beside_a_script_and_its_workers(tmp_path):
    for name in NAMES:
        (tmp_path / f"{name}.py").write_text("raise SystemExit('the wrong module was imported')")
    (script := tmp_path / "job.py").write_text(
        LOAD + "from supplymodel.runtime.workers import in_processes\n"
        "from functools import partial\n"
        "print(*(round(each.cost, 4) for each in in_processes([partial(el.evaluate, chain)] * 2, 2)))"
    )
    assert run(script).stdout == "45.9519 45.9519\n"


@pytest.mark.parametrize(
    "program",
    [
        "import validation\nimport echelonlab",
        "import echelonlab\nimport validation\nvalidation.validate()",
        LOAD + "from validation import mine",
        LOAD + "from validation import *",
    ],
)
def test_a_program_that_wants_both_is_told_what_to_rename(program, tmp_path):
    (own := tmp_path / "validation.py").write_text("mine = validate = print")
    (script := tmp_path / "job.py").write_text(program)
    last_line = run(script).stderr.splitlines()[-1]
    assert last_line.startswith(f"ImportError: {own.resolve()} has the name")
    assert "rename it" in last_line


def test_the_rule_in_the_manual_works_after_one_edit(tmp_path):
    for package in "echelonlab", "supplymodel", *NAMES:
        shutil.copytree(ROOT / package, tmp_path / package)
    (listing,) = re.findall(
        r"```python\n(.*?)```", (ROOT / "docs/background/architecture.md").read_text("utf-8"), re.DOTALL
    )
    rules = tmp_path / "supplymodel" / "policies" / "rules.py"
    rules.write_text(
        rules.read_text("utf-8").replace("__all__ = [", '__all__ = ["DampedPolicy", ') + listing, "utf-8"
    )
    (script := tmp_path / "job.py").write_text(
        LOAD + "policy = {'rule': 'damped', 'information': 'local', 'target': [20, 8], 'share': [0.5, 1]}\n"
        "chain = el.from_dict(chain.to_dict() | {'policy': policy})\n"
        f"el.explore(chain, demand=[4, 4], out={str(tmp_path / 'page.html')!r})\n"
        "orders = el.trace(chain, demand=[4, 4]).columns['order']\n"
        "print(type(chain.policy) is el.DampedPolicy, orders.tolist())"
    )
    # From empty: half of 20, and then half of 20 − (10 − 4). Stage 2 passes these on, and first adds its 8.
    assert run(script, tmp_path).stdout == "True [[10, 18], [7, 7]]\n"
