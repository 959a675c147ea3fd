from echelonlab.cli.common import AsJson, ScenarioFile, scenario_from
from echelonlab.cli.output import print_json, print_notes
from echelonlab.cli.tables import print_measures
from supplymodel.results.base import significant


def command(file: ScenarioFile, as_json: AsJson = False) -> None:
    """Compute the exact long-run cost and service of a policy."""
    from analytic import evaluate

    with scenario_from(file) as scenario:
        result = evaluate(scenario)
    if as_json:
        print_json(result.to_dict())
    else:
        print_measures(scenario, result.measures, "Exact", significant)
        print_notes(result.notes)
