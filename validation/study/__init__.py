"""The paper's numerical study: `run_study` solves it, and the other names read its results."""

from validation.instances import factors, paper_test_bed
from validation.study.answers import LEAST_WIN, CalendarChoice, Distance, OpenQuestions
from validation.study.confirmation import Confirmation
from validation.study.findings import ARROWS, fraction_text
from validation.study.questions import answer
from validation.study.reproduction import Reproduction, part_of, run_study
from validation.study.solving import Evidence

__all__ = [
    "ARROWS",
    "LEAST_WIN",
    "CalendarChoice",
    "Confirmation",
    "Distance",
    "Evidence",
    "OpenQuestions",
    "Reproduction",
    "answer",
    "factors",
    "fraction_text",
    "paper_test_bed",
    "part_of",
    "run_study",
]
