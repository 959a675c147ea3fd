"""`reproduce`: runs the study and writes its tables, pictures and report."""

from __future__ import annotations

import io
from pathlib import Path

from echelonlab.files.output import FilePath, require_writable, write_atomically, write_csv
from serialchain.errors import InputError
from serialchain.results import Progress, frame, no_progress, plain
from validation.study import Reproduction, run_study

REPORT = "report.html"
_FILES = (
    *(REPORT, "instances.csv", "table1.csv", "printed-vs-exact.csv"),
    *("figure3.png", "figure4.png", "figure5.png", "figure6.png", "inferred-intervals.png"),
)
_VALIDATION_FILES = ("validation.csv", "validation.png")


def reproduce(
    out: FilePath | None = None,
    *,
    validate: bool = False,
    seed: int | None = None,
    workers: int | None = None,
    progress: Progress = no_progress,
) -> Reproduction:
    """Solve the 192 instances of Shang, Zhou and van Houtum (2010), and compare with what they print.

    `out` is a folder for the tables, pictures and report. `validate` also simulates all 768 optimal
    policies, which takes minutes. `seed` affects only simulations.
    """
    if out is not None:
        _prepare(Path(out), validate)
    study = run_study(validate=validate, seed=seed, workers=workers, progress=progress)
    if out is not None:
        write_study(study, Path(out))
    return study


def _prepare(folder: Path, validate: bool) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except FileExistsError:
        raise InputError("", "is a file; give a folder to write the study into", str(folder)) from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError("", f"cannot be created ({reason}); choose another folder", str(folder)) from None
    for name in _FILES + (_VALIDATION_FILES if validate else ()):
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
    pictures = _pictures(study)
    for name, picture in pictures.items():
        write_atomically(folder / f"{name}.png", picture)
    write_atomically(folder / REPORT, report_html(study, pictures))


def _cell(value: object) -> object:
    return str(list(value)) if isinstance(value, tuple) else value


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
    pictures = {}
    for name, figure in figures.items():
        figure.savefig(picture := io.BytesIO(), format="png", dpi=150)
        pictures[name] = picture.getvalue()
    return pictures
