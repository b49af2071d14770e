"""Solve a CVXPY model with gurobipy where its licence allows, and otherwise with open solvers."""

import math
import time
from dataclasses import dataclass, replace
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.reductions.solution import Solution
from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver

from . import drivers
from .drivers import Answer, LicenceError, Matrices
from .status import WORKING_GAP, Array, Deadline, SolverError, Status

SOLVERS = ("auto", "gurobi", "highs")


@dataclass(frozen=True)
class Outcome:
    """How a solve ended. The model's variables hold values only if `found`."""

    status: Status
    found: bool
    value: float
    bound: float
    solver: str
    seconds: float
    iterations: int
    nodes: int
    trace: Array  # rows of (seconds, value, bound)


def check_solver(solver: str) -> None:
    """Refuse an unknown name, or Gurobi by name where it cannot start."""
    if solver not in SOLVERS:
        raise ValueError(f"solver must be one of {', '.join(SOLVERS)}, not {solver!r}")
    if solver == "gurobi":
        try:
            drivers.start_gurobi()
        except LicenceError as error:
            raise _refusal(error) from error


def timing_solver(solver: str) -> str:
    """The solver for published times: Gurobi's pip licence forbids publishing benchmarks."""
    return "gurobi" if solver == "gurobi" else "highs"


def solve(
    problem: cp.Problem,
    solver: str = "auto",
    deadline: Deadline | None = None,
    *,
    gap: float = WORKING_GAP,
    traced: bool = False,
) -> Outcome:
    check_solver(solver)
    deadline = deadline or Deadline()
    # CVXPY multiplies 0 by an infinite limit when it derives bounds for its own variables.
    with np.errstate(invalid="ignore"):
        data, chain, inverse = problem.get_problem_data(_MatrixReader())
    model = replace(data["matrices"], gap=gap)
    start = time.perf_counter()
    name, answer = _run(model, solver, deadline, traced)
    seconds = time.perf_counter() - start

    status: Any = answer.status
    if status in ("infeasible_or_unbounded", "unbounded"):
        # Solvers stop at an improving ray without showing that any point is feasible.
        plain = replace(model, c=np.zeros_like(model.c), P=None)
        status = _run(plain, solver, deadline, False)[1].status
        status = "unbounded" if status == "optimal" else status
        answer = replace(answer, point=None, bound=-math.inf)
    if status not in ("optimal", "time_limit", "infeasible", "unbounded"):
        raise SolverError(f"{name} stopped without an answer: {status}")

    sign = -1 if isinstance(problem.objective, cp.Maximize) else 1
    value, found = math.nan, answer.point is not None and status != "infeasible"
    for variable in problem.variables():
        variable.value = None
    if answer.point is not None and found:
        point = np.where(model.integer, answer.point.round(), answer.point)
        problem.unpack_results(point, chain, inverse)
        value = float(np.asarray(problem.objective.value))
    bound = sign * (math.inf if status == "infeasible" else answer.bound)
    trace = np.array([*answer.trace, (seconds, sign * value, sign * bound)]) * [1, sign, sign]
    return Outcome(
        status, found, value, bound, name, seconds, answer.iterations, answer.nodes, trace
    )


def _run(model: Matrices, solver: str, deadline: Deadline, traced: bool) -> tuple[str, Answer]:
    if solver != "highs":
        try:
            return "gurobi", drivers.run_gurobi(model, deadline, traced)
        except LicenceError as error:
            if solver == "gurobi":
                raise _refusal(error) from error
    if model.P is None and not model.cones:
        return "highs", drivers.run_highs(model, deadline, traced)
    if not model.integer.any():
        return "clarabel", drivers.run_clarabel(model, deadline, traced)
    if model.P is not None:
        raise SolverError("write an integer quadratic objective as a cone constraint")
    return "scip", drivers.run_scip(model, deadline, traced)


def _refusal(error: LicenceError) -> SolverError:
    return SolverError(f"Gurobi was asked for by name, but {error}. Use solver auto or highs.")


class _MatrixReader(ConicSolver):
    """Takes CVXPY's matrices out for the drivers, and their point back in."""

    MIP_CAPABLE = True
    BOUNDED_VARIABLES = True
    SUPPORTED_CONSTRAINTS: Any = (*ConicSolver.SUPPORTED_CONSTRAINTS, cp.SOC)
    MI_SUPPORTED_CONSTRAINTS = SUPPORTED_CONSTRAINTS

    def name(self) -> str:
        return "ROREPRO"

    def import_solver(self) -> None:
        """Each driver imports its own solver."""

    def supports_quad_obj(self) -> bool:
        return True

    def cite(self, data: Any) -> str:
        return ""

    def solve_via_data(self, *arguments: Any, **options: Any) -> None:
        raise SolverError("call rorepro.solving.backend.solve")

    def apply(self, problem: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        data, inverse = super().apply(problem)
        size, dims = len(data["c"]), data["dims"]
        lower, upper = (
            np.full(size, missing)
            if data[key] is None
            else np.where(np.isnan(data[key]), missing, data[key])
            for key, missing in (("lower_bounds", -np.inf), ("upper_bounds", np.inf))
        )
        binary = [index[0] for index in problem.x.boolean_idx]
        lower[binary], upper[binary] = np.maximum(lower[binary], 0), np.minimum(upper[binary], 1)
        integer = np.zeros(size, dtype=bool)
        integer[binary + [index[0] for index in problem.x.integer_idx]] = True
        data["matrices"] = Matrices(
            c=data["c"],
            offset=float(inverse["offset"]),
            P=data.get("P"),
            A=data["A"],
            b=data["b"],
            equalities=dims.zero,
            linear_rows=dims.zero + dims.nonneg,
            cones=list(dims.soc),
            lower=lower,
            upper=upper,
            integer=integer,
        )
        return data, inverse

    def invert(self, solution: Array, inverse_data: Any) -> Solution:
        return Solution(cp.OPTIMAL, 0.0, {inverse_data[self.VAR_ID]: solution}, {}, {})
