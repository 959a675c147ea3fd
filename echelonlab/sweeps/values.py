"""Reads `--vary PATH=VALUES`."""

import re
import tomllib
from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import Any

from echelonlab.sweeps.grid import MAX_POINTS
from supplymodel.checks.errors import InputError, LimitError
from supplymodel.checks.fields import shown

_NUMBER = re.compile(
    r"[+-]?(?:[0-9]{1,30}/0{0,9}[1-9][0-9]{0,30}|[0-9]{0,30}\.?[0-9]{1,30}(?:[eE][+-]?[0-9]{1,2})?)"
)
_WORD = re.compile(r"[^\W\d][\w\- ]*")
_TOKEN = re.compile(r""""(?:[^"\\]|\\.)*"|'[^']*'|.""", re.DOTALL)
_CONSTANTS = {"true": True, "false": False, "none": None}
_EXAMPLES = "9,19,39 or a range 1:5 or 0.5:2:0.25 (start:stop:step), or whole lists [1,2],[2,2]"


def parse_vary(options: Iterable[str]) -> dict[str, list[Any]]:
    """The values of each path, in the order given."""
    vary: dict[str, list[Any]] = {}
    for option in options:
        path, equals, text = (part.strip() for part in option.partition("="))
        if not (path and equals):
            raise InputError("--vary", f"{shown(option)} is not PATH=VALUES; write backorder_cost=9,19,39")
        if path in vary:
            raise InputError(path, "is varied twice; give all its values in one --vary")
        vary[path] = [value for item in _items(text) for value in _values(path, item.strip())]
    return vary


def _items(text: str) -> Iterator[str]:
    """Split at the commas that stand outside brackets and quotes."""
    depth = start = 0
    for token in _TOKEN.finditer(text):
        depth += (token[0] in ("[", "{")) - (token[0] in ("]", "}"))
        if token[0] == "," and depth == 0:
            yield text[start : token.start()]
            start = token.end()
    yield text[start:]


def _values(path: str, item: str) -> list[Any]:
    bounds = [part.strip() for part in item.split(":")]
    if len(bounds) <= 3 and all(_NUMBER.fullmatch(bound) for bound in bounds):
        numbers = [Fraction(bound) for bound in bounds]
        numbers = _range(path, item, *numbers) if len(numbers) > 1 else numbers
        return [int(number) if number.denominator == 1 else float(number) for number in numbers]
    if _WORD.fullmatch(item):
        return [_CONSTANTS.get(item.lower(), item)]
    if item.startswith(("[", "{", '"', "'")) and "\n" not in item:
        try:
            return [tomllib.loads(f"value = {item}")["value"]]
        except (ValueError, RecursionError):
            raise InputError(
                path, f"{shown(item)} is not valid TOML; close its brackets, and put text in quotes"
            ) from None
    problem = f"{shown(item)} is not a value" if item else "a value is missing"
    raise InputError(path, f"{problem}; write {_EXAMPLES}")


def _range(
    path: str, item: str, start: Fraction, stop: Fraction, step: Fraction = Fraction(1)
) -> list[Fraction]:
    """Both ends count. Exact fractions keep 0.1:0.3:0.1 from missing its end."""
    if step == 0 or (stop - start) / step < 0:
        raise InputError(path, f"the range {item} never reaches its end; write start:stop:step, as in 5:1:-1")
    count = (stop - start) // step + 1
    if count > MAX_POINTS:
        raise LimitError(path, f"the range {item} has over {MAX_POINTS:,} values; take a longer step")
    return [start + place * step for place in range(count)]
