"""`echelonlab sweep`."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from echelonlab.cli.common import AsJson, ScenarioFile, Seed, Workers, require_distinct, scenario_from
from echelonlab.cli.numbers import Periods
from echelonlab.cli.output import print_json, print_notes, print_table, progress_bar, say
from serialchain.errors import InputError

if TYPE_CHECKING:
    from echelonlab.sweeps.results import Sweep
    from echelonlab.sweeps.running import Plan

_ROWS_BESIDE_A_FILE = 20
_REMARKS_SHOWN = 5
_VARY_HELP = (
    "A field and its values, such as backorder_cost=9,19,39 or 'stages[1].lead_time=1:5'. "
    "A range is start:stop or start:stop:step, and 'stages[*]' means every stage. Repeat it for a grid."
)


def command(
    file: ScenarioFile,
    vary: Annotated[list[str], typer.Option(metavar="PATH=VALUES", help=_VARY_HELP)],
    run: Annotated[
        str | None,
        typer.Option(help="evaluate, optimize or simulate. Default: what the options imply, or evaluate."),
    ] = None,
    family: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="A family to optimize, such as local-sT. Can be repeated."),
    ] = None,
    time_limit: Annotated[float | None, typer.Option(help="Seconds for each optimization.")] = None,
    periods: Periods = None,
    seed: Seed = None,
    out: Annotated[
        Path | None, typer.Option(metavar="CSV", help="Write the table here. A stopped sweep then resumes.")
    ] = None,
    plot: Annotated[Path | None, typer.Option(metavar="PICTURE", help="Draw it: .png, .svg or .pdf.")] = None,
    measure: Annotated[str | None, typer.Option(help="The column to draw. Default: cost.")] = None,
    workers: Workers = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster instead.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Evaluate, optimize or simulate a scenario over a grid of values."""
    from echelonlab.sweeps.running import carry_out, plan
    from echelonlab.sweeps.values import parse_vary

    values = parse_vary(vary)
    if run is None:
        simulates = periods is not None or seed is not None
        run = "optimize" if family or time_limit is not None else "simulate" if simulates else "evaluate"
    with scenario_from(file) as scenario:
        checked = plan(
            scenario,
            values,
            run=run,
            family=family or None,
            time_limit=time_limit,
            periods=periods,
            seed=seed,
        )
    _check_outputs(checked, file, out, plot, measure)
    with progress_bar("Sweeping") as progress:
        result = carry_out(checked, out=out, workers=workers, scheduler=scheduler, progress=progress)
    if result.failures == len(result.rows):
        raise InputError("", f"every point failed. The first: {result.rows[0]['error']}", str(file))
    if as_json:
        print_json(result.to_dict())
    else:
        _print(result, out)
    if plot is not None:
        from echelonlab.files.output import write_figure
        from echelonlab.plots.sweep_plots import sweep_chart

        write_figure(sweep_chart(result, measure=measure or "cost"), plot)
    if not as_json and (written := [str(path) for path in (out, plot) if path is not None]):
        say(f"Wrote {' and '.join(written)}.")


def _check_outputs(plan: Plan, file: Path, out: Path | None, plot: Path | None, measure: str | None) -> None:
    from echelonlab.files.output import figure_format, require_writable
    from echelonlab.sweeps.points import measure_columns
    from serialchain.fields import choice

    require_distinct([out, plot], [file])
    if plot is None:
        if measure is not None:
            raise InputError("--measure", "chooses what --plot draws; add --plot PICTURE")
        return
    from echelonlab.plots.sweep_plots import layout

    figure_format(plot)
    require_writable(plot)
    layout({axis.name: axis.labels for axis in plan.grid.axes})
    choice("--measure", measure or "cost", measure_columns(plan.job.run, len(plan.scenario.stages)))


def _print(result: Sweep, out: Path | None) -> None:
    from echelonlab.sweeps.grid import label_text

    rows = result.rows[:_ROWS_BESIDE_A_FILE] if out else result.rows
    figures = [_figures(row) if row["error"] is None else {"cost": "failed"} for row in rows]
    names = list(dict.fromkeys(name for own in figures for name in own))
    print_table(
        [*result.varied, *names],
        (
            [*(label_text(row[name]) for name in result.varied), *(own.get(name, "") for name in names)]
            for row, own in zip(rows, figures, strict=True)
        ),
        text_columns=len(result.varied),
    )
    if len(rows) < len(result.rows):
        say(f"... and {len(result.rows) - len(rows):,} more rows.")
    say()
    say(
        f"Simulated with seed {result.seed} at every point."
        if result.run == "simulate"
        else "Costs are exact."
    )
    if result.resumed:
        say(f"Resumed: {result.resumed:,} of {len(result.rows):,} points were done already.")
    print_notes(result.notes)
    _print_remarks(result, "notes", "Note")
    _print_remarks(result, "error", "Failed")


def _figures(row: Mapping[str, Any]) -> dict[str, str]:
    from echelonlab.sweeps.points import POLICY_COLUMNS

    figures = {"cost": f"{row['cost']:,.4f}"}
    if "cost_low" in row:
        figures["95% interval"] = f"{row['cost_low']:,.4f} to {row['cost_high']:,.4f}"
    if "proven_optimal" in row:
        figures["proven"] = "yes" if row["proven_optimal"] else "no"
        figures["lower bound"] = f"{row['lower_bound']:,.4f}"
        lists = [
            [value for column, value in row.items() if column.startswith(f"{name}_") and value is not None]
            for name in POLICY_COLUMNS
        ]
        figures["levels"], figures["T or Q"] = str(lists[0] or lists[2]), str(lists[1] or lists[3] or "")
    return figures | {"fill rate": f"{row['fill_rate']:.2%}"}


def _print_remarks(result: Sweep, column: str, label: str) -> None:
    """Each different remark once, with the first point that it concerns."""
    from echelonlab.sweeps.grid import label_text

    points: dict[str, list[Mapping[str, Any]]] = {}
    for row in result.rows:
        if row[column] is not None and row[column] not in result.notes:
            points.setdefault(row[column], []).append(row)
    for remark, (first, *others) in list(points.items())[:_REMARKS_SHOWN]:
        place = ", ".join(f"{name}={label_text(first[name])}" for name in result.varied)
        say(f"{label} at {place}{f' and {len(others):,} more' if others else ''}: {remark}")
    if rest := sum(map(len, list(points.values())[_REMARKS_SHOWN:])):
        say(f"{label} at {rest:,} other points too; see the column `{column}` of --out or --json.")
