"""Amounts, units and names mean the same in every kind of file."""

import pytest

from rorepro.files.cells import FileError
from rorepro.files.portfolio_tables import read_estimates
from tests.files.writers import HEADER, KINDS, PROJECTS, WORKBOOKS, Runs, Styled, patch, read, save

AMOUNTS = [row[1:] for row in PROJECTS]
every_kind = pytest.mark.parametrize("kind", KINDS)
every_workbook = pytest.mark.parametrize("kind", WORKBOOKS)


def with_cost(cell):
    return [HEADER, PROJECTS[0], ["Roof", cell, 131, 212]]


def amounts_and_warnings(path, **options):
    table, said = read(path, **options)
    return table[HEADER[1:]].to_numpy().tolist(), said


@pytest.mark.parametrize(
    ("kind", "text"),
    [(kind, "83²") for kind in WORKBOOKS]
    + [
        ("csv", text)
        for text in ("83²", "¹83", "83₁", "83①", "8½", "83*", "83 (2)", "8$3", "8\n300")
    ],
)
def test_no_mark_becomes_a_digit(tmp_path, kind, text):
    with pytest.raises(FileError, match=r"row 3, column 'cost'.*not a number.*--skip 3"):
        read(save(tmp_path, kind, with_cost(text)))


@pytest.mark.parametrize("text", ["８３００", "8\xa0300", "8\u202f300 €", "SEK 8300", "＄8，300"])
def test_other_spellings_of_a_number_are_read(tmp_path, text):
    assert read(save(tmp_path, "csv", with_cost(text)))[0]["cost"]["Roof"] == 8300


@every_workbook
@pytest.mark.parametrize("cell", [Runs("90", " 830", struck=True), Runs("83", "2")])
def test_struck_or_raised_digits_do_not_join_the_amount(tmp_path, kind, cell):
    with pytest.raises(FileError, match=r"row 3, column 'cost'.*several styles"):
        read(save(tmp_path, kind, with_cost(cell)))


@every_workbook
def test_styles_do_no_harm_in_a_name_or_a_sign(tmp_path, kind):
    table, said = read(
        save(tmp_path, kind, [HEADER, [Runs("Hall 4 m", "2"), Runs("$", "8"), 1, 2]])
    )
    assert (table["cost"].to_dict(), said) == ({"Hall 4 m2": 8}, "")


@every_workbook
def test_a_struck_out_row_is_pointed_out(tmp_path, kind):
    assert (
        "'Roof' is hidden or struck"
        in read(save(tmp_path, kind, with_cost(Styled(83, struck=True))))[1]
    )
    assert read(save(tmp_path, kind, with_cost(Styled(83))))[1] == ""


@every_workbook
@pytest.mark.parametrize(
    ("cell", "is_scaled"),
    [
        (Styled(83_400, "#,##0,", "83"), True),
        (Styled(8_340_000, '0.0,,"m"', "8.3m"), True),
        (Styled(83_400, "#,##0", "83,400"), False),
        (Styled(83_400, "0.0E+00", "8.3E+04"), False),
    ],
)
def test_amounts_shown_in_thousands_are_read_in_full(tmp_path, kind, cell, is_scaled):
    table, said = read(save(tmp_path, kind, with_cost(cell)))
    assert (table["cost"]["Roof"], "shown in thousands" in said) == (cell.value, is_scaled)


@pytest.mark.parametrize(("stored", "asks"), [(0, True), (0, False), (83, True)])
def test_a_formulas_zero_is_refused_if_the_workbook_asks_to_be_calculated(tmp_path, stored, asks):
    path = save(tmp_path, "xlsx", with_cost(stored))
    patch(path, "xl/worksheets/sheet1.xml", rb'(<c r="B3"[^>]*>)', rb"\1<f>H1*2</f>")
    patch(path, "xl/workbook.xml", rb'fullCalcOnLoad="1"', b'fullCalcOnLoad="%d"' % asks)
    if asks and not stored:
        with pytest.raises(FileError, match=r"row 3, column 'cost'.*recalculate"):
            read(path)
    else:
        assert read(path)[0]["cost"]["Roof"] == stored


@pytest.mark.parametrize(
    ("kind", "notes"),
    [(kind, ("", "(P10)", "(P90)")) for kind in KINDS]
    + [
        ("csv", ("(2026 prices)", "(NPV at 8%)", "(NPV at 8 %)")),
        ("csv", ("", "[10th percentile]", "[plan B]")),
        ("csv", ("", "(10th %ile)", "(90th %-ile)")),
        ("csv", ("(a)", "(b)", "(c)")),
        ("csv", ("", "($, mill closed)", "($)")),
        ("csv", ("", "(FC k€)", "(Budget k€)")),
        ("csv", ("(£)", "(£) (a)", "(£) (b)")),
        ("csv", ("(FTE)", "(P10, $k)", "(P90) (USD '000)")),
        ("csv", ("($k)", "(€m)", "(EUR million)")),
    ],
)
def test_notes_in_headers_are_no_units_and_costs_may_have_their_own(tmp_path, kind, notes):
    header = ["Project", *map("{} {}".format, HEADER[1:], notes)]
    assert amounts_and_warnings(save(tmp_path, kind, [header, *PROJECTS])) == (AMOUNTS, "")


@pytest.mark.parametrize("place", ["in", "above", "below", "far above", "far below"])
@pytest.mark.parametrize(
    ("kind", "units", "problem"),
    [(kind, ["$k", "$k", "$k"], "") for kind in KINDS]
    + [(kind, ["$k", "$k", "%"], "holds percentages") for kind in KINDS]
    + [
        ("csv", ["days", "£000", "£'000"], ""),
        ("csv", ["$", "$k", "$m"], "mixed units: millions and thousands"),
        ("csv", ["$", "$", "$k"], "mixed units"),
        ("csv", ["$", "m", "b"], "mixed units: billions and millions"),
        ("csv", ["$", "mln", "bln"], "mixed units: billions and millions"),
        ("csv", ["RM", "RM k", "RM m"], "mixed units: millions and thousands"),
        ("csv", ["RM", "RM k", "RM k"], ""),
        ("csv", ["$", "SEK", "NOK"], "mixed units"),
        ("csv", ["$", "$", "% of cost"], "holds percentages"),
        ("csv", ["$k", "NPV at 8%", "NPV at 8%"], ""),
        ("csv", ["$k", "NPV at 8%", "%"], "holds percentages"),
        ("xlsx", ["2026 $k", "2026 $k", "2026 $m"], "mixed units"),
    ],
)
def test_units_count_in_above_or_below_the_header(tmp_path, kind, place, units, problem):
    top = {
        "in": [["project", *map("{} ({})".format, HEADER[1:], units)]],
        "above": [["Capital plan 2026, table 1", *units], HEADER],
        "below": [HEADER, ["", *units]],
        "far above": [["Unit", *units], ["", "P50", "P10", "P90"], HEADER],
        "far below": [HEADER, ["", "P50", "P10", "P90"], ["", *units]],
    }
    path = save(tmp_path, kind, top[place] + PROJECTS)
    if problem:
        with pytest.raises(FileError, match=problem):
            read(path)
    else:
        assert amounts_and_warnings(path) == (AMOUNTS, "")


@every_kind
@pytest.mark.parametrize(
    ("note", "unit", "differ"),
    [
        ("$k", "$m", True),
        ("$m", "$k", True),
        ("€", "$", True),
        ("$", "000", False),
        ("$k", "USD thousands", False),
    ],
)
def test_a_header_that_a_row_of_units_contradicts_is_pointed_out(
    tmp_path, kind, note, unit, differ
):
    header = ["project", "cost", f"low ({note})", f"high ({note})"]
    amounts, said = amounts_and_warnings(
        save(tmp_path, kind, [header, ["", "", unit, unit], *PROJECTS])
    )
    assert amounts == AMOUNTS
    assert ("names two units" in said and "--skip row=2" in said) if differ else not said


@pytest.mark.parametrize(
    "above", [["Rate", 8, "%"], ["", "Rate %", "8"], ["", "$500k", "$k", "$m"]]
)
def test_a_setting_above_the_header_is_no_row_of_units(tmp_path, above):
    assert amounts_and_warnings(save(tmp_path, "csv", [above, HEADER, *PROJECTS]))[0] == AMOUNTS


@every_kind
@pytest.mark.parametrize("row", [["Version", "", "B"], ["", "", "", "Figures in millions"]])
def test_a_row_that_only_looks_like_units_can_be_skipped(tmp_path, kind, row):
    path = save(tmp_path, kind, [row, ["project", "cost", "low (€)", "high (€)"], *PROJECTS])
    with pytest.raises(FileError, match=r"mixed units.*--skip row=1"):
        read(path)
    assert amounts_and_warnings(path, skip=["row=1"]) == (AMOUNTS, "")


@pytest.mark.parametrize(
    "row",
    [
        ["Owner", "Ann", "Margin %"],
        ["Unit", "Plant %"],
        ["Currency", "Discount rate (%)", "Tax rate (%)"],
        ["", "", "Inflation in % is left out"],
        ["", "", "Version", "B"],
    ],
)
def test_settings_further_above_the_header_are_no_units(tmp_path, row):
    rows = [row, ["", "P50", "P10", "P90"], HEADER]
    assert amounts_and_warnings(save(tmp_path, "csv", rows + PROJECTS)) == (AMOUNTS, "")


@every_kind
@pytest.mark.parametrize("row", [1, 2])
def test_a_title_or_a_blank_row_is_nothing_to_skip(tmp_path, kind, row):
    with pytest.raises(FileError, match=f"no row {row}"):
        read(save(tmp_path, kind, [["Capital plan"], [], HEADER, *PROJECTS]), skip=[row])


def test_a_project_named_like_a_currency_is_not_lost_in_silence(tmp_path):
    said = read(save(tmp_path, "csv", [HEADER, ["CAD", "tbd", "tbd", "tbd"], *PROJECTS]))[1]
    assert "'CAD' is read as a row of units" in said


@every_kind
@pytest.mark.parametrize(
    "row", [["Unit", *["1000 EUR"] * 3], ["", *["$1,000"] * 3], ["EUR", *["000"] * 3]]
)
def test_thousands_in_digits_are_units(tmp_path, kind, row):
    assert amounts_and_warnings(save(tmp_path, kind, [HEADER, row, *PROJECTS]))[0] == AMOUNTS
    mixed = [*row[:3], "$m"]
    for top in ([HEADER, mixed], [mixed, HEADER]):
        with pytest.raises(FileError, match="mixed units"):
            read(save(tmp_path, kind, top + PROJECTS))


@pytest.mark.parametrize(
    ("row", "count"), [(["Unit", 1000, 1000, 1000], 3), (["Price base", 2026, 2026, 2026], 4)]
)
def test_a_row_that_may_be_units_or_a_project_is_pointed_out(tmp_path, row, count):
    path = save(tmp_path, "csv", [HEADER, row, *PROJECTS])
    table, said = read(path)
    assert len(table) == count and "row of units" in said and "--skip 2 or --keep 2" in said
    assert amounts_and_warnings(path, keep=[2]) == ([row[1:], *AMOUNTS], "")
    assert amounts_and_warnings(path, skip=[2]) == (AMOUNTS, "")


@pytest.mark.parametrize("name", ["(new) Depot", "[A] Depot", "Unit (3) refit"])
def test_a_name_with_brackets_is_no_label_of_units(tmp_path, name):
    def table(cell):
        return read(save(tmp_path, "csv", [HEADER, [name, *[cell] * 3], *PROJECTS]))

    assert name in table(1000)[0].index and name in table("-")[0].index
    assert "has no amounts" in table("")[1]
    with pytest.raises(FileError, match="'tbc' is not a number"):
        table("tbc")


def test_a_first_project_is_never_taken_for_units(tmp_path):
    rows = [HEADER, ["Unit", 2020, 2030, 2090], *PROJECTS]
    assert len(read(save(tmp_path, "csv", rows))[0]) == 4
    with pytest.raises(FileError, match="not a number"):
        read(save(tmp_path, "csv", [HEADER, ["Unit", "$120k", "$95k", "$260k"], *PROJECTS]))


@every_kind
@pytest.mark.parametrize("style", ["Cost ({})", "Cost [FY{}, $k]", "cost_{}"])
def test_calendar_years_are_years(tmp_path, kind, style):
    header = ["Project", "NPV (at 8%)", style.format(2027), style.format(2026)]
    table, said = read(save(tmp_path, kind, [header, ["a", 9, 4, 3]]), read_estimates)
    assert (table.loc["a"].to_dict(), said) == ({"npv": 9, "cost_1": 3, "cost_2": 4}, "")


@pytest.mark.parametrize("style", ["Cost 20{}/{}", "Cost (20{}-20{})", "Cost FY{}/{}"])
def test_fiscal_years_are_years_if_none_is_missing(tmp_path, style):
    def table(later):
        header = ["Project", "NPV", style.format(later, later + 1), style.format(26, 27)]
        return read(save(tmp_path, "csv", [header, ["a", 9, 4, 3]]), read_estimates)[0]

    assert table(27).loc["a"].to_dict() == {"npv": 9, "cost_1": 3, "cost_2": 4}
    with pytest.raises(FileError, match=r"one for each year.*cost_N=HEADER\.$"):
        table(28)


@pytest.mark.parametrize(
    ("kind", "twin"),
    [(kind, "New\xa0roof") for kind in KINDS]
    + [("csv", twin) for twin in ("New  roof", "New\nroof", "New ro\xadof", "\u200eNew roof")],
)
def test_names_that_look_the_same_are_duplicates(tmp_path, kind, twin):
    with pytest.raises(FileError, match=r"duplicate of row 2.*--skip 3"):
        read(save(tmp_path, kind, [HEADER, ["New roof", 1, 2, 3], [twin, 4, 5, 9]]))


def test_names_that_differ_in_case_are_pointed_out(tmp_path):
    table, said = read(save(tmp_path, "csv", [HEADER, *PROJECTS, ["ROOF", 4, 5, 9]]))
    assert len(table) == 4 and "'ROOF' differs from an earlier name only in case" in said


@pytest.mark.parametrize("row", ["141,186,1,337", "1,141,186,337,", "141,186,337,5"])
@pytest.mark.parametrize("owner", ["", "Ann"])
def test_an_amount_split_by_a_comma_is_pointed_out(tmp_path, row, owner):
    text = f"project,cost,low,high,owner\na,12,9,26,{owner}\nb,{row}\nc,8,13,22,{owner}\n"
    (path := tmp_path / "p.csv").write_text(text)
    assert "row 3, column 'project': a comma may have split" in read(path)[1]


def test_a_column_of_numbers_is_no_split(tmp_path):
    rows = [[*HEADER, "year"], *([*row, 2027] for row in PROJECTS)]
    assert "split" not in read(save(tmp_path, "csv", rows))[1]


def test_a_point_before_three_digits_may_mark_thousands(tmp_path):
    path = save(tmp_path, "csv", [HEADER, ["a", "950", "1.200", "26.000"]])
    amounts, said = amounts_and_warnings(path)
    assert amounts == [[950, 1.2, 26]] and "--decimal" in said
    assert amounts_and_warnings(path, decimal=",") == ([[950, 1200, 26000]], "")
    assert read(save(tmp_path, "csv", [HEADER, ["a", "0.950", "1.200", "26.000"]]))[1] == ""


@every_kind
def test_low_above_high_is_pointed_out_and_can_be_swapped(tmp_path, kind):
    path = save(tmp_path, kind, [["project", "cost", "high", "low"], *PROJECTS])
    assert "is above high (--column" in read(path)[1]
    assert amounts_and_warnings(path, columns=["low=high", "high=low"]) == (AMOUNTS, "")


@pytest.mark.parametrize("start", ["<!DOCTYPE html>", "\ufeff\n<table>", "<?xml ", "MIME-Version"])
def test_a_web_page_saved_as_xls_is_named(tmp_path, start):
    (path := tmp_path / "p.xls").write_text(f"{start}<td>project</td>", encoding="utf-8")
    with pytest.raises(FileError, match="is a web page"):
        read(path)


@pytest.mark.parametrize("mark", ["¹", "²", "③", "ᵃ", "ᶜ", " 2)", " ($k) a)", " ($k)*", " ($k)²"])
def test_a_footnote_mark_is_no_part_of_a_header(tmp_path, mark):
    path = save(tmp_path, "csv", [["project", *(each + mark for each in HEADER[1:])], *PROJECTS])
    assert amounts_and_warnings(path) == (AMOUNTS, "")
    path = save(tmp_path, "csv", [["project", "npv", f"cost_1{mark}", f"cost_2{mark}"], *PROJECTS])
    assert read(path, read_estimates)[0].to_numpy().tolist() == AMOUNTS
