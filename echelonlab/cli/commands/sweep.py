"""`echelonlab sweep`."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from echelonlab.cli.common import AsJson, ScenarioFile, Seed, Workers
from echelonlab.cli.gaps import exit_if_withdrawn
from echelonlab.cli.numbers import FillRate, NoShortageShare, Periods
from echelonlab.cli.output import print_json, print_notes, print_table, progress_bar, say
from echelonlab.cli.table_options import TableColumns
from supplymodel.checks.errors import InputError

if TYPE_CHECKING:
    from echelonlab.sweeps.results import Sweep
    from echelonlab.sweeps.running import Plan

_ROWS_BESIDE_A_FILE = 20
_REMARKS_SHOWN = 12
_VARY_HELP = (
    "A field and its values, such as backorder_cost=9,19,39 or 'stages[1].lead_time=1:5'. "
    "A range is start:stop or start:stop:step, 'stages[*]' means every stage, and "
    "'stages[stores]' every store. Repeat it for a grid."
)
_EACH_HELP = (
    "Run every item in the file of the scenario's history. Name the column that tells items apart (can be "
    "repeated), or write 'column' or 'row' for a table that gives each item one."
)


def command(
    file: ScenarioFile,
    vary: Annotated[list[str] | None, typer.Option(metavar="PATH=VALUES", help=_VARY_HELP)] = None,
    each: Annotated[list[str] | None, typer.Option(metavar="COLUMN", help=_EACH_HELP)] = None,
    run: Annotated[
        str | None,
        typer.Option(help="evaluate, optimize or simulate. Default: what the options imply, or evaluate."),
    ] = None,
    family: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="A family to optimize, such as local-sT, or any. Can be repeated."),
    ] = None,
    fill_rate: FillRate = None,
    no_shortage_share: NoShortageShare = None,
    time_limit: Annotated[float | None, typer.Option(help="Seconds for each optimization.")] = None,
    periods: Periods = None,
    seed: Seed = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="TABLE", help="Write .csv, .xlsx or .tex. A stopped sweep then resumes."),
    ] = None,
    columns: TableColumns = None,
    plot: Annotated[Path | None, typer.Option(metavar="PICTURE", help="Draw it: .png, .svg or .pdf.")] = None,
    measure: Annotated[str | None, typer.Option(help="The column to draw. Default: cost.")] = None,
    workers: Workers = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster instead.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Evaluate, optimize or simulate a scenario over a grid of values, or for every item of a file."""
    from echelonlab.files.scenarios import load
    from echelonlab.files.text import naming_file
    from echelonlab.sweeps.items import load_items
    from echelonlab.sweeps.running import carry_out, implied_run, plan
    from echelonlab.sweeps.values import parse_vary

    if not (vary or each):
        raise InputError("--vary", "is missing; give a field and its values, or --each for every item")
    values = parse_vary(vary or ())
    options = {"family": family or None, "time_limit": time_limit, "periods": periods, "seed": seed}
    targets = {"fill_rate": fill_rate, "no_shortage_share": no_shortage_share}
    if run is None:
        run = implied_run(options | targets, "optimize" if each else "evaluate")
    defaults = {"backorder_cost": 0} if any(share is not None for share in targets.values()) else {}
    items = load_items(file, each, defaults) if each else None
    with naming_file(file):
        scenario = items.scenario if items else load(file, defaults=defaults)
        histories = items.histories if items else None
        checked = plan(scenario, values, histories, run=run, **options, **targets)
    if items:
        checked = replace(checked, notes=(*items.notes, *checked.notes))
    _check_outputs(checked, plot, measure)
    with progress_bar("Sweeping") as progress:
        result = carry_out(
            checked, out=out, columns=columns, workers=workers, scheduler=scheduler, progress=progress
        )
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
    exit_if_withdrawn(result)


def _check_outputs(plan: Plan, plot: Path | None, measure: str | None) -> None:
    from echelonlab.files.output import require_picture_file
    from echelonlab.sweeps.points import measure_columns
    from supplymodel.checks.fields import choice

    if plot is None:
        if measure is not None:
            raise InputError("--measure", "chooses what --plot draws; add --plot PICTURE")
        return
    from echelonlab.plots.sweep_plots import layout

    require_picture_file(plot)
    layout({axis.name: axis.labels for axis in plan.grid.axes})
    known = measure_columns(plan.job.run, len(plan.scenario.stages), plan.scenario.network.stores)
    choice("--measure", measure or "cost", known)


def _print(result: Sweep, out: Path | None) -> None:
    from echelonlab.sweeps.grid import label_text
    from echelonlab.sweeps.results import main_figures

    rows = result.rows[:_ROWS_BESIDE_A_FILE] if out else result.rows
    names, figures = main_figures(rows)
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
    say(result._method())
    if result.resumed:
        say(f"Resumed: {result.resumed:,} of {len(result.rows):,} points were done already.")
    print_notes(result.notes)
    _print_remarks(result, "notes", "Note")
    _print_remarks(result, "error", "Failed")


def _print_remarks(result: Sweep, column: str, label: str) -> None:
    """Each kind of remark once, in the words of the first point that it concerns."""
    from echelonlab.sweeps.grid import label_text

    kinds: dict[str, tuple[str, list[int]]] = {}
    for point, row in enumerate(result.rows):
        own = row[column] or ""
        for note in result.notes:
            own = own.replace(note, "")
        for sentence in filter(None, re.split(r"(?<=\.) +(?=[A-Z])", own.strip())):
            kind = re.sub(r"[-+]?\d[\d.,]*( negative figures?)?|[A-Z]\w+days?|trend \w+", "", sentence)
            kinds.setdefault(kind, (sentence, []))[1].append(point)
    # Sentences that concern the same points are one remark.
    remarks: dict[tuple[int, ...], list[str]] = {}
    for sentence, points in kinds.values():
        remarks.setdefault(tuple(dict.fromkeys(points)), []).append(sentence)
    for (first, *others), sentences in list(remarks.items())[:_REMARKS_SHOWN]:
        place = ", ".join(f"{name}={label_text(result.rows[first][name])}" for name in result.varied)
        place += f" and {len(others):,} more like it" if others else ""
        say(f"{label} at {place}: {' '.join(sentences)}")
    if rest := {point for points in list(remarks)[_REMARKS_SHOWN:] for point in points}:
        say(f"{label} at {len(rest):,} points besides; see the column `{column}` of --out or --json.")
