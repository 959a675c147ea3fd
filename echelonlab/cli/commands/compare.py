from echelonlab.cli.common import AsJson, ScenarioFile, TimeLimit, scenario_from
from echelonlab.cli.output import print_json, print_notes, print_table, progress_bar, say
from serialchain.limits import DEFAULT_TIME_LIMIT
from serialchain.results import significant

_GAINS = {
    "information_sT": "Demand information, under (s,T)",
    "information_rnQ": "Demand information, under (r,nQ)",
    "flexibility_local": "Flexible deliveries, with local information",
    "flexibility_echelon": "Flexible deliveries, with echelon information",
    "both": "Both",
}


def command(file: ScenarioFile, time_limit: TimeLimit = DEFAULT_TIME_LIMIT, as_json: AsJson = False) -> None:
    """Set the four optimal policies side by side: what are information and flexibility worth?"""
    from analytic import SAVINGS, compare

    with scenario_from(file) as scenario, progress_bar("Searching, time used") as progress:
        result = compare(scenario, time_limit=time_limit, progress=progress)
    if as_json:
        print_json(result.to_dict())
        return
    print_table(
        ["Family", "Levels (s, S, r or R)", "T or Q", "Optimal", "Exact cost", "Fill rate", "No backorder"],
        [
            (
                family,
                *(" ".join(map(str, values)) for values in best.policy.by_stage().values()),
                "proven" if best.proven_optimal else f"within {100 * best.gap:.2g}%",
                significant(best.cost),
                f"{best.measures.fill_rate:.2%}",
                f"{best.measures.no_shortage_share:.2%}",
            )
            for family, best in result.policies.items()
        ],
        text_columns=4,
    )
    say()
    savings = [(_GAINS[name], *SAVINGS[name], f"{saving:.2f}%") for name, saving in result.savings.items()]
    print_table(["Value of", "From", "To", "Saving"], savings, text_columns=3)
    if result.inferred:
        say()
        print_table(
            ["T inferred as Q/mean (a heuristic)", "T", "Exact cost", "Above the best"],
            [
                (family, " ".join(map(str, each.interval)), significant(each.cost), f"{each.increase:.2f}%")
                for family, each in result.inferred.items()
            ],
            text_columns=2,
        )
    print_notes(result.notes)
