"""From one file of districts to a batch, with no YAML edited by hand."""

import json

import pytest
from conftest import ROOT
from table_forms import keep_the_pipeline_as_it_is, surveys

from malariafit.base.settings import read_yaml
from malariafit.study.batches.batch_config import BATCHES
from malariafit.tables.last_addition import last_addition
from malariafit.tables.store import places_in, read_stored

DISTRICTS = ROOT / "tests/files/exports/batch_upa_name.csv"
ENTRY = {"data": "data/districts", "model": "griffin", "observed": ["cases"], "pool": True, "automatic": True}
ENTRY |= {"one_health_system": True}


@pytest.fixture
def add(tmp_path, malariafit, monkeypatch):
    """Add a table, whose lines are separated by |, to the batch of an empty study."""
    monkeypatch.chdir(tmp_path)
    malariafit("init", "--empty", ".")
    keep_the_pipeline_as_it_is(monkeypatch)

    def call(table, *options):
        (tmp_path / "sent.csv").write_text(table.replace("|", "\n") + "\n", "utf-8")
        return malariafit("add", "sent.csv", "--batch", "districts", *options)

    return call


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "data/districts"


def entry(study):
    return read_yaml(study / BATCHES)["batches"]["districts"]


def snapshot(study):
    return {path: path.read_bytes() for part in ("data", "configs") for path in (study / part).rglob("*.*")}


def test_further_files_bring_surveys_and_a_new_year_and_the_entry_follows(add, folder, tmp_path):
    result = add(DISTRICTS.read_text())
    assert "Next, run `malariafit run districts`" in result.err and "Warning" not in result.err
    assert entry(tmp_path) == ENTRY
    add("District,Year,Method,Prevalence (%)|TAMSA,2021,Slide,12|TAMSA,2021,RDT,20|Orrin,2021,Slide,30")
    assert entry(tmp_path) == ENTRY | {"observed": ["cases", "prevalence"]}
    add("District,Year,Cases|Tamsa,2023,930|Orrin,2023,940")
    assert places_in(folder) == ["Orrin", "Tamsa"]
    stored = read_stored(folder, "Tamsa")
    assert (stored.measures["cases"], stored.warnings) == ({2020: 900, 2021: 910, 2022: 920, 2023: 930}, [])
    assert {survey[6]: survey[2] for survey in surveys(stored)} == {"slide": 0.12, "rapid": 0.2}
    assert [change["value"] for change in last_addition(folder, "Orrin")["changes"]] == [940]


def test_a_dry_run_and_a_repeat_change_nothing_and_a_revision_needs_replace(add, folder, tmp_path):
    before = snapshot(tmp_path)
    assert "Tamsa: 6 new" in add(DISTRICTS.read_text(), "--dry-run").out and snapshot(tmp_path) == before
    add(DISTRICTS.read_text())
    before, revised = snapshot(tmp_path), "District,Year,Cases|Tamsa,2020,950|Orrin,2020,900"
    assert "900 -> 950 (not replaced)" in add(revised).out and snapshot(tmp_path) == before
    add(revised, "--replace")
    assert [read_stored(folder, place).measures["cases"][2020] for place in ("Tamsa", "Orrin")] == [950, 900]


def test_places_that_cannot_be_taken_are_listed_with_each_cause_once(add, folder):
    rows = "Tamsa,2020,900,1|Orrin,2020,-4,1|Belar,2020,-17,1|Dorn,2020,5,60|=Kest,2020,800,2"
    result = add(f"District,Year,Cases,Deaths|{rows}")
    assert result.status == 0 and places_in(folder) == ["=Kest", "Tamsa"]
    assert "\n'=Kest," in (folder / "cases.csv").read_text()
    assert result.err.count("is negative") == 1 and "Likewise for 'Belar'" in result.err
    assert "Not taken: Dorn: deaths are above cases" in result.err
    assert add("District,Year,Cases|Orrin,2020,-4|Belar,2020,-5").status == 2


@pytest.mark.parametrize(
    ("table", "places"),
    [
        ("Place,Year,Cases|Tamsa,2020,100|Orrin,2020,200|Belar,2020,400|Velora,2020,700", ["Belar", "Orrin", "Tamsa"]),
        ("Region,District,Year,Cases|Velora,,2020,300|Velora,Tamsa,2020,100|Velora,Orrin,2020,200", ["Orrin", "Tamsa"]),
        (
            "Country,Survey,Characteristic,Malaria prevalence according to RDT|Velora,2021 MIS,Total,9"
            "|Velora,2021 MIS,Region : North,8|Velora,2021 MIS,Region : ..Tamsa,7|Velora,2021 MIS,Region : South,6",
            ["South", "Tamsa"],
        ),
    ],
)
def test_a_place_that_holds_others_is_never_taken_beside_them(add, folder, table, places):
    assert "counted twice" in add(table).err
    assert places_in(folder) == places


def test_regions_of_different_surveys_are_said_to_overlap_perhaps(add):
    rows = "Velora,2015 MIS,Region : North,9|Velora,2015 MIS,Region : South,8|Velora,2021 MIS,Region : Coast,7"
    result = add(f"Country,Survey,Characteristic,Malaria prevalence according to RDT|{rows}")
    assert result.err.count("shares no survey") == 1 and "Coast shares no survey with North" in result.err


def test_clinics_are_summed_to_their_districts_and_the_options_are_remembered(add, folder):
    table = "District,Facility,Year,Visa|Tamsa,Hill,{0},10|Tamsa,Lake,{0},20|Orrin,Ford,{0},40"
    add(table.format(2020), "--sum-parts", "--column", "Visa=cases")
    add(table.format(2021))
    found = {place: read_stored(folder, place).measures["cases"] for place in places_in(folder)}
    assert found == {"Tamsa": {2020: 30, 2021: 30}, "Orrin": {2020: 40, 2021: 40}}


def test_a_later_file_makes_no_place_of_a_misspelling_or_of_a_population_alone(add, folder):
    add(DISTRICTS.read_text())
    table = "District,Year,Population|Tamsa,2023,51500|Orin,2023,51600|Belar,2023,9000"
    result = add(table)
    assert '--place "Orrin" --also "Orin"' in result.err and "Belar: It is not in the batch" in result.err
    assert add(table, "--place", "Orrin", "--also", "Orin").status == 0
    assert places_in(folder) == ["Orrin", "Tamsa"]
    assert read_stored(folder, "Orrin").measures["population"][2023] == 51600


def test_a_map_is_checked_and_kept_beside_the_tables(add, folder, tmp_path, malariafit):
    def add_map(name):
        geometry = {"type": "Polygon", "coordinates": [[[0, 0], [1, 0], [1, 1], [0, 0]]]}
        (tmp_path / "a.json").write_text(
            json.dumps({"type": "Feature", "properties": {"n": name}, "geometry": geometry})
        )
        return malariafit("add", "--batch", "districts", "--map", "a.json")

    add(DISTRICTS.read_text())
    assert add_map("Elsewhere").status == 2 and entry(tmp_path) == ENTRY
    assert "no shape for 'Orrin'" in add_map("Tamsa").err
    assert (tmp_path / entry(tmp_path)["map"]).read_bytes() == (tmp_path / "a.json").read_bytes()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (("--batch", "../up"), "only letters"),
        (("--batch", "ghana"), "would share a folder"),
        (("--batch", "greater_accra"), "Greater Accra alone"),
        (("--batch", "regions", "--to", "data/other"), "keeps its tables in data/regions"),
        (("--map", "a.json"), "--batch"),
    ],
)
def test_a_batch_never_takes_the_name_or_folder_of_something_else(study, malariafit, options, cause):
    before = snapshot(study)
    result = malariafit("add", DISTRICTS, *options)
    assert (result.status, cause in result.err, snapshot(study)) == (2, True, before), result.err
