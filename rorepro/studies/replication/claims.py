"""The thesis's claims, in our words, each with the test that it must pass."""

from dataclasses import dataclass

from . import counterexamples as known
from .verdicts import Test, always, on_average, theorem, untestable


@dataclass(frozen=True)
class Claim:
    """`evidence` is the id of an exhibit, or a label on the corrections page."""

    text: str
    place: str
    test: Test
    evidence: str
    timed: bool = False


GAP = "the dual model's value differs from the exact worst case"
DOUBLE = "the promise is missed in over 2ε of 2,000 futures"
OVER_PLAIN = "the percent gain on the expected-value plan, in fresh futures"
OVER_NOMINAL = "the percent gain on nominal prices"

CLAIMS = [
    Claim(
        "Case 1 has an exact linear reformulation.",
        "Lemma 3.1, Theorem 3.2",
        theorem("gap, case 1", f"{GAP}, with three ranges"),
        "dual-exact",
    ),
    Claim(
        "Case 2's matrix is totally unimodular, so its dual model is exact.",
        "Lemma 3.4, Theorem 3.6",
        theorem("gap, case 2", GAP, known.dual_is_inexact),
        "lemma-3-4",
    ),
    Claim(
        "The multi-phase model has an exact reformulation in Case 1.",
        "Theorem 3.7",
        theorem("gap, case 1 in phases", f"{GAP}, with three phases"),
        "dual-exact",
    ),
    Claim(
        "The multi-phase model has an exact reformulation in Case 2.",
        "Theorem 3.8",
        theorem("gap, case 2 in phases", f"{GAP}, with three phases", known.dual_is_inexact),
        "lemma-3-4",
    ),
    Claim(
        "Model (3.14) is exact on the data of the experiments.",
        "Section 3.4",
        theorem("gap, recipe", f"{GAP}, on the thesis's recipe"),
        "dual-exact",
    ),
    Claim(
        "A well-chosen robust plan raises the 1st percentile of revenue.",
        "Section 3.4.2, Table 3.1",
        on_average("first gain", OVER_PLAIN, above=0),
        "table-3-1",
    ),
    Claim(
        "A well-chosen robust plan raises the 5th percentile of revenue.",
        "Section 3.4.2, Table 3.2",
        on_average("fifth gain", OVER_PLAIN, above=0),
        "table-3-2",
    ),
    Claim(
        "Budgets of uncertainty raise the 5th percentile above that of Γ = Γ_l = 0.",
        "Section 3.4.2, Table 3.2",
        on_average("gain on no budgets", "the best pair's percent gain, in fresh futures", above=0),
        "table-3-2",
    ),
    Claim(
        "The plans for (Γ, Γ_l) = (2, 1) and (3, 4) lower the downside risk.",
        "Section 3.4.2, Figure 3.1",
        on_average("fixed pairs gain", f"{OVER_PLAIN}, at the 5th percentile", above=0),
        "figure-3-1",
    ),
    Claim(
        "The protection costs little in mean revenue.",
        "Section 3.4.2, Table 3.3",
        on_average("mean loss", "the percent loss on the expected-value plan", below=5),
        "table-3-3",
    ),
    Claim(
        "Budgets of uncertainty above the number of funded projects change nothing.",
        "Section 3.4.2",
        theorem("changes past the funded", "raising such a budget lowers the optimum"),
        "table-3-1",
    ),
    Claim(
        "A budget of 500 funds four or five projects.",
        "Section 3.4.2",
        always("funds 4 or 5", "all 121 plans for ten projects fund four or five"),
        "table-3-1",
    ),
    Claim(
        "Simplex iterations peak at middle values of Γ_l.",
        "Section 3.4.2, Figures 3.2 and 3.3",
        on_average(
            "middle excess",
            "the count at Γ_l = 5 less the larger at 0 and 10, with Γ = 3",
            above=0,
            unit="iterations",
        ),
        "figure-3-2",
        timed=True,
    ),
    Claim(
        "Ranking by NPV finds the optimum more often than ranking by density.",
        "Abstract, Table 3.4",
        on_average("npv more often", "NPV's lead, in percent of the budget pairs", above=0),
        "table-3-4",
    ),
    Claim(
        "Ranking by NPV comes closer to the optimum than ranking by density.",
        "Sections 2.2 and 3.5",
        on_average("npv closer", "density's percent loss less NPV's", above=0),
        "table-3-4",
    ),
    Claim(
        "Both rankings perform well.",
        "Section 3.5, Table 3.4",
        on_average(
            "worse loss",
            "the worse one's percent loss (the limit is the thesis's largest)",
            below=6.32,
        ),
        "table-3-4",
    ),
    Claim(
        "The rankings change the spread of revenue more than its mean.",
        "Section 3.4.2, Table 3.5",
        on_average(
            "spread changes more", "the percent change in spread less that in the mean", above=0
        ),
        "table-3-5",
    ),
    Claim(
        "Model (4.4) solves faster than model (4.1).",
        "Section 4.1.3",
        always("(4.4) ahead", "it ends with a smaller gap, or the same gap sooner, on 16 projects"),
        "figure-4-1",
        timed=True,
    ),
    Claim(
        "After 100,000 seconds (4.4) has a gap of 0.13% and (4.1) one of 37.2%.",
        "Section 4.1.3",
        untestable("This needs the unpublished three-point data and CPLEX 12.1."),
        "figure-4-1",
    ),
    Claim(
        "The inner problems of robust selection are totally unimodular.",
        "Section 4.2.2",
        theorem(
            "gap, three points",
            f"{GAP}, with three-point estimates",
            known.three_points_are_inexact,
        ),
        "lemma-3-4",
    ),
    Claim(
        "The robust objective is close to the stochastic one.",
        "Section 4.3.2, Figure 4.3",
        on_average(
            "distance to stochastic", "Robust 1's percent distance from it, on 20 projects", below=5
        ),
        "figure-4-3",
    ),
    Claim(
        "The robust model solves faster than the stochastic one.",
        "Section 4.3.2",
        always("robust faster", "a solve of (4.8) takes less time than (4.4), on 20 projects"),
        "table-4-3",
        timed=True,
    ),
    Claim(
        "The three settings have expected NPVs of 66.75, 61.46 and 61.33 million.",
        "Tables 4.2 to 4.5",
        untestable("The pessimistic and optimistic estimates behind them are not published."),
        "table-4-2",
    ),
    Claim(
        "The pricing models (4.14) and (4.21) are exact.",
        "Sections 4.4.2 and 4.4.3",
        theorem("gap, three levels", f"{GAP}, with three levels", known.dual_is_inexact),
        "lemma-3-4",
    ),
    Claim(
        "Against one competitor, robust prices raise the low percentiles.",
        "Section 4.5.1",
        on_average("Section 4.5|1|5", f"{OVER_NOMINAL} at the 5th percentile", above=0),
        "table-4-e",
    ),
    Claim(
        "Against many competitors, robust prices raise the low percentiles.",
        "Section 4.5.2",
        on_average("Section 4.5|10|5", f"{OVER_NOMINAL} at the 5th percentile", above=0),
        "table-4-e",
    ),
    Claim(
        "Model (5.3) gives the exact Gaussian quantile.",
        "Theorem 5.1",
        theorem("quantile wrong", "the optimum's exact violation probability is not ε"),
        "figure-5-a",
    ),
    Claim(
        "The Gaussian Bernstein model is safe.",
        "Theorem 5.2",
        theorem("gaussian unsafe", "the exact violation probability exceeds ε"),
        "figure-5-a",
    ),
    Claim(
        "The θ iteration has its final plan after two steps.",
        "Section 5.2.1",
        always("two steps", "the second solve gives the last plan, on 100 projects"),
        "table-5-2",
    ),
    Claim(
        "The θ iteration ends at the global optimum.",
        "Section 5.2.1",
        always("iteration optimal", "it matches the proved optimum, on 100 projects"),
        "theta-iteration",
    ),
    Claim(
        "The θ iteration is faster than the nonlinear and piecewise models.",
        "Table 5.1",
        always("iteration fastest", "it is the fastest of the three, on 80 projects"),
        "table-5-1",
        timed=True,
    ),
    Claim(
        "The Bernstein objective is within 3% of the exact one.",
        "Table 5.2",
        always("within 3%", "the gap is at most 3%, on both 80 and 100 projects"),
        "table-5-2",
    ),
    Claim(
        "Formula (5.10) bounds the moment-generating function, so (5.14) is safe.",
        "Theorems 5.3 and 5.4",
        theorem("moments unsafe", DOUBLE, known.moment_bound_is_too_low),
        "theorem-5-3",
    ),
    Claim(
        "The realised tolerance is far below the model's.",
        "Section 5.2.3, Table 5.3",
        always("conservative", "ε_R is at most 0.01 when ε_M is 0.05"),
        "table-5-3",
    ),
    Claim(
        "A model tolerance of 0.3 gives a realised one within 0.05.",
        "Section 5.2.3, Table 5.3",
        always("realised at 0.3", "ε_R is at most 0.05 when ε_M is 0.3"),
        "table-5-a",
    ),
    Claim(
        "The moment-based least budget (5.18) keeps within its tolerance.",
        "Section 5.2.3, Table 5.4",
        theorem("printed budget unsafe", DOUBLE),
        "table-5-4",
    ),
    Claim(
        "Model (5.14) solves faster than Bertsimas and Sim's.",
        "Section 5.3.2, Table 5.5",
        always("faster per solve", "one of its MILPs takes less time, on 100 projects"),
        "table-5-5",
        timed=True,
    ),
    Claim(
        "It is also faster when both are solved as series of nominal problems.",
        "Section 5.3.2",
        always("faster on equal terms", "its whole search takes less time, on 100 projects"),
        "table-5-5",
        timed=True,
    ),
    Claim(
        "Its plans are of a quality comparable to Bertsimas and Sim's.",
        "Sections 5.3.2 and 5.6",
        on_average(
            "quality", "the percent distance between their 5th percentiles, as printed", below=2
        ),
        "figure-5-2",
    ),
    Claim(
        "Its plan dominates the nominal plan.",
        "Section 5.3.2, Figure 5.3",
        always("dominates nominal", "the printed model's best plan is no worse at any percentile"),
        "figure-5-3",
    ),
    Claim(
        "Five hundred values of θ give only two or three plans.",
        "Section 5.3.2",
        always("few plans", "the printed model gives at most three, on 100 projects"),
        "figure-5-4",
    ),
    Claim(
        "The formulas for correlated data are safe.",
        "Section 5.4",
        theorem("correlated unsafe", DOUBLE, lambda: known.twins_violation(0.01) > 0.01),
        "section-5-4",
    ),
    Claim(
        "The moment-based mixture model (5.32) is safe.",
        "Section 5.5.2",
        theorem("mixture unsafe", DOUBLE),
        "table-5-e",
    ),
    Claim(
        "The mixture model protects better than the nominal one.",
        "Figure 5.6",
        on_average("mixture gain", "the percent gain at the 5th percentile", above=0),
        "figure-5-6",
    ),
    Claim(
        "Two ranges protect better than one.",
        "Section 5.5.2, Figure 5.7",
        on_average(
            "two ranges gain",
            "the percent gain at the 5th percentile on one matched Gaussian",
            above=0,
        ),
        "figure-5-7",
    ),
]
