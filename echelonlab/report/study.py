"""`reproduce`: runs the study and writes its tables, pictures and report."""

from __future__ import annotations

import io
from dataclasses import replace
from pathlib import Path

from echelonlab.files.output import FilePath, require_writable, write_atomically, write_csv
from supplymodel.checks.errors import InputError
from supplymodel.checks.fields import flag
from supplymodel.results.base import Progress, frame, no_progress, plain
from supplymodel.runtime.workers import worker_count
from validation.study import Reproduction, answer, part_of, run_study

REPORT = "report.html"
_FILES = (
    *(REPORT, "instances.csv", "table1.csv", "printed-vs-exact.csv"),
    *("figure3.png", "figure4.png", "figure5.png", "figure6.png", "inferred-intervals.png"),
)
_VALIDATION_FILES = ("validation.csv", "validation.png")
_QUESTION_FILES = ("distances.csv", "distances.png", "calendars.csv", "calendars.png")


def reproduce(
    out: FilePath | None = None,
    *,
    validate: bool = False,
    open_questions: bool = False,
    seed: int | None = None,
    workers: int | None = None,
    progress: Progress = no_progress,
) -> Reproduction:
    """Solve the 192 instances of Shang, Zhou and van Houtum (2010), and compare with what they print.

    `out` is a folder for the tables, pictures and report. `validate` also simulates all 768 optimal
    policies, which takes minutes. So does `open_questions`: how far are they from the best of all rules, and
    is synchronized ordering best? `seed` affects only simulations.
    """
    share = (0.5 if validate else 0.02) if flag("open_questions", open_questions) else 1.0
    if out is not None:
        extras = (_VALIDATION_FILES if validate else ()) + (_QUESTION_FILES if open_questions else ())
        _prepare(Path(out), _FILES + extras)
    study = run_study(validate=validate, seed=seed, workers=workers, progress=part_of(progress, 0, share))
    if open_questions:
        numbered = dict(enumerate(study.instances, 1))
        answers = answer(numbered, workers=worker_count(workers), progress=part_of(progress, share, 1))
        study = replace(study, open_questions=answers)
    if out is not None:
        write_study(study, Path(out))
    return study


def _prepare(folder: Path, names: tuple[str, ...]) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except FileExistsError:
        raise InputError("", "is a file; give a folder to write the study into", str(folder)) from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError("", f"cannot be created ({reason}); choose another folder", str(folder)) from None
    for name in names:
        require_writable(folder / name)


def write_study(study: Reproduction, folder: Path) -> None:
    from echelonlab.report.page import report_html

    rows = [
        vars(each) | {"printed": _cell(each.printed), "exact": _cell(each.exact)} for each in study.findings
    ]
    write_csv(study.to_frame(), folder / "instances.csv")
    write_csv(frame([row for row in rows if row["source"] == "Table 1"]), folder / "table1.csv")
    write_csv(frame(rows), folder / "printed-vs-exact.csv")
    if study.validation:
        write_csv(frame(plain(study.validation.checks)), folder / "validation.csv")
    if answers := study.open_questions:
        write_csv(frame([_flat(each) for each in answers.distances]), folder / "distances.csv")
        choices = [_flat(each) | {"verdict": each.verdict} for each in answers.calendars]
        write_csv(frame(choices), folder / "calendars.csv")
    pictures = _pictures(study)
    for name, picture in pictures.items():
        write_atomically(folder / f"{name}.png", picture)
    write_atomically(folder / REPORT, report_html(study, pictures))


def _cell(value: object) -> object:
    return str(list(value)) if isinstance(value, tuple) else value


def _flat(answer: object) -> dict[str, object]:
    row: dict[str, object] = {}
    for name, value in vars(answer).items():
        if isinstance(value, dict):
            row |= {f"{family.replace('-', '_')}_{name}_cost": cost for family, cost in value.items()}
        else:
            row[name] = _cell(value)
    return row


def _pictures(study: Reproduction) -> dict[str, bytes]:
    """Each is drawn once, for both its own file and the report."""
    from echelonlab.plots import study_plots

    figures = {
        "figure3": study_plots.variability(study),
        "figure4": study_plots.information_value(study),
        "figure5": study_plots.flexibility_value(study),
        "figure6": study_plots.four_families(study),
        "inferred-intervals": study_plots.inferred_intervals(study),
    }
    if study.validation:
        figures["validation"] = study_plots.standardized_errors(study.validation)
    if study.open_questions:
        figures |= {
            "distances": study_plots.distances(study),
            "calendars": study_plots.calendar_savings(study),
        }
    pictures = {}
    for name, figure in figures.items():
        figure.savefig(picture := io.BytesIO(), format="png", dpi=150)
        pictures[name] = picture.getvalue()
    return pictures
