"""Gaps to the best of all rules, with their table as a file."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from echelonlab.files.output import FilePath
from echelonlab.files.tables import Columns, require_table_file, save_table
from supplymodel.checks.limits import DEFAULT_TIME_LIMIT
from supplymodel.results.base import Progress, no_progress
from supplymodel.scenario import Scenario
from validation import gaps


@dataclass(frozen=True)
class Gaps(gaps.Gaps):
    __doc__ = gaps.Gaps.__doc__

    def save(self, path: FilePath, *, columns: Columns = None) -> None:
        """Write the table, with its mean and worst, as CSV, Excel or LaTeX, by the suffix."""
        save_table(self, path, columns=columns)


def measure_gaps(
    scenarios: gaps.Scenarios,
    *,
    out: FilePath | None = None,
    columns: Columns = None,
    time_limit: float = DEFAULT_TIME_LIMIT,
    precision: float = 0.001,
    seed: int | None = None,
    workers: int | None = None,
    progress: Progress = no_progress,
) -> Gaps:
    """How far each scenario's policy is from the best of all rules on its chain, or from a lower bound.

    A cost that has neither a formula nor a small Markov chain is simulated to `precision`. `time_limit` is
    for each chain's optimum. `out` names a .csv, .xlsx or .tex file for the table, or for its `columns`.
    """
    require_table_file(out, columns, gaps.column_names())
    found = Gaps(**vars(gaps.measure_gaps(scenarios, time_limit, precision, seed, workers, progress)))
    if out is not None:
        found.save(out, columns=columns)
    return found


def benchmark(
    heuristic: Callable[[Scenario], Any], test_bed: gaps.Scenarios | None = None, **options: Any
) -> Gaps:
    """The gaps of the policies that `heuristic` gives for a test bed: by default the paper's 192 instances.

    `heuristic` takes a scenario, and returns a policy or a result that has one. `options` are those of
    `measure_gaps`.
    """
    require_table_file(options.get("out"), options.get("columns"), gaps.column_names())
    return measure_gaps(gaps.played_by(heuristic, test_bed), **options)
