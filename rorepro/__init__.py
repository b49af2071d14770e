"""An executable companion to "Robust Optimization with Multiple Ranges and Chance Constraints".

The names below are the public interface. The subpackages are internal, and may change.
"""

from .models.chance import (
    Guarantee,
    maximize_guarantee,
    maximize_quantile,
    minimize_budget,
)
from .models.distributions import (
    CorrelatedGaussian,
    CorrelatedMoments,
    Gaussian,
    Independent,
    Mixture,
    Moments,
)
from .models.feasible import Knapsack, Polyhedron, Schedule, UncertainKnapsack
from .models.multirange import MultiRange, WorstCase
from .models.pricing import Market, set_prices
from .models.priority import PriorityList, prioritize
from .models.result import Result
from .models.robust import maximize_worst_case, maximize_worst_case_grid
from .solving.status import SolverError

__all__ = [
    "CorrelatedGaussian",
    "CorrelatedMoments",
    "Gaussian",
    "Guarantee",
    "Independent",
    "Knapsack",
    "Market",
    "Mixture",
    "Moments",
    "MultiRange",
    "Polyhedron",
    "PriorityList",
    "Result",
    "Schedule",
    "SolverError",
    "UncertainKnapsack",
    "WorstCase",
    "maximize_guarantee",
    "maximize_quantile",
    "maximize_worst_case",
    "maximize_worst_case_grid",
    "minimize_budget",
    "prioritize",
    "set_prices",
]
