"""`echelonlab plot`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from echelonlab.cli.common import AsJson, Seed, require_distinct
from echelonlab.cli.output import print_json, progress_bar, say
from echelonlab.cli.teaching import (
    DemandText,
    ExampleName,
    OptionalFile,
    chosen_demand,
    chosen_scenario,
)
from serialchain.errors import InputError
from serialchain.fields import choice

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from serialchain.scenario import Scenario

CONVERGENCE_PERIODS = 10_000


def _sample_path(scenario: Scenario, **options: Any) -> tuple[Figure, int | None]:
    from echelonlab.plots import sample_path
    from simulator import trace

    result = trace(scenario, **options)
    return sample_path(result), result.seed


def _convergence(scenario: Scenario, **options: Any) -> tuple[Figure, int | None]:
    from echelonlab.plots import convergence
    from simulator import trace

    result = trace(
        scenario, **(options if "demand" in options else {"periods": CONVERGENCE_PERIODS, **options})
    )
    return convergence(result), result.seed


def _cost_curve(scenario: Scenario, family: str | None = None, **options: Any) -> tuple[Figure, None]:
    from analytic import evaluate, optimize
    from echelonlab.plots import cost_curve

    with progress_bar("Optimizing") as progress:
        result = evaluate(scenario) if family is None else optimize(scenario, family, progress=progress)
    return cost_curve(result, **options), None


def _breakdown(scenario: Scenario) -> tuple[Figure, None]:
    from analytic import compare
    from echelonlab.plots import breakdown

    with progress_bar("Optimizing") as progress:
        return breakdown(compare(scenario, progress=progress)), None


def _agreement(scenario: Scenario, **options: Any) -> tuple[Figure, int | None]:
    from echelonlab.plots import agreement
    from validation import validate

    with progress_bar("Simulating") as progress:
        result = validate(scenario, progress=progress, **options)
    return agreement(result), result.seed


_KINDS: dict[str, tuple[Any, tuple[str, ...]]] = {
    "sample-path": (_sample_path, ("demand", "periods", "seed")),
    "convergence": (_convergence, ("demand", "periods", "seed")),
    "cost-curve": (_cost_curve, ("against", "stage", "family")),
    "breakdown": (_breakdown, ()),
    "agreement": (_agreement, ("seed",)),
}
"""For each kind: what draws it, and the options that it takes."""


def command(
    kind: Annotated[str, typer.Argument(metavar="KIND", help=f"One of {', '.join(_KINDS)}.")],
    out: Annotated[Path, typer.Option(metavar="PICTURE", help="The picture to write: PNG, SVG or PDF.")],
    file: OptionalFile = None,
    example: ExampleName = None,
    demand: DemandText = None,
    periods: Annotated[int | None, typer.Option(help="Default: 20, or 10,000 for convergence.")] = None,
    seed: Seed = None,
    against: Annotated[
        str | None, typer.Option(help="For cost-curve: level (the default), interval or batch-size.")
    ] = None,
    stage: Annotated[
        int | None, typer.Option(help="For cost-curve: the stage whose parameter varies.")
    ] = None,
    family: Annotated[
        str | None, typer.Option(help="For cost-curve: start from this family's best policy.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Draw a sample path, convergence, a cost curve, the families' costs, or exact against simulated."""
    from echelonlab.files.output import figure_format, require_writable, write_figure

    kind = choice("KIND", kind, _KINDS)
    draw, accepted = _KINDS[kind]
    options: dict[str, Any] = {"demand": demand, "periods": periods, "seed": seed}
    options |= {"against": against, "stage": stage, "family": family}
    for name, value in options.items():
        if value is not None and name not in accepted:
            raise InputError(f"--{name}", f"has no effect on {kind}; leave it out")
    # An example's own demand is too short to converge.
    options["demand"] = chosen_demand(demand, example if kind == "sample-path" else None, periods)
    figure_format(out)
    require_distinct([out], [file])
    require_writable(out)
    with chosen_scenario(file, example) as scenario:
        figure, seed = draw(scenario, **{name: value for name, value in options.items() if value is not None})
    write_figure(figure, out)
    if as_json:
        print_json({"file": str(out), "kind": kind, "seed": seed})
    else:
        say(f"Wrote {out}" + ("" if seed is None else f" (seed {seed})"))
