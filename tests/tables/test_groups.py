"""Figures of a batch's whole and of its regions, and the names by which its places go."""

import json
from pathlib import Path

import pytest
from table_forms import adding_in

from malariafit.base.settings import read_yaml
from malariafit.study.batches.batch_config import BATCHES
from malariafit.tables.groups import read_groups
from malariafit.tables.store import places_in, read_stored

BATCH, FOLDER = "--batch districts", Path("data/districts")
PLACES = ["Dedza", "Karonga", "Rumphi", "Zomba"]
REGIONS = ["South", "North", "North", "South"]
COUNTS = "place,year,cases,population|" + "|".join(f"{name},2020,{1000 + at},9000" for at, name in enumerate(PLACES))
BY_REGION = "region,district,year,cases|" + "|".join(f"{a},{b},2020,900" for a, b in zip(REGIONS, PLACES, strict=True))
OF_REGIONS = "region,year,prevalence_percent|North,2020,10|South,2020,30"


@pytest.fixture
def add(tmp_path, malariafit, monkeypatch):
    return adding_in(tmp_path, malariafit, monkeypatch)


def groups():
    return {group.name: (group.places, [row.value for row in group.rows]) for group in read_groups(FOLDER)}


def entry():
    return read_yaml(Path(BATCHES))["batches"]["districts"]


def test_a_countrys_figures_and_typed_ones_are_the_wholes(add):
    result = add(COUNTS, BATCH)
    assert "share one health system" in result.err and "Next, run" in result.err and entry()["one_health_system"]
    assert "Malawi is taken as the whole" in add("place,year,prevalence_percent|Malawi,2017,24", BATCH).err
    add("", f"{BATCH} --prevalence 9% --examined 2500 --months 2018-04:2018-05")
    assert groups() == {"Malawi": (PLACES, [0.24, 0.09])}
    assert places_in(FOLDER) == PLACES and entry()["observed"] == ["cases"]
    assert "prevalence" not in read_stored(FOLDER, "Dedza").held


def test_an_unknown_name_with_only_a_survey_is_put_to_the_user(add):
    add(COUNTS, BATCH)
    survey = "place,year,prevalence_percent|Velora,2017,24"
    assert '--place "Velora" --whole' in add(survey, BATCH).err and places_in(FOLDER) == PLACES
    add(survey, f"{BATCH} --place Velora --whole")
    assert groups() == {"Velora": (PLACES, [0.24])}
    assert add("place,year,cases|Niger,2020,900|Kebbi,2020,800", BATCH).status == 0 and "Niger" in places_in(FOLDER)


@pytest.mark.parametrize("told_by", ["column", "map", "option"])
def test_a_regions_survey_takes_the_districts_that_lie_in_it(add, told_by):
    add(BY_REGION if told_by == "column" else COUNTS, BATCH)
    if told_by == "map":
        ring = {"type": "Polygon", "coordinates": [[[0, 0], [1, 0], [1, 1], [0, 0]]]}
        shapes = [{"properties": {"a": a, "b": b}, "geometry": ring} for a, b in zip(REGIONS, PLACES, strict=True)]
        Path("map.json").write_text(json.dumps({"type": "FeatureCollection", "features": shapes}))
        add("", f"{BATCH} --map map.json")
    if told_by == "option":
        assert "--holds" in add(OF_REGIONS, BATCH).err
        add("", f"{BATCH} --region North --holds Karonga --holds Rumphi")
        add("", f"{BATCH} --region South --holds Dedza --holds Zomba")
    add(OF_REGIONS, BATCH)
    assert groups() == {"North": (["Karonga", "Rumphi"], [0.1]), "South": (["Dedza", "Zomba"], [0.3])}
    assert places_in(FOLDER) == PLACES


def test_a_place_takes_the_net_use_of_its_narrowest_group_that_has_any(add):
    add(BY_REGION, BATCH)
    for whose, share in (("", 50), ("--place North", 60), ("--place Rumphi", 70)):
        add("", f"{BATCH} {whose} --year 2020 --net-use {share}%")
    assert [read_stored(FOLDER, place).measures["net_use"][2020] for place in PLACES] == [0.5, 0.6, 0.7, 0.5]


@pytest.mark.parametrize(
    "table",
    ["place,year,cases|Ghana,2020,9|Togo,2020,8", "country,district,year,cases|Ghana,Keta,2020,9|Togo,Vo,2020,8"],
)
def test_places_in_several_countries_share_no_health_system(add, table):
    assert "not taken to share" in add(table, BATCH).err and "one_health_system" not in entry()


def test_chosen_places_and_other_names_work_in_a_batch(add):
    add(COUNTS, f"{BATCH} --place Zomba --place Karonga")
    assert places_in(FOLDER) == ["Karonga", "Zomba"]
    add("place,year,cases|Karongaa,2021,7|Old Capital,2021,8", f"{BATCH} --also Karongaa --also 'Old Capital=Zomba'")
    assert {place: read_stored(FOLDER, place).measures["cases"][2021] for place in places_in(FOLDER)} == {
        "Karonga": 7,
        "Zomba": 8,
    }


def test_namesakes_stay_apart_from_one_file_to_the_next(add):
    add("state,lga,year,cases|Oyo,Surulere,2020,1|Oyo,Ido,2020,2", BATCH)
    add("state,lga,year,cases|Lagos,Surulere,2021,3|Lagos,Epe,2021,4", BATCH)
    add("state,lga,year,cases|Lagos,Surulere,2022,5|Oyo,Surulere,2022,6", BATCH)
    cases = {place: read_stored(FOLDER, place).measures["cases"] for place in places_in(FOLDER) if "Sur" in place}
    assert cases == {"Surulere": {2020: 1, 2022: 6}, "Surulere, Lagos": {2021: 3, 2022: 5}}


@pytest.mark.parametrize(("other", "warned"), [("Luapula", False), ("Ashanti", True)])
def test_only_ghanas_regions_are_told_of_ghanas_boundaries(add, other, warned):
    rows = [f"{place},{year},900" for place in ("Northern", "Western", other) for year in (2018, 2019)]
    assert ("in Ghana, lost" in add("|".join(["province,year,cases", *rows]), BATCH).err) == warned
    assert ("in Ghana, lost" in str(read_stored(FOLDER, "Northern").warnings)) == warned
