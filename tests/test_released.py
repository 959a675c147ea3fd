"""What users stored with version 0.1.0 still opens, and its seeds give the same paths.

`released/` holds files that 0.1.0 wrote: scenarios by `save`, and results by `--json`.
"""

import json
from pathlib import Path

import pytest

import echelonlab as el

RELEASED = Path(__file__).parent / "released"


def holds(new, old):
    """Whether all that the old result said is still there."""
    if isinstance(old, dict):
        return all(key == "version" or (key in new and holds(new[key], value)) for key, value in old.items())
    if isinstance(old, list):
        return len(new) == len(old) and all(map(holds, new, old))
    return new == (pytest.approx(old, rel=1e-9, abs=1e-12) if isinstance(old, float) else old)


@pytest.mark.parametrize("file", sorted(RELEASED.glob("*.toml")), ids=lambda file: file.stem)
def test_scenario_files_and_their_results(file):
    scenario = el.load(file)
    path, run = (json.loads(file.with_suffix(f".{kind}.json").read_text()) for kind in ("trace", "simulate"))
    assert el.load(file.with_suffix(".trace.json")) == scenario
    assert holds(el.trace(scenario, periods=30, seed=7).to_dict(), path)
    del run["engine"]
    assert holds(json.loads(json.dumps(el.simulate(scenario, periods=30_000, seed=7).to_dict())), run)
