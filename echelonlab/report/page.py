"""The study's report: one HTML page that needs no other file."""

from base64 import b64encode
from collections import Counter
from collections.abc import Mapping
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from echelonlab.plots.study_plots import FACTOR_LABELS
from echelonlab.plots.style import FAMILY_LABELS
from supplymodel.optimized import sizes_of
from supplymodel.version import __version__
from validation.study import ARROWS, LEAST_WIN, Evidence, Reproduction, fraction_text


def report_html(study: Reproduction, pictures: Mapping[str, bytes]) -> str:
    """`pictures` holds PNG files by name."""
    environment = Environment(
        loader=PackageLoader("echelonlab.report", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    printed = [finding for finding in study.findings if finding.printed is not None]
    return environment.get_template("report.html.jinja").render(
        study=study,
        pictures={name: b64encode(picture).decode() for name, picture in pictures.items()},
        printed=printed,
        by_name={finding.figure: finding for finding in study.findings},
        stated=[trend for trend in study.trends if trend.printed],
        flexibility_wins=sum(
            each.savings["flexibility_local"] > each.savings["information_sT"] for each in study.instances
        ),
        longer={family: _longer_count(study, family) for family in ("echelon-sT", "local-sT")},
        example=_example_savings(study.evidence),
        verdicts=Counter(check.verdict for check in study.validation.checks) if study.validation else {},
        arrows=ARROWS,
        least_win=LEAST_WIN,
        factor_labels=FACTOR_LABELS,
        family_labels=FAMILY_LABELS,
        level_text=fraction_text,
        version=__version__,
    )


def _longer_count(study: Reproduction, family: str) -> int:
    return sum(
        sum(each.inferred[family].interval) > sum(sizes_of(each.policies[family].scenario))
        for each in study.instances
    )


def _example_savings(evidence: tuple[Evidence, ...]) -> dict[str, Any]:
    """What LT → ET would be in the example of Section 4.1 at other than the optimal intervals."""
    rivals = {(each.lead_time, each.family, each.rival_interval[0]): each for each in evidence}
    traced = rivals[3, "local-sT", 4]
    return {
        "at_printed": 100 * (1 - rivals[1, "echelon-sT", 7].rival_cost / rivals[1, "local-sT", 6].rival_cost),
        "at_traced": 100 * (1 - rivals[3, "echelon-sT", 7].cost / traced.rival_cost),
        "traced": traced,
    }
