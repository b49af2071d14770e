"""One driver per solver, all reading the same matrices.

CVXPY's own interfaces hide what a proof needs: the bound, whether a time limit left an
incumbent, and why a licence failed. They also leave no way to trace or interrupt a solve.
"""

import functools
import math
import threading
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import scipy.sparse as sparse

from .status import WORKING_GAP, Array, Deadline, SolverError

FEASIBILITY = 1e-8
# On larger MILPs HiGHS can ignore its clock for minutes, so it gets a process that can be ended.
MOST_INTEGERS_IN_PROCESS = 8_000
GRACE_SECONDS = 4


@dataclass(frozen=True)
class Matrices:
    """Minimise z'Pz/2 + c'z + offset. Rows of b - Az are zero, then >= 0, then in cones."""

    c: Array
    offset: float
    P: Any
    A: Any
    b: Array
    equalities: int
    linear_rows: int
    cones: list[int]
    lower: Array
    upper: Array
    integer: np.ndarray
    gap: float = WORKING_GAP

    def cone_rows(self) -> list[range]:
        ends = self.linear_rows + np.cumsum(self.cones, dtype=int)
        return [range(end - size, end) for end, size in zip(ends, self.cones, strict=True)]


@dataclass(frozen=True)
class Answer:
    """A driver's report, for a minimisation. Trace rows are (seconds, value, bound)."""

    status: str
    point: Array | None
    bound: float
    iterations: int = 0
    nodes: int = 0
    trace: list[tuple[float, float, float]] = field(default_factory=list)


class LicenceError(SolverError):
    """gurobipy is missing, or its licence does not take the model."""


def run_highs(model: Matrices, deadline: Deadline, traced: bool) -> Answer:
    if model.integer.sum() <= MOST_INTEGERS_IN_PROCESS:
        return _run_highs_here(model, deadline.remaining, traced)
    from joblib.externals.loky import ProcessPoolExecutor

    pool, seconds = ProcessPoolExecutor(1), deadline.remaining
    try:
        patience = None if seconds == math.inf else seconds + GRACE_SECONDS
        return pool.submit(_run_highs_here, model, seconds, traced).result(patience)
    except TimeoutError:
        return Answer("time_limit", None, -math.inf)
    finally:
        pool.shutdown(kill_workers=True)


def _run_highs_here(model: Matrices, seconds: float, traced: bool) -> Answer:
    import highspy

    highs: Any = highspy.Highs()
    mixed = bool(model.integer.any())
    A = model.A.tocsc()
    longest_row = np.bincount(A.indices).max(initial=0)
    options = {
        "output_flag": False,
        "mip_rel_gap": model.gap,
        "mip_abs_gap": 1e-8,
        "mip_feasibility_tolerance": FEASIBILITY,
        "time_limit": float(seconds),
        # Presolve does not look at the clock, and takes seconds on a row of a thousand entries.
        "presolve": "off" if mixed and seconds < (longest_row / 500) ** 2 else "on",
    }
    for name, value in options.items():
        if highs.setOptionValue(name, value) == highspy.HighsStatus.kError:
            raise SolverError(f"HiGHS refused the option {name}={value}")
    row_lower = np.where(np.arange(len(model.b)) < model.equalities, model.b, -np.inf)
    sizes, limits = (A.shape[1], A.shape[0], A.nnz), (model.lower, model.upper, row_lower, model.b)
    layout = int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize)
    entries = A.indptr, A.indices, A.data, model.integer.astype(np.int32)
    if (
        highs.passModel(*sizes, *layout, model.offset, model.c, *limits, *entries)
        == highspy.HighsStatus.kError
    ):
        raise SolverError("HiGHS refused the model: its numbers may span too wide a range")
    trace: list[tuple[float, float, float]] = []
    cancelled, finished = threading.Event(), threading.Event()

    def watch(event: Any) -> None:
        if traced and mixed:
            seen = event.data_out
            trace.append((seen.running_time, seen.mip_primal_bound, seen.mip_dual_bound))
        if cancelled.is_set():
            event.interrupt()

    def run() -> None:
        try:
            highs.run()
        finally:
            finished.set()

    (highs.cbMipInterrupt if mixed else highs.cbSimplexInterrupt).subscribe(watch)
    # Python sees Ctrl-C only in the main thread, so that thread must stay out of HiGHS.
    worker = threading.Thread(target=run)
    worker.start()
    try:
        while not finished.wait(0.1):
            pass
    finally:
        cancelled.set()
        worker.join()

    name, info = highs.getModelStatus().name, highs.getInfo()
    status = {
        "kOptimal": "optimal",
        "kTimeLimit": "time_limit",
        "kInfeasible": "infeasible",
        "kUnbounded": "unbounded",
        "kUnboundedOrInfeasible": "infeasible_or_unbounded",
    }.get(name, name)
    found = info.primal_solution_status == int(highspy.SolutionStatus.kSolutionStatusFeasible)
    linear_bound = info.objective_function_value if status == "optimal" else -math.inf
    return Answer(
        status,
        np.array(highs.getSolution().col_value) if found else None,
        info.mip_dual_bound if mixed else linear_bound,
        max(info.simplex_iteration_count, 0),
        max(info.mip_node_count, 0),
        trace,
    )


@functools.cache
def _gurobi_environment(gurobipy: Any) -> Any:
    return gurobipy.Env(params={"OutputFlag": 0})


def start_gurobi() -> tuple[Any, Any]:
    """The gurobipy module and a silent environment."""
    try:
        import gurobipy
    except ImportError as error:
        raise LicenceError("gurobipy is not installed") from error
    try:
        return gurobipy, _gurobi_environment(gurobipy)
    except gurobipy.GurobiError as error:
        raise LicenceError(f"its licence is missing or expired ({error})") from error


def run_gurobi(model: Matrices, deadline: Deadline, traced: bool) -> Answer:
    gurobipy, environment = start_gurobi()
    codes = gurobipy.GRB
    trace: list[tuple[float, float, float]] = []

    def watch(running: Any, where: int) -> None:
        if where == codes.Callback.MIP:
            asked = (codes.Callback.RUNTIME, codes.Callback.MIP_OBJBST, codes.Callback.MIP_OBJBND)
            seconds, value, bound = (running.cbGet(what) for what in asked)
            trace.append((seconds, value, bound))

    with gurobipy.Model(env=environment) as gurobi:
        gurobi.Params.MIPGap = model.gap
        gurobi.Params.IntFeasTol = gurobi.Params.FeasibilityTol = FEASIBILITY
        gurobi.Params.BarConvTol = 1e-11
        gurobi.Params.TimeLimit = min(deadline.remaining, codes.INFINITY)
        kinds = np.where(model.integer, "I", "C")
        z = gurobi.addMVar(len(model.c), lb=model.lower, ub=model.upper, vtype=kinds)
        A, rows = model.A.tocsr(), model.linear_rows
        senses = np.where(np.arange(rows) < model.equalities, "=", "<")
        gurobi.addMConstr(A[:rows], z, senses, model.b[:rows])
        for cone in model.cone_rows():
            slack = gurobi.addMVar(len(cone), lb=np.r_[0.0, np.full(len(cone) - 1, -np.inf)])
            gurobi.addConstr(A[list(cone)] @ z + slack == model.b[cone])
            gurobi.addConstr(slack[1:] @ slack[1:] <= slack[0] * slack[0])
        half = None if model.P is None else model.P / 2
        gurobi.setMObjective(half, model.c, model.offset, z, z, z)
        try:
            gurobi.optimize(watch if traced else None)
        except gurobipy.GurobiError as error:
            if error.errno in (10009, 10010):
                raise LicenceError(f"its licence does not take this model ({error})") from error
            raise SolverError(f"Gurobi failed: {error}") from error
        if gurobi.Status == codes.INTERRUPTED:
            raise KeyboardInterrupt
        status = {
            codes.OPTIMAL: "optimal",
            codes.TIME_LIMIT: "time_limit",
            codes.INFEASIBLE: "infeasible",
            codes.UNBOUNDED: "unbounded",
            codes.INF_OR_UNBD: "infeasible_or_unbounded",
        }.get(gurobi.Status, f"status {gurobi.Status}")
        if gurobi.IsMIP:
            bound = getattr(gurobi, "ObjBound", -math.inf)
        else:
            bound = gurobi.ObjVal if status == "optimal" else -math.inf
        return Answer(
            status,
            np.array(z.X) if gurobi.SolCount else None,
            bound if bound > -codes.INFINITY else -math.inf,
            int(gurobi.IterCount),
            int(gurobi.NodeCount),
            trace,
        )


def run_clarabel(model: Matrices, deadline: Deadline, traced: bool) -> Answer:
    import clarabel

    size = len(model.c)
    identity = sparse.identity(size, format="csr")
    above, below = np.isfinite(model.lower), np.isfinite(model.upper)
    A = sparse.vstack([model.A, -identity[above], identity[below]], format="csc")
    b = np.r_[model.b, -model.lower[above], model.upper[below]]
    cones = [
        clarabel.ZeroConeT(model.equalities),
        clarabel.NonnegativeConeT(model.linear_rows - model.equalities),
        *map(clarabel.SecondOrderConeT, model.cones),
        clarabel.NonnegativeConeT(int(above.sum() + below.sum())),
    ]
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.tol_gap_abs = settings.tol_gap_rel = 1e-10
    # Short of that accuracy, "almost solved" still means well within this package's gap.
    settings.reduced_tol_gap_abs = settings.reduced_tol_gap_rel = settings.reduced_tol_feas = 1e-7
    settings.time_limit = deadline.remaining
    P = sparse.csc_matrix((size, size)) if model.P is None else sparse.triu(model.P, format="csc")
    found = clarabel.DefaultSolver(P, model.c, A, b, cones, settings).solve()
    status = {
        "Solved": "optimal",
        "AlmostSolved": "optimal",
        "MaxTime": "time_limit",
        "PrimalInfeasible": "infeasible",
        "DualInfeasible": "infeasible_or_unbounded",
    }.get(str(found.status), str(found.status))
    if status != "optimal":
        # An interior point stopped early need not be feasible.
        return Answer("time_limit" if deadline.passed else status, None, -math.inf)
    return Answer(status, np.array(found.x), found.obj_val_dual + model.offset, found.iterations)


def new_scip(deadline: Deadline) -> Any:
    """A silent SCIP model with this package's gap and the time that is left."""
    import pyscipopt

    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.setParam("limits/gap", WORKING_GAP / 2)
    scip.setParam("limits/time", min(deadline.remaining, 1e9))
    return scip


def finish_scip(scip: Any, variables: list[Any]) -> Answer:
    """Solve a SCIP minimisation and read its answer."""
    scip.optimize()
    name = scip.getStatus()
    if name == "userinterrupt":
        raise KeyboardInterrupt
    renamed = {
        "gaplimit": "optimal",
        "timelimit": "time_limit",
        "inforunbd": "infeasible_or_unbounded",
    }
    bound = scip.getDualbound()
    return Answer(
        renamed.get(name, name),
        np.array([scip.getVal(each) for each in variables]) if scip.getNSols() else None,
        -math.inf if scip.isInfinity(-bound) else bound,
        scip.getNLPIterations(),
        scip.getNNodes(),
    )


def run_scip(model: Matrices, deadline: Deadline, traced: bool) -> Answer:
    from pyscipopt import quicksum

    scip, A = new_scip(deadline), model.A.tocsr()
    z = [
        scip.addVar(vtype="I" if whole else "C", lb=max(low, -1e20), ub=min(high, 1e20))
        for whole, low, high in zip(model.integer, model.lower, model.upper, strict=True)
    ]

    def slack(row: int) -> Any:
        entries = range(A.indptr[row], A.indptr[row + 1])
        return model.b[row] - quicksum(A.data[k] * z[A.indices[k]] for k in entries)

    for row in range(model.linear_rows):
        scip.addCons(slack(row) == 0 if row < model.equalities else slack(row) >= 0)
    for cone in model.cone_rows():
        sides = [scip.addVar(lb=0 if row == cone.start else None) for row in cone]
        for side, row in zip(sides, cone, strict=True):
            scip.addCons(side == slack(row))
        scip.addCons(quicksum(side * side for side in sides[1:]) <= sides[0] * sides[0])
    scip.setObjective(model.offset + quicksum(c * v for c, v in zip(model.c, z, strict=True)))
    return finish_scip(scip, z)
