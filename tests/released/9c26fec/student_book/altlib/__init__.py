"""Plan and analyse accelerated life tests.

The public API is the names in `__all__` here and in the modules of `altlib.papers`, with their
attributes that do not begin with an underscore. Every other module is internal.
"""

import importlib
from typing import TYPE_CHECKING, Any

from altlib.course.assignment import assignment
from altlib.data.lifedata import LifeData
from altlib.errors import AltError, AltWarning, ConvergenceError, DataError, NotIdentifiableError
from altlib.files.bundled import dataset
from altlib.files.reading import read_data
from altlib.files.runsheet import run_sheet
from altlib.inference.bayes.posterior import Posterior, sample_posterior
from altlib.inference.demonstration import demonstrate, demonstration_size
from altlib.inference.diagnostics import check_assumptions
from altlib.inference.estimates import Estimate
from altlib.inference.fitting import Fit, fit, loglik
from altlib.inference.rivals import compare_distributions
from altlib.model.distributions import (
    BurrXII,
    Exponential,
    ExponentiatedExponential,
    Gamma,
    GeneralizedHalfNormal,
    InverseWeibull,
    LogLogistic,
    Lognormal,
    PowerRayleigh,
    TruncatedLogistic,
    Weibull,
)
from altlib.model.model import CompetingRisks, Life, Model
from altlib.model.parallel import Parallel
from altlib.model.profiles import Profile
from altlib.model.relations import Arrhenius, Eyring, Factor, InversePower, LogLinear, Term
from altlib.planning.criteria import AOptimal, DOptimal, QuantileVariance, ReliabilityVariance
from altlib.planning.families import Family
from altlib.planning.guesses import planning_values
from altlib.planning.information import expected_failures, information
from altlib.planning.limits import Limit
from altlib.planning.optimal.certificate import certify
from altlib.planning.optimal.optimization import Optimum, optimize
from altlib.planning.optimal.robust import optimize_robust
from altlib.planning.optimal.sensitivity import sensitivity
from altlib.planning.plans import Group, Inspections, Plan, TypeI, TypeII
from altlib.planning.rounding import round_plan
from altlib.planning.size import sample_size
from altlib.simulation.sampling import simulate
from altlib.studies.comparison import compare_plans
from altlib.studies.estimators import Bayes, MaximumLikelihood
from altlib.studies.study import study

if TYPE_CHECKING:
    from altlib.display.explorer.controls import Choice, Slider
    from altlib.display.explorer.core import explore
    from altlib.display.explorer.panels import panel
    from altlib.display.plots.life_stress import plot_life_stress
    from altlib.display.plots.planning import plot_criterion, plot_profile
    from altlib.display.plots.posterior import plot_posterior
    from altlib.display.plots.probability import plot_probability, plot_residuals
    from altlib.display.report.document import report
    from altlib.display.style import use_style
    from altlib.display.workbench.app import workbench

# These parts of altlib.display need matplotlib or ipywidgets, and so load on first use.
_LAZY = (
    "style",
    "plots.life_stress",
    "plots.planning",
    "plots.posterior",
    "plots.probability",
    "explorer.controls",
    "explorer.panels",
    "explorer.core",
    "report.document",
    "workbench.app",
)

__all__ = [
    "AOptimal",
    "AltError",
    "AltWarning",
    "Arrhenius",
    "Bayes",
    "BurrXII",
    "Choice",
    "CompetingRisks",
    "ConvergenceError",
    "DOptimal",
    "DataError",
    "Estimate",
    "Exponential",
    "ExponentiatedExponential",
    "Eyring",
    "Factor",
    "Family",
    "Fit",
    "Gamma",
    "GeneralizedHalfNormal",
    "Group",
    "Inspections",
    "InversePower",
    "InverseWeibull",
    "Life",
    "LifeData",
    "Limit",
    "LogLinear",
    "LogLogistic",
    "Lognormal",
    "MaximumLikelihood",
    "Model",
    "NotIdentifiableError",
    "Optimum",
    "Parallel",
    "Plan",
    "Posterior",
    "PowerRayleigh",
    "Profile",
    "QuantileVariance",
    "ReliabilityVariance",
    "Slider",
    "Term",
    "TruncatedLogistic",
    "TypeI",
    "TypeII",
    "Weibull",
    "assignment",
    "certify",
    "check_assumptions",
    "compare_distributions",
    "compare_plans",
    "dataset",
    "demonstrate",
    "demonstration_size",
    "expected_failures",
    "explore",
    "fit",
    "information",
    "loglik",
    "optimize",
    "optimize_robust",
    "panel",
    "planning_values",
    "plot_criterion",
    "plot_life_stress",
    "plot_posterior",
    "plot_probability",
    "plot_profile",
    "plot_residuals",
    "read_data",
    "report",
    "round_plan",
    "run_sheet",
    "sample_posterior",
    "sample_size",
    "sensitivity",
    "simulate",
    "study",
    "use_style",
    "workbench",
]


def __getattr__(name: str) -> Any:
    for part in _LAZY if name in __all__ else ():
        if hasattr(module := importlib.import_module(f"altlib.display.{part}"), name):
            return getattr(module, name)
    raise AttributeError(f"module 'altlib' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)
