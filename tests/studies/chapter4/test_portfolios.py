import numpy as np
import pytest

import rorepro as ro
from rorepro.files.cells import FileError
from rorepro.studies.chapter4 import budgeting
from rorepro.studies.chapter4.portfolios import Spreads, read_portfolio, synthetic_portfolio
from tests.conftest import ROOT
from tests.reference import binary_plans, worst_values

LOGOS = """<Logos><Sets><investments>a, b</investments><time_periods>1,2</time_periods></Sets>
<Parameters><net_present_values>5 -1</net_present_values><costs>1 2 3 4</costs>
<available_capitals>9 9</available_capitals></Parameters>
<Settings><mandatory>b</mandatory><sense>maximize</sense></Settings></Logos>"""
pytestmark = pytest.mark.filterwarnings("ignore:.*(single estimates|gives no risk|no budget_prob)")


def read(folder, name, text):
    (folder / name).write_text(text)
    return read_portfolio(folder / name, Spreads(0.5, 0.1, 0.5))


@pytest.mark.parametrize(
    ("name", "answer"),
    [
        ("test_EE_41_projects", 71_711_324.22),
        ("test_variation", 2.589183),
        ("test_mandated", 37.13),
        ("test_dkp", 4.388),
        ("test_skp_scenarios", 105.628),
    ],
)
def test_the_published_answers_of_koc_et_al(outside_data, name, answer):
    portfolio = read_portfolio(outside_data / "koc" / f"{name}.xml", Spreads(1, 0, 0))
    result = ro.prioritize(*budgeting.scenario_arrays(portfolio), solver="highs")
    assert (result.status, result.value) == ("optimal", pytest.approx(answer, rel=1e-6))


def test_the_real_projects_as_a_table_and_as_xml_agree(outside_data):
    files = ("projects41_usd.csv", "test_EE_41_projects.xml")
    table, xml = (read_portfolio(outside_data / "koc" / name, Spreads()) for name in files)
    for part in ("npv", "cost", "group", "budgets", "chances"):
        assert getattr(table, part) == pytest.approx(getattr(xml, part))


def test_single_estimates_take_their_spreads_and_a_loss_grows_when_pessimistic(tmp_path):
    text = "Project;NPV;Cost Y1;Cost Y2;Mandatory\na;5;1;2;no\nb;-1;3;4;Yes\n"
    for portfolio in (read(tmp_path, "p.csv", text), read(tmp_path, "p.xml", LOGOS)):
        assert portfolio.npv.T.tolist() == [[4.5, 5, 5.5], [-1.5, -1, -0.5]]
        assert portfolio.cost[:, 1, 1].tolist() == [6, 4, 2]
        assert portfolio.mandatory.tolist() == [1]


def test_three_point_tables_are_read_whole():
    stored = next((ROOT / "data" / "instances").glob("portfolio-*.csv"))
    read_back, made = (
        read_portfolio(stored, Spreads(0, 0, 0)),
        synthetic_portfolio(41, Spreads(), 2012),
    )
    for part in ("npv", "cost", "group"):
        assert (getattr(read_back, part) == getattr(made, part)).all()


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("p.xml", '<!DOCTYPE a [<!ENTITY b "c">]>' + LOGOS, "entity declarations"),
        ("p.xml", LOGOS.replace("a, b", "b, b"), "repeats 'b'"),
        ("p.xml", LOGOS.replace("<Sets>", "<Sets><costsX/>"), "unknown 'costsx'"),
        ("p.xml", LOGOS[:-3], "not valid XML"),
        ("p.xml", LOGOS.replace("1 2 3 4", "1 2 3"), "costs: expected 4 numbers"),
        ("p.xml", LOGOS.replace(">b<", ">c<"), "'c' is not among"),
        ("p.xml", LOGOS.replace("<Sets>", "<Sets><options>1</options>"), "Sets/options"),
        ("p.xml", LOGOS.replace("<sense>maximize</sense>", ""), "sense.*minimised"),
        ("p.xml", LOGOS.replace("<Sets>", "<Economics/><Sets>"), "Economics.*cash flows"),
        ("p.xml", LOGOS.replace("<Sets>", "<ExternalConstraints/><Sets>"), "outside module"),
        ("p.xml", LOGOS.replace("<sense>", "<upperBounds>2</upperBounds><sense>"), "bounds other"),
        (
            "p.xml",
            LOGOS.replace("<sense>", "<problem_type>cvarskp</problem_type><sense>"),
            "at-risk",
        ),
        ("p.xml", LOGOS.replace("<costs>", '<costs index="resources">'), "indexed by resources"),
        ("p.csv", "project,npv,cost,cost_1,cost_2\na,1,9,1,1\n", "one for each year"),
        ("p.csv", "project,npv,cost_1,cost_3\na,1,1,1\n", "cost_1, cost_2"),
        ("p.csv", "project,npv,cost,npv_optimistic\na,1,1,2\n", "both its extreme"),
        (
            "p.csv",
            "project,npv,cost,npv_optimistic,npv_pessimistic\na,1,1,0,2\n",
            "row 2, column 'npv'",
        ),
        ("p.csv", "project,npv,cost,risk\na,1,1,high\n", "row 2, column 'risk'"),
    ],
)
def test_bad_files_name_the_place_and_the_cause(tmp_path, name, text, message):
    with pytest.raises(FileError, match=message):
        read(tmp_path, name, text)


def test_the_rule_gives_the_printed_budgets_but_for_one():
    portfolio = synthetic_portfolio(41, Spreads(), 2012)
    printed = budgeting.uncertainty_budgets(portfolio)[["Robust 1", "Robust 2"]]
    differs = (budgeting.budgets_from_probabilities(portfolio, printed) != printed).stack()
    assert list(differs.index[differs]) == [("Cost", "Γ", "low", "Robust 1")]


@pytest.mark.parametrize("name", ["Nominal", "Robust 1", "Robust 2"])
def test_robust_selection_matches_enumeration(solver, name):
    portfolio = synthetic_portfolio(7, Spreads(), 1).with_budgets([6e5, 1.2e6], [])
    setting = budgeting.uncertainty_budgets(portfolio)[name]
    npv_low, npv_gamma, cost_low, cost_gamma = setting.to_numpy().reshape(4, 2)
    plans, (worst, likely, best) = binary_plans(np.zeros(7), 0), portfolio.npv
    ranges = np.c_[likely, best], np.c_[likely - worst, best - likely], np.c_[npv_low, [7, 7]]
    values = worst_values(plans, *ranges, npv_gamma, portfolio.group)
    costs = [
        worst_values(
            *(
                plans,
                np.c_[middle, high],
                np.c_[middle - low, high - middle],
                np.c_[cost_low, [0, 0]],
            ),
            *(cost_gamma, portfolio.group),
            at_least=True,
            as_cost=True,
        )
        for high, middle, low in portfolio.cost.transpose(1, 0, 2)
    ]
    optima = [values[np.max(costs, axis=0) <= budget].max() for budget in (6e5, 1.2e6)]
    assert budgeting.exact_results(portfolio, setting, solver)["exact"].tolist() == pytest.approx(
        optima
    )
    duals = [
        budgeting.dual_results(portfolio, setting, solver, each)["objective"]
        for each in (False, True)
    ]
    assert duals[0].tolist() == pytest.approx(duals[1].tolist())
    assert (duals[0] <= np.array(optima) * (1 + 1e-6)).all()


def test_simulated_futures_agree_with_the_scenarios():
    portfolio = synthetic_portfolio(8, Spreads(), 3)
    ranked = ro.prioritize(*budgeting.scenario_arrays(portfolio))
    everything = {"All": np.ones((10, 8))}
    scores = budgeting.score_policies(portfolio, everything, ranked.order, 20_000, 0).set_index(
        ["Futures", "Plan"]
    )
    listed = scores.loc["Groups move as one", "List, on actual costs"]
    assert abs(listed["Mean NPV"] - ranked.value) < 2 * listed["±"]
    assert listed["Overruns (%)"] == 0
    assert scores["Overruns (%)"]["Independent", "All"] > 90


def test_logos_takes_spaces_in_names_plain_bounds_and_uncertain_npvs(tmp_path):
    settings = "<problem_type>SingleKnapsack</problem_type><upperBounds>1, 1</upperBounds><sense>"
    uncertain = """<Uncertainties><net_present_values><probabilities>0.25 0.75</probabilities>
        <scenarios>-8 0 4 2</scenarios></net_present_values></Uncertainties><Settings>"""
    text = LOGOS.replace("a, b", "a, new roof").replace(">b<", ">new roof<")
    portfolio = read(
        tmp_path, "p.xml", text.replace("<sense>", settings).replace("<Settings>", uncertain)
    )
    assert (list(portfolio.names), list(portfolio.mandatory)) == (["a", "new roof"], [1])
    assert ro.prioritize(*budgeting.scenario_arrays(portfolio)).value == pytest.approx(0.75 * 6)


def test_messages_name_the_notebooks_parameters_and_those_settle_them(tmp_path):
    text = "project,value,cost\na,9,4\nSubtotal,8,3\nb,5,2\nHeading,,\n"
    (path := tmp_path / "p.csv").write_text(text)
    with pytest.raises(FileError, match="-p columns npv=HEADER"):
        read_portfolio(path, Spreads())
    with pytest.raises(FileError, match="-p skip 3 or -p keep 3"):
        read_portfolio(path, Spreads(), columns=["npv=value"])
    with pytest.warns(UserWarning, match="no amounts.*-p skip 5"):
        portfolio = read_portfolio(path, Spreads(), columns=["npv=value"], skip=["3"])
    assert list(portfolio.names) == ["a", "b"]


def test_a_logos_file_takes_no_choices_of_rows(tmp_path):
    (path := tmp_path / "p.xml").write_text(LOGOS)
    with pytest.raises(FileError, match="is no table"):
        read_portfolio(path, Spreads(), skip=["a"])


def test_the_decimal_mark_and_the_code_page_can_be_given(tmp_path):
    (path := tmp_path / "p.csv").write_text("project;npv;cost\nŞile;1.200;4", encoding="cp1254")
    with pytest.raises(FileError, match=r"ambiguous.*use -p decimal"):
        read_portfolio(path, Spreads(), encoding="cp1254")
    with pytest.raises(FileError, match="a point or a comma"):
        read_portfolio(path, Spreads(), encoding="cp1254", decimal="comma")
    portfolio = read_portfolio(path, Spreads(), encoding="cp1254", decimal=",")
    assert (list(portfolio.names), portfolio.npv[1, 0]) == (["Şile"], 1200)
