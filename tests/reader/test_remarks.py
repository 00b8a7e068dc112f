import pytest
from table_forms import reading, xlsx

from malariafit.tables.store import read_stored

TABLE = "Year,Cases\n2012,7\n"
UNDATED = "Region,Cases\nGreater Accra,7\n"


def doubt(content, place="Greater Accra", **options):
    (series,) = reading(content, place, **options).series
    assert series.values[2012].value in (7, 7000)
    return series.objection


@pytest.mark.parametrize(
    ("content", "options", "suggested"),
    [
        (f"Suspected malaria cases\n{TABLE}", {}, "unconfirmed cases"),
        (f"Malaria in children under five\n{TABLE}", {}, "only some people"),
        (xlsx(**{"Under 5": [["Year", "Cases"], [2012, 7]]}), {}, "only some people"),
        ("Year,Suspected cases,Confirmed cases <5\n2012,9,7\n", {"select": ("confirmed",)}, "only some people"),
        (f"Tuberculosis notifications\n{TABLE}", {}, "another disease"),
        (f"Region,Ashanti\n\n{TABLE}", {}, "another place"),
        (f"Western Region returns\n{TABLE}", {}, "another place"),
        (xlsx(Volta=[["Year", "Cases"], [2012, 7]]), {}, "another place"),
        (f"Returns for 2011\n{UNDATED}", {"year": 2012}, "another year"),
        (f"Returns, January to June 2012\n{UNDATED}", {"year": 2012}, "part of a year"),
        ("Year,Cases,Remarks\n2011,5,\n2012,7,Jan-Jun only\n", {}, "part of a year"),
        ("Year,Cases\n2011,5\n2012*,7\n* First half\n", {}, "part of a year"),
        (f"{TABLE}Note: 2012 is incomplete\n", {}, "part of a year"),
        ("Year,Cases,Type\n2011,5,Actual\n2012,7,Projected\n", {}, "a forecast"),
        ("Year,Cases\n2012,7*\n* Estimated\n", {}, "an estimate"),
        (f"{TABLE}Note: figures are in thousands\n", {}, "another unit"),
    ],
)
def test_words_around_a_value_cast_doubt_on_it_until_the_user_overrules_them(content, options, suggested):
    assert f"suggests {suggested}" in doubt(content, **options).reason
    assert doubt(content, **options, ignore_remarks=True) is None


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (f"Ghana Health Service\nCentral Medical Stores\n{TABLE}", {}),
        (f"Greater Accra and Volta offices: Greater Accra's returns\n{TABLE}", {}),
        (f"HIV, TB and malaria programme\n{TABLE}", {}),
        ("Suspected and confirmed malaria\nYear,Confirmed cases\n2012,7\n", {}),
        (f"Suspected malaria cases\n{TABLE}", {"select": ("Suspected malaria cases",)}),
        (f"January to December 2012\nPrinted 15 March 2013\n{UNDATED}", {"year": 2012}),
        ("Year,Cases\n2012,7\n2013*,3\n* January to June\n", {"year": 2012}),
        ("Year,Cases,Type\n2012,7,Actual\n2013,,Projected\n", {}),
        ("Projections\nYear,Population\n2012,7000\n", {}),
        (f"{TABLE}Note: figures are in thousands\n", {"unit": "thousands"}),
    ],
)
def test_harmless_words_cast_no_doubt(content, options):
    assert doubt(content, **options) is None


def test_a_region_is_told_from_one_whose_name_holds_its_own():
    assert doubt(f"Bono East Region\n{TABLE}", "Bono") is not None
    assert doubt(f"Bono East Region\n{TABLE}", "Bono East") is None
    assert doubt(f"Tema, Greater Accra Region\n{TABLE}", "Tema") is None
    assert doubt(f"Ghana Health Service, Volta Region\n{TABLE}", "Ghana") is not None


def test_add_writes_doubted_values_only_when_told_to(study, malariafit):
    (study / "sent.csv").write_text("Ashanti Region\nYear,Cases\n2012,810000\n")
    command, folder = ("add", "sent.csv", "--place", "Greater Accra"), study / "data/greater_accra"
    assert "--ignore-remarks" in malariafit(*command).err
    assert 2012 not in read_stored(folder, "Greater Accra").measures["cases"]
    malariafit(*command, "--ignore-remarks")
    assert read_stored(folder, "Greater Accra").measures["cases"][2012] == 810_000


def test_a_doubted_table_in_a_data_folder_gets_a_warning(tmp_path):
    (tmp_path / "cases.csv").write_text(f"Suspected malaria cases\n{TABLE}")
    assert "suggests unconfirmed cases" in read_stored(tmp_path, "Ghana").warnings[0]
