"""Scenario files, in TOML or JSON. `docs/scenario.md` lists their keys."""

import json
import warnings
from pathlib import Path

from echelonlab.files.documents import parse, toml_text
from echelonlab.files.output import FilePath, write_atomically
from echelonlab.files.scenario_keys import FORMAT, from_dict
from echelonlab.files.text import decode, naming_file, read_bytes
from serialchain.custom import CustomPolicy
from serialchain.errors import InputError, LimitError
from serialchain.scenario import Scenario, require_scenario

__all__ = ["from_dict", "load", "save"]

MAX_SCENARIO_BYTES = 5_000_000


def load(path: FilePath) -> Scenario:
    """Read a scenario file, or the scenario in a saved JSON result."""
    with naming_file(path):
        text, guessed = decode(read_bytes(path, MAX_SCENARIO_BYTES))
        if not text.strip():
            raise InputError("", "is empty; `echelonlab init` writes a scenario to start from")
        keys = parse(text, as_json=Path(path).suffix.lower() == ".json" or text.lstrip().startswith("{"))
        is_result = isinstance(keys, dict) and "scenario" in keys and "version" in keys
        scenario = from_dict(keys["scenario"] if is_result else keys, folder=Path(path).parent)
    if guessed and (names := [name for name in scenario.stage_names if not name.isascii()]):
        warnings.warn(
            f"{path} is not UTF-8 and was read as {guessed}; if {names[0]!r} looks wrong, save it as UTF-8",
            stacklevel=2,
        )
    return scenario


def save(scenario: Scenario, path: FilePath) -> None:
    """Write a scenario as TOML or JSON, by the suffix. A history is written out, so the file stands alone."""
    require_scenario(scenario)
    with naming_file(path):
        write_atomically(path, _text(scenario, scenario_suffix(path)))


def scenario_suffix(path: FilePath) -> str:
    """`.toml` or `.json`. Call it before long work whose result `save` will write."""
    suffix = Path(path).suffix.lower()
    if suffix not in (".toml", ".json"):
        raise InputError("", "is not a kind of scenario file; end the name with .toml or .json", str(path))
    return suffix


def _text(scenario: Scenario, suffix: str) -> str:
    if isinstance(scenario.policy, CustomPolicy):
        raise InputError(
            "policy", "a custom rule is Python code and cannot be saved; save `scenario.with_policy(None)`"
        )
    keys = {"format": FORMAT, **scenario.to_dict()}
    text = toml_text(keys) if suffix == ".toml" else json.dumps(keys, indent=2, ensure_ascii=False) + "\n"
    if len(text.encode(errors="replace")) > MAX_SCENARIO_BYTES:
        raise LimitError(
            "demand", f"needs more than the {MAX_SCENARIO_BYTES // 10**6} MB that load; count in larger units"
        )
    return text
