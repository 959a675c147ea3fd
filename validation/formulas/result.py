"""The outcome of `check_formula`, and its table."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from supplymodel.results.base import Result, as_html, frame, significant, with_error
from supplymodel.words import counted
from validation.formulas.claims import Kind, Trial
from validation.formulas.coverage import Coverage
from validation.verdicts import Verdict

if TYPE_CHECKING:
    import pandas as pd

_MEAN, _WORST = "Mean absolute", "Worst"


@dataclass(frozen=True)
class FormulaCheck(Result):
    """The trials in order. After a disagreement, `counterexample` is the simplest failing one found.

    For an approximation it is the worst. `mean_error` is the mean size of the trials' errors, and
    `worst_error` the largest, with its sign. Both are fractions. `coverage` tells what was checked.
    """

    verdict: Verdict
    counterexample: Trial | None
    trials: tuple[Trial, ...]
    seed: int
    kind: Kind = "exact"
    measure: str = "cost"
    stage: int | None = None
    tolerance: float | None = None
    mean_error: float | None = None
    worst_error: float | None = None
    coverage: Coverage | None = None
    notes: tuple[str, ...] = ()

    @property
    def _column(self) -> str:
        return self.measure if self.stage is None else f"{self.measure}_{self.stage}"

    @property
    def _is_simulated(self) -> bool:
        return any(trial.interval for trial in self.trials)

    def to_frame(self) -> pd.DataFrame:
        """A row for each trial. The true value's column has the name of its measure."""
        rows = []
        for trial in self.trials:
            row = {"name": trial.name, "claim": _or_gap(trial.claim), self._column: _or_gap(trial.value)}
            if self._is_simulated:
                low, high = trial.interval or (math.nan, math.nan)
                row |= {f"{self._column}_low": low, f"{self._column}_high": high}
            row |= self._error_columns(trial.error, _error_interval(trial))
            rows.append(row | {"verdict": trial.verdict, "is_exact": trial.is_exact, "detail": trial.detail})
        return frame(rows)

    def _error_columns(self, error: float | None, interval: tuple[float, float] | None) -> dict[str, Any]:
        low, high = interval or (math.nan, math.nan)
        ends = (
            {"error_percent_low": 100 * low, "error_percent_high": 100 * high} if self._is_simulated else {}
        )
        return {"error_percent": 100 * _or_gap(error), **ends}

    def _totals(self) -> dict[str, tuple[float | None, tuple[float, float] | None]]:
        """The mean and the worst error, each with its interval if it rests on simulation."""
        measured = [trial for trial in self.trials if trial.error is not None]
        if not measured:
            return {}
        worst = next(trial for trial in measured if trial.error == self.worst_error)
        interval = None
        if any(trial.interval for trial in measured):
            # The trials' intervals hold together, so their ends bound the mean.
            ends = [_error_interval(trial) or (trial.error or 0.0,) * 2 for trial in measured]
            least = sum(max(low, -high, 0) for low, high in ends) / len(ends)
            interval = least, sum(max(-low, high) for low, high in ends) / len(ends)
        return {_MEAN: (self.mean_error, interval), _WORST: (self.worst_error, _error_interval(worst))}

    def _summary(self) -> list[dict[str, Any]]:
        return [{"name": name, **self._error_columns(*error)} for name, error in self._totals().items()]

    def _for_paper(self) -> pd.DataFrame:
        import pandas as pd

        totals = self._totals()
        errors = [*((trial.error, _error_interval(trial)) for trial in self.trials), *totals.values()]
        blanks = [None] * len(totals)
        source = (
            "Simulated"
            if all(trial.interval for trial in self.trials)
            else "True"
            if self._is_simulated
            else "Exact"
        )
        values = [
            _with_margin(each.value, each.interval) if each.interval else each.value for each in self.trials
        ]
        table: dict[str, list[Any]] = {
            "Instance": [*(trial.name for trial in self.trials), *totals],
            "Formula": [*(trial.claim for trial in self.trials), *blanks],
            f"{source} {measure_words(self.measure, self.stage)}": [*values, *blanks],
            "Error (%)": _percents(errors),
        }
        if self.verdict != "agree":
            table["Verdict"] = [*(trial.verdict for trial in self.trials), *blanks]
        return pd.DataFrame(table)

    def _headline(self) -> str:
        verdicts = [trial.verdict for trial in self.trials]
        measure = f"the {measure_words(self.measure, self.stage)}"
        deed = {"exact": f"gives {measure}", "approximation": f"approximates {measure}"}.get(
            self.kind, f"is {'a lower' if self.kind == 'lower-bound' else 'an upper'} bound on {measure}"
        )
        within = f", to within {100 * self.tolerance:g}%," if self.tolerance else ""
        open_ones = verdicts.count("inconclusive")
        return (
            f"Verdict: {self.verdict}. The formula {deed}{within} in {verdicts.count('agree'):,} of "
            f"{counted(len(verdicts), 'scenario')}{f', with {open_ones:,} undecided' if open_ones else ''}."
        )

    def _remarks(self) -> tuple[str, ...]:
        return (self._headline(), *self.notes)

    def _shown(self) -> pd.DataFrame:
        def text(value: object) -> object:
            is_gap = value is None or (isinstance(value, float) and math.isnan(value))
            return "" if is_gap else significant(value) if isinstance(value, float) else value

        return self._for_paper().map(text)

    def __str__(self) -> str:
        lines = self._shown().to_string(index=False).splitlines()
        return "\n".join([*map(str.rstrip, lines), *self._remarks()])

    def _repr_html_(self) -> str:
        return as_html(self._shown().to_html(index=False), self._remarks())


def measure_words(measure: str, stage: int | None) -> str:
    words = {"on_hand": "stock on hand", "in_transit": "stock in transit"}.get(
        measure, measure.replace("_", " ")
    )
    return words if stage is None else f"{words} of stage {stage}"


def _or_gap(value: float | None) -> float:
    return math.nan if value is None else value


def _error_interval(trial: Trial) -> tuple[float, float] | None:
    if trial.interval is None or trial.claim is None or trial.error is None:
        return None
    if trial.interval[0] <= 0:
        return -math.inf, math.inf
    low, high = sorted(trial.claim / end - 1 for end in trial.interval)
    return low, high


def _with_margin(value: float | None, interval: Sequence[float], scale: float = 1) -> str:
    assert value is not None
    margin = max(interval[1] - value, value - interval[0])
    return with_error(scale * value, scale * margin) if math.isfinite(margin) else "uncertain"


def _percents(errors: Sequence[tuple[float | None, tuple[float, float] | None]]) -> list[str | None]:
    """With two decimals, or as many more as the largest error needs to show, unless it is mere rounding."""
    largest = max((abs(100 * error) for error, _ in errors if error is not None), default=0.0)
    places = max(2, 1 - math.floor(math.log10(largest))) if 1e-5 < largest < 1 else 2
    return [
        None
        if error is None
        else _with_margin(error, interval, 100)
        if interval
        else f"{100 * error:z.{places}f}"
        for error, interval in errors
    ]
