from .models.feasible import Knapsack, Polyhedron, Schedule, UncertainKnapsack
from .models.multirange import MultiRange
from .models.robust import maximize_worst_case, maximize_worst_case_grid
