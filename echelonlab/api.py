"""The public names of `echelonlab`. Each must keep working in every later release, so there are few."""

from analytic.comparison import Comparison, compare
from analytic.evaluation import Evaluation, evaluate
from analytic.optimization import optimize
from analytic.optimum import Optimum
from echelonlab.explorer.page import Exploration, explore
from echelonlab.files.history import read_history
from echelonlab.files.scenarios import from_dict, load, save
from echelonlab.files.starter import init
from echelonlab.fitting import Fit, fit
from echelonlab.gallery import example, example_demand
from echelonlab.offsets import OffsetRanking, rank_offsets
from echelonlab.report.study import reproduce
from echelonlab.sweeps.results import Sweep
from echelonlab.sweeps.running import sweep
from serialchain.demand import History, NegativeBinomial, Poisson, StutteringPoisson, Table
from serialchain.errors import (
    EchelonlabError,
    InputError,
    LimitError,
    NoExactCostError,
    NoOptimumError,
    RuleError,
    UnstableChainError,
)
from serialchain.measures import Estimate, Measures
from serialchain.policies import FAMILIES, CustomPolicy, ForecastPolicy, RnQPolicy, SSPolicy, STPolicy
from serialchain.scenario import Scenario
from serialchain.stage import Delay, Disruption, Stage
from simulator.backtests import Backtest, backtest
from simulator.paired import PairedComparison, versus
from simulator.runs import Run, trace
from simulator.simulation import Simulation, simulate
from simulator.traces import Trace
from simulator.views import EchelonObservation, Observation
from validation.formulas import FormulaCheck, check_formula
from validation.harness import validate, validate_all
from validation.study.reproduction import Reproduction
from validation.theory import check_propositions
from validation.verdicts import Validation, ValidationSet

__all__ = [
    "FAMILIES",
    "Backtest",
    "Comparison",
    "CustomPolicy",
    "Delay",
    "Disruption",
    "EchelonObservation",
    "EchelonlabError",
    "Estimate",
    "Evaluation",
    "Exploration",
    "Fit",
    "ForecastPolicy",
    "FormulaCheck",
    "History",
    "InputError",
    "LimitError",
    "Measures",
    "NegativeBinomial",
    "NoExactCostError",
    "NoOptimumError",
    "Observation",
    "OffsetRanking",
    "Optimum",
    "PairedComparison",
    "Poisson",
    "Reproduction",
    "RnQPolicy",
    "RuleError",
    "Run",
    "SSPolicy",
    "STPolicy",
    "Scenario",
    "Simulation",
    "Stage",
    "StutteringPoisson",
    "Sweep",
    "Table",
    "Trace",
    "UnstableChainError",
    "Validation",
    "ValidationSet",
    "backtest",
    "check_formula",
    "check_propositions",
    "compare",
    "evaluate",
    "example",
    "example_demand",
    "explore",
    "fit",
    "from_dict",
    "init",
    "load",
    "optimize",
    "rank_offsets",
    "read_history",
    "reproduce",
    "save",
    "simulate",
    "sweep",
    "trace",
    "validate",
    "validate_all",
    "versus",
]
