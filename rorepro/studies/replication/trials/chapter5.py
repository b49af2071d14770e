"""The trials of Chapter 5."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy.special import logsumexp
from scipy.stats import norm

from ....models.chance import thesis_routes
from ....models.chance.bernstein import coefficients, guarantee
from ....models.chance.best_plan import maximize_guarantee
from ....models.chance.quantile import equivalent_tolerance, maximize_quantile
from ....models.feasible import Knapsack, every_plan
from ....models.multirange.best_plan import maximize_worst_case_grid
from ....models.nominal import maximize_nominal
from ....models.result import plan_of
from ....solving.status import Array
from ...chapter5 import guarantees, least_budgets
from ...chapter5.guarantees import Instance, Recipe
from ...simulation import gain
from .trial import CONTROL, Numbers, Trial, under

EPSILON = 0.05
# Section 5.2.3's two plans have σ/μ near 0.12, which spreads from 5% up to this give.
FITTED_SPREAD = 0.18
# The budgets of Tables 5.3 and 5.4 determine these costs. The seventh is in no plan.
THESIS_COSTS = [95, 84, 104, 116, 115, 118, math.nan, 96, 115, 86]


def bernstein(trial: Trial) -> Numbers:
    """Section 5.2.1 and Table 5.2."""
    spreads = {"our recipe": 0.25, "fitted spreads": FITTED_SPREAD, CONTROL: 3}
    found: Numbers = {}
    for name, n in [*((each, 100) for each in spreads), ("our recipe", 80)]:
        instance = Recipe(trial.seed, spreads[name]).instance(n, trial.number)
        gaussian, nominal = instance.gaussian(), partial(maximize_nominal, plans=instance.plans)
        best = maximize_guarantee(gaussian, instance.plans, EPSILON)
        exact = guarantee(gaussian, plan_of(best), equivalent_tolerance(EPSILON))[0]
        stopped, solves = thesis_routes.theta_iteration(gaussian, EPSILON, nominal, "search")
        x = nominal(gaussian.mean) if name == CONTROL else plan_of(stopped)
        short, gap = -gain(guarantee(gaussian, x, EPSILON)[0], best.value), -gain(best.value, exact)
        # The last solve only repeats a plan.
        quantities = {"steps": solves - 1, "iteration short": short, "gap": gap}
        found = under(name, quantities) | {f"Table 5.2|{n}": gap} | found
    return found


def against_bertsimas_sim(trial: Trial) -> Numbers:
    """Section 5.3.2, on 100 projects. The thesis's plan is chosen by simulation, as it advises."""
    instance = Recipe(trial.seed).instance(100, trial.number)
    moments, plans, found = instance.moments(), instance.plans, dict[str, Any]()
    seen = guarantees.dropping_futures(moments, 2_000, trial.random("seen"))
    unseen = guarantees.dropping_futures(moments, 2_000, trial.random("unseen"))

    def percentiles(x: np.ndarray) -> Array:
        """The 1st to the 99th, each at the place before its number."""
        return np.sort(x @ unseen.T)[..., 20::20]

    nominal = maximize_nominal(moments.mean, plans)
    bold = maximize_nominal(moments.mean + moments.half_width, plans)
    # Γ in steps of a tenth of the funded projects. The figures' plan has 40%, as 40% fall.
    gammas = [round(k * nominal.sum() / 10) for k in range(11)]
    ranges = np.c_[moments.mean, moments.mean], np.c_[moments.half_width, moments.half_width]
    grid = maximize_worst_case_grid(*ranges, plans, gammas, [0])
    budgeted = np.array([plan_of(grid[gamma, 0]) for gamma in gammas])
    chosen = budgeted[guarantees.best_in_simulation(budgeted, seen)]
    plain, boldest, tuned, theirs, full = map(percentiles, (nominal, bold, chosen, *budgeted[4::6]))
    halfway = (plain[4] + tuned[4]) / 2

    def compared(ours: Array, theirs: Array) -> Numbers:
        return {
            "safest": gain(theirs[4], max(ours[4], plain[4])),
            "most conservative": -gain(theirs[94], min(ours[94], plain[94])),
            "beaten": 100 * (ours > theirs).mean(),
        }

    def explored(line: np.ndarray) -> Numbers:
        others = percentiles(line[(line != nominal).any(axis=1)])
        dominates, first = (others >= plain).all(axis=1).any(), (line[0] == nominal).all()
        return {"dominates": dominates, "distinct plans": len(line), "first is nominal": first}

    # The same ranges, with the greatest variance that they allow.
    widest = Instance(instance.table.assign(spread=2 * instance["spread"]), 1)
    readings = {"m = 1": (widest, 1), "m = 2": (instance, 1)}
    readings["m = 1, θ divided by 100"] = widest, 100
    for reading, (each, unit) in readings.items():
        line = guarantees.line_search_plans(each, EPSILON, unit)[0]
        ours = percentiles(line[guarantees.best_in_simulation(line, seen)])
        found |= under(reading, compared(ours, theirs) | explored(line))
        found[f"quality|{reading}"] = gain(ours[4], halfway)
        if unit > 1:
            found |= under("Γ covers all that are funded", compared(ours, full))
            found["gain of (5.14)"] = gain(ours[4], plain[4])
    found["gain of Bertsimas and Sim"] = gain(tuned[4], plain[4])
    thetas = thesis_routes.LINE_SEARCH[:50:4]
    corrected = np.unique(thesis_routes.at_thetas(moments, plans, EPSILON, thetas)[0], axis=0)
    # Each control puts another plan in the place of the one that its claim is about.
    control = compared(plain, boldest) | explored(corrected) | {"quality": gain(plain[4], halfway)}
    richer = percentiles(maximize_nominal(moments.mean, Knapsack(plans.A[0], 1.05 * plans.b[0])))
    control["most conservative"] = compared(plain, richer)["most conservative"]
    control["beaten"] = compared(boldest, theirs)["beaten"]
    return found | under(CONTROL, control | {"dominates": explored(bold[None])["dominates"]})


def tolerances(trial: Trial) -> Numbers:
    """Tables 5.3 and 5.4, by enumerating the plans of ten projects."""
    ours, narrow = (Recipe(trial.seed, k).instance(10, trial.number) for k in (0.25, FITTED_SPREAD))
    cost = np.where(np.isnan(THESIS_COSTS), narrow["cost"], THESIS_COSTS)
    fitted = narrow.table.assign(cost=cost, mean=narrow["mean"] / narrow["cost"] * cost)
    target, found = least_budgets.target_for(ours, 0.3), dict[str, Any]()
    readings = {
        "a target of 30% of the total mean": (ours, target),
        "a target of 60% of the total mean": (ours, 2 * target),
        "the thesis's costs, with fitted spreads and target": (replace(narrow, table=fitted), 925),
    }
    for k, other in ((0.05, equivalent_tolerance(EPSILON)), (0.3, 1)):
        for reading, given in readings.items():
            found[f"realised at {k}|{reading}"] = 100 * _realised(*given, k)
        found[f"realised at {k}|{CONTROL}"] = 100 * _realised(ours, target, other)
    for tolerance in least_budgets.GAUSSIAN_TOLERANCES:
        found[f"Table 5.3|{tolerance}"] = _realised(ours, target, tolerance)
    for tolerance in least_budgets.MOMENT_TOLERANCES:
        x, bounds = least_budgets.printed_budget(ours, target, tolerance)
        found[f"Table 5.4|{tolerance}"] = bounds["tight"]
        if tolerance == EPSILON:
            missed = 100 * guarantees.violation(ours.moments(), x, target, 2_000, trial.number)
            found |= under("as printed", {"(5.18) missed": missed, "ε_U": bounds["tight"]})
    return found


def _realised(instance: Instance, target: float, tolerance: float) -> float:
    """ε_R of the cheapest plan of (5.17) at this ε_M; NaN where no plan reaches the target."""
    plans, gaussian = every_plan(10)[1:], instance.gaussian()
    margin = (plans @ gaussian.mean - target) / np.sqrt(plans @ gaussian.std**2)
    reaching = margin >= math.sqrt(-2 * math.log(tolerance))
    cheapest = np.where(reaching, plans @ instance["cost"], np.inf).argmin()
    return float(norm.sf(margin[cheapest])) if reaching.any() else math.nan


def guarantees_kept(trial: Trial) -> Numbers:
    """How often each model's promise is broken, in percent, on 30 projects."""
    if not trial.is_one_in(4):
        return {}
    instance = Recipe(trial.seed).instance(30, trial.number)
    plans, gaussian, found = instance.plans, instance.gaussian(), _modified_coefficients(trial)
    printed = guarantees.solve_as_printed
    repaired = partial(printed, repaired=True)
    models: dict[str, tuple[Any, Any]] = {
        "(5.14) missed|as printed": (instance.moments(), printed),
        "(5.24) missed|as printed": (instance.correlated(True), printed),
        "(5.28) missed|as printed": (instance.correlated(False), printed),
        "(5.28) missed|with m = b": (instance.correlated(False), repaired),
        "(5.31) missed|as stated": (instance.mixture(True), maximize_guarantee),
        "(5.32) missed|as printed": (instance.mixture(False), printed),
        "(5.32) missed|with the missing factor of (5.10)": (instance.mixture(False), repaired),
    }
    for name, (model, solve) in models.items():
        best, futures = solve(model, plans, EPSILON), trial.future_seed("extensions")
        found[name] = 100 * guarantees.violation(model, plan_of(best), best.value, 2_000, futures)
    exact, safe = (f(gaussian, plans, EPSILON) for f in (maximize_quantile, maximize_guarantee))
    off = abs(guarantees.gaussian_violation(gaussian, exact.x, exact.value) - EPSILON)
    missed = guarantees.gaussian_violation(gaussian, safe.x, safe.value)
    return found | under(
        "as stated", {"(5.3) off": round(100 * off, 4), "(5.5) missed": 100 * missed}
    )


def _modified_coefficients(trial: Trial) -> Numbers:
    """The percent by which ten coefficients' sum misses -ln E exp(-θ total) / θ."""
    instance = Recipe(trial.seed).instance(10, trial.number)
    theta, linked = trial.random("θ").uniform(0.01, 0.1), instance.correlated(True)
    gaussian = instance.gaussian()
    moments = instance.moments()
    printed = guarantees.printed_model(linked)
    falls, worst, mean = every_plan(10) > 0, moments.worst, moments.mean.sum()
    totals = mean + np.where(falls, -worst.fall, worst.rise).sum(axis=1)
    chances = np.where(falls, worst.chance, 1 - worst.chance).prod(axis=1)
    cases = {
        "independent Gaussians": (gaussian, mean - theta / 2 * gaussian.std @ gaussian.std),
        "known moments, corrected": (moments, -logsumexp(-theta * totals, b=chances) / theta),
        "correlated Gaussians": (printed, mean - theta / 2 * linked.covariance.sum()),
    }
    off = {k: coefficients(model, 1 / theta).sum() - bound for k, (model, bound) in cases.items()}
    return {f"coefficients|{k}": round(100 * abs(each) / mean, 4) for k, each in off.items()}


def mixtures(trial: Trial) -> Numbers:
    """Section 5.5 on 30 projects: the search for θ, and two ranges against one."""
    instance, seed = Recipe(trial.seed).instance(30, trial.number), trial.future_seed("extensions")
    plans, mixture, found = instance.plans, instance.mixture(True), dict[str, float]()
    nominal = maximize_nominal(instance["mean"], plans)
    best = maximize_guarantee(mixture, plans, EPSILON).value
    printed = guarantees.thesis_theta_search(instance, mixture, EPSILON)
    wide = thesis_routes.neighbour_search(mixture, plans, EPSILON, np.geomspace(1e-4, 1, 30))
    reached = {"the printed start": printed.x, "a wider start": wide.x, CONTROL: nominal}
    for name, x in reached.items():
        found[f"search short|{name}"] = -gain(guarantee(mixture, x, EPSILON)[0], best)
    if not trial.is_one_in(4):
        return found
    for name, each in guarantees.range_gains(instance, EPSILON, 4_000, seed).items():
        found[f"two ranges gain|{name[0].lower()}{name[1:]}"] = each
    one = plan_of(maximize_guarantee(instance.spanning(), plans, EPSILON))
    totals = guarantees.totals(mixture, np.c_[nominal, one], 4_000, seed)
    return found | {f"two ranges gain|{CONTROL}": gain(*np.percentile(totals, 5, axis=0))}


TRIALS = (bernstein, against_bertsimas_sim, tolerances, guarantees_kept, mixtures)
