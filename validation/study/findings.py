"""The figures that the paper prints, each beside the value that the solved instances give."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from statistics import fmean

from analytic import Comparison
from supplymodel.optimized import sizes_of
from validation.instances import LEAD_TIMES, example, factors
from validation.study.solving import SAME_BATCHES

Number = float | tuple[int, ...]
ARROWS = {
    "flexibility_local": "LT → LQ",
    "information_sT": "LT → ET",
    "information_rnQ": "LQ → EQ",
    "flexibility_echelon": "ET → EQ",
    "both": "LT → EQ",
}
_FLEXIBILITY = {"total_order_cost": "rises", "lead_time": "falls", "backorder_cost": "rises", "scv": "rises"}
_STATED_TRENDS = {
    "information_rnQ": {"total_order_cost": "rises", "backorder_cost": "rises"},
    "information_sT": {"total_order_cost": "rises", "lead_time": "falls"},
    "flexibility_echelon": _FLEXIBILITY,
    "flexibility_local": _FLEXIBILITY,
}
_KINDS = ("echelon", "local")


@dataclass(frozen=True)
class Finding:
    """A percentage, a count or a list of intervals. `printed` is None where only a picture gives it.

    `difference` is exact − printed, and `matches` says whether `exact` rounds to `printed`.
    """

    source: str
    figure: str
    printed: Number | None
    exact: Number
    difference: float | None
    matches: bool | None

    def cells(self) -> list[str]:
        """Printed, exact and their difference, as tables show them."""
        gap = self.difference
        difference = "differs" if gap is None else f"{gap:+.3f}" if isinstance(gap, float) else f"{gap:+d}"
        remark = {None: "", True: "matches", False: difference}[self.matches]
        return [_text(self.printed, 2), _text(self.exact, 3), remark]


@dataclass(frozen=True)
class Trend:
    """Two bars of Figure 4 or 5: the mean `saving`, in percent, at the low and the high level of a factor.

    `printed` is the direction that the paper's text states, if it states one.
    """

    saving: str
    factor: str
    levels: tuple[float, ...]
    means: tuple[float, ...]
    printed: str | None
    exact: str

    @property
    def matches(self) -> bool:
        return self.printed == self.exact


def trends(solved: Sequence[Comparison]) -> tuple[Trend, ...]:
    settings = [factors(each.scenario) for each in solved]
    found = []
    for saving, stated in _STATED_TRENDS.items():
        for factor in settings[0]:
            levels = tuple(sorted({own[factor] for own in settings}))
            low, high = (fmean(_savings(solved, saving, **{factor: level})) for level in levels)
            direction = "rises" if high > low else "falls"
            found.append(Trend(saving, factor, levels, (low, high), stated.get(factor), direction))
    return tuple(found)


def findings(solved: Sequence[Comparison], series: Sequence[Comparison]) -> tuple[Finding, ...]:
    """`solved` holds the 192 instances and `series` the five of Figure 3."""
    parts = (_table_1(solved), _figure_3(series), _information(solved), _example(solved))
    return tuple(row for part in (*parts, _flexibility(solved), _inference(solved)) for row in part)


def _text(value: Number | None, digits: int) -> str:
    if value is None:
        return "picture only"
    return f"{value:.{digits}f}" if isinstance(value, float) else str(value)


def _finding(source: str, figure: str, printed: Number | None, exact: Number) -> Finding:
    if printed is None:
        return Finding(source, figure, None, exact, None, None)
    if isinstance(printed, tuple) or isinstance(exact, tuple):
        return Finding(source, figure, printed, exact, None, printed == exact)
    return Finding(source, figure, printed, exact, exact - printed, round(exact, 2) == printed)


def _among(solved: Sequence[Comparison], **wanted: float) -> list[Comparison]:
    return [
        each
        for each in solved
        if all(abs(factors(each.scenario)[name] - level) < 1e-9 for name, level in wanted.items())
    ]


def _savings(solved: Sequence[Comparison], saving: str, **wanted: float) -> list[float]:
    return [each.savings[saving] for each in _among(solved, **wanted)]


def _summary(source: str, subject: str, values: Sequence[float], *printed: float) -> Iterator[Finding]:
    """The mean, maximum and minimum, as far as the paper prints them."""
    exact = {"mean": fmean(values), "maximum": max(values), "minimum": min(values)}
    for (name, value), own in zip(exact.items(), printed, strict=False):
        yield _finding(source, f"{subject}, {name}", own, value)


def _table_1(solved: Sequence[Comparison]) -> Iterator[Finding]:
    yield from _summary("Table 1", "LT → LQ", _savings(solved, "flexibility_local"), 11.27, 28.32, 1.75)
    yield from _summary("Table 1", "LT → ET", _savings(solved, "information_sT"), 5.51, 16.67, 0.0)


def _figure_3(series: Sequence[Comparison]) -> Iterator[Finding]:
    for saving in ("flexibility_local", "information_sT"):
        for each in series:
            scv = fraction_text(factors(each.scenario)["scv"])
            yield _finding("Figure 3", f"{ARROWS[saving]} at scv {scv}", None, each.savings[saving])


def fraction_text(level: float) -> str:
    return str(Fraction(level).limit_denominator(100))


def _information(solved: Sequence[Comparison]) -> Iterator[Finding]:
    source = "Section 4.1"
    yield from _summary(source, "LQ → EQ", _savings(solved, "information_rnQ"), 0.55, 2.71)
    yield from _summary(source, "LQ → EQ at EQ's batch sizes", _savings(solved, SAME_BATCHES), 0.65, 3.99)
    for saving, printed in (("information_rnQ", (0.41, 0.68)), ("information_sT", (2.19, 8.83))):
        for total, own in zip((10, 100), printed, strict=True):
            values = _savings(solved, saving, total_order_cost=total)
            yield from _summary(source, f"{ARROWS[saving]} with Σk = {total}", values, own)


def solved_example(solved: Sequence[Comparison], lead_time: int) -> Comparison:
    wanted = example(lead_time)
    return next(each for each in solved if each.scenario == wanted)


def _example(solved: Sequence[Comparison]) -> Iterator[Finding]:
    source = "Section 4.1"
    for lead_time, printed in zip(LEAD_TIMES, (11.07, 6.87), strict=True):
        case, subject = solved_example(solved, lead_time), f"Example, L = {lead_time}"
        yield _finding(source, f"{subject}: LT → ET", printed, case.savings["information_sT"])
        for kind, interval in zip(_KINDS, (7, 6), strict=True):
            exact = sizes_of(case.policies[f"{kind}-sT"].scenario)
            yield _finding(source, f"{subject}: optimal {kind} T", (interval,) * 3, exact)


def _flexibility(solved: Sequence[Comparison]) -> Iterator[Finding]:
    source, whole = "Section 4.2", fmean(_savings(solved, "both"))
    yield from _summary(source, "ET → EQ", _savings(solved, "flexibility_echelon"), 6.76)
    yield _finding(source, "LT → EQ, mean", 11.75, whole)
    for saving, printed in (("flexibility_local", 95.91), ("information_sT", 46.89)):
        share = 100 * fmean(_savings(solved, saving)) / whole
        yield _finding(source, f"{ARROWS[saving]} as a share of LT → EQ", printed, share)


def _inference(solved: Sequence[Comparison]) -> Iterator[Finding]:
    source = "Section 4.3"
    for kind, count, increase in zip(_KINDS, (23, 36), (1.16, 4.76), strict=True):
        inferred = [each.inferred[f"{kind}-sT"] for each in solved]
        optimal = sum(each.is_optimal for each in inferred)
        yield _finding(source, f"Inferred {kind[0].upper()}T: instances where optimal", count, optimal)
        subject = f"Inferred {kind[0].upper()}T: cost increase"
        yield from _summary(source, subject, [each.increase for each in inferred], increase)
    # The paper's σ = 1/3 is read as α = 1/3, which is scv = 1.
    twelve = _among(solved, backorder_cost=39, scv=1, lead_time=1, total_order_cost=10)
    increases = [each.inferred["local-sT"].increase for each in twelve]
    subject = "Inferred LT: increase in 12 instances"
    yield from _summary(source, subject, increases, 16.75)
