"""Catch a plausible mistake: pricing a local (s,T) policy with the echelon recursion.

Run `python examples/wrong_formula.py`. It writes the smallest failing case that it finds to
counterexample.toml.
"""

import echelonlab as el


def forgets_the_delay(scenario: el.Scenario) -> float:
    """Sums the local levels, but treats every stage as if it saw demand at once."""
    return el.evaluate(scenario.with_policy(scenario.policy.to_echelon())).cost


if __name__ == "__main__":
    result = el.check_formula(forgets_the_delay, family="local-sT", seed=1)
    print(f"Verdict: {result.verdict}. Scenarios tried: {len(result.trials)}.")
    if failure := result.counterexample:
        el.save(failure.scenario, "counterexample.toml")
        print(f"counterexample.toml: {failure.detail}")
