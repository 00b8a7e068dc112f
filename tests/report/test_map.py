"""A batch's page, and its map."""

import json
import re
from pathlib import Path

import pytest
from browsing import downloads, faults
from conftest import edit_config

from malariafit.base.errors import UserError
from malariafit.base.files import csv_bytes
from malariafit.report.page.boundaries import read_boundaries
from malariafit.report.page.places import Ranking
from malariafit.report.ranking import PlaceOutcome, place_rows, ranked_text
from malariafit.study.batches.batch import BatchRun
from malariafit.study.batches.batch_config import BATCHES

HOSTILE = '"></title><b onclick=alert(1)>Ho'


def square(name, x=0, y=0, size=1):
    ring = [[x, y], [x + size, y], [x + size, y + size], [x, y + size], [x, y]]
    geometry = {"type": "Polygon", "coordinates": [ring]}
    return {"type": "Feature", "properties": {"code": x, "country": "Ghana", "name": name}, "geometry": geometry}


def geojson(*features):
    return json.dumps({"type": "FeatureCollection", "features": features}).encode()


def row(place, low, median, high, **more):
    found = {"rank": 1, "place": place, "status": "converged", "year": 2022, "failed_checks": ""}
    return found | {"q025": low, "median": median, "q975": high} | more


def test_a_batch_has_a_page_with_a_map_and_a_new_map_refits_nothing(study, browser):
    counts = {"Keta": [9000, 11_000, 10_000], HOSTILE: [2, 0, 1], "Wa": [10, None, None]}
    rows = [
        {"place": place, "year": 2020 + index, "cases": count, "population": 100_000}
        for place, cases in counts.items()
        for index, count in enumerate(cases)
    ]
    (study / "data/towns").mkdir()
    (study / "data/towns/cases.csv").write_bytes(csv_bytes(rows))
    (study / "towns.geojson").write_bytes(geojson(square("KETA"), square(HOSTILE, 1), square("<b>Waa</b>", 2)))
    entry = {"data": "data/towns", "r0": {"knots": 1}, "caption": f"={HOSTILE}", "first_year": 2021}
    entry["sampling"] = {"walkers": 32, "warm_up": 64, "most_steps": 32, "starts": 1}
    path = study / "outputs/towns/report.html"
    for more in ({}, {"map": {"file": "towns.geojson", "credit": HOSTILE}}):
        edit_config(study, {"batches": {"towns": entry | more}}, BATCHES)
        run = BatchRun(Path(), "towns")
        run.execute(cores=1)
        assert ('id="map"' in path.read_text("utf-8")) == bool(more)
    assert run.fits.kept == 2 and faults(browser, path) == []

    page = browser.new_page()
    page.goto(path.as_uri())
    assert page.locator("b").count() == 0 and HOSTILE in page.inner_text("#map figcaption")
    assert re.search(r"“Wa” has no shape.*“<b>Waa</b>” matches no place", page.inner_text("#mismatches"), re.S)
    assert re.search(r"Wa\s+Failed", page.inner_text("#ranking"))
    assert "few cases" in page.locator("#ranking tr", has_text=HOSTILE).inner_text()
    assert {found["caption"] for found in downloads(page)["towns_places.csv"]} == {f"'={HOSTILE}"}
    assert [found["place"] for found in downloads(page)["towns_map.csv"]] == ["Keta", HOSTILE]
    shape = page.locator(".main .map a", has_text=HOSTILE)
    assert shape.locator(".uncertain").count() == 1
    shape.click()
    assert page.locator("details[open] h3").inner_text() == HOSTILE


def test_a_missing_map_stops_the_run_before_any_fit(study):
    edit_config(study, {"batches": {"regions": {"map": "nowhere.geojson"}}}, BATCHES)
    with pytest.raises(UserError, match=r"nowhere\.geojson: there is no such file"):
        BatchRun(Path(), "regions")


@pytest.mark.parametrize(
    ("content", "names", "message"),
    [
        (b"PK\x03\x04\xff", None, "is not GeoJSON"),
        (b"[1]", None, "is not GeoJSON"),
        (b'{"type": "Topology"}', None, "it lacks 'features'"),
        (geojson(square("Wa", float("nan"))), None, "two finite numbers"),
        (geojson({"geometry": {"type": "Point", "coordinates": [0, 0]}}), None, "holds no polygons"),
        (geojson(square("Wa")), "nmae", "no property 'nmae'.*name"),
    ],
)
def test_a_bad_map_is_refused_with_its_cause(content, names, message):
    with pytest.raises(UserError, match=message):
        read_boundaries(content, ["Wa"], names, "map")


@pytest.mark.parametrize(("west", "east"), [(0, 1), (179, -180)])
def test_north_is_up_and_neighbours_touch_even_across_the_date_line(west, east):
    found = read_boundaries(geojson(square("A", west, 0), square("B", east, -1)), ["A", "B"], None, "map")
    assert [(shape.place, shape.middle) for shape in found.shapes] == [("A", (250, 250)), ("B", (750, 750))]


def test_only_a_place_with_cause_is_uncertain_and_colours_rise_with_r0():
    rows = [
        row("sure", 2.9, 3, 3.1),
        row("wide", 1.1, 2, 2.5),
        row("about one", 0.9, 1, 1.1),
        row("rough", 1.4, 1.5, 1.6, status="not converged", failed_checks="solver few_cases"),
    ]
    ranking = Ranking(rows)
    assert list(map(ranking.uncertainties, rows)) == [
        [],
        ["wide range"],
        ["may be either side of 1"],
        ["not converged", "few cases"],
    ]
    assert [ranking.colour(each["median"]) for each in rows] == [4, 2, 0, 1]
    assert ranking.key[2] == "1.80 to 2.20"


def test_an_order_is_unsure_where_the_ranges_of_the_ranks_overlap():
    ranks = {"Ho": (1, 2), "Wa": (1, 3), "Ada": (3, 4), "Keta": (3, 4)}
    ranking = Ranking([row(place, 1, 2, 3) | {"rank_q025": a, "rank_q975": b} for place, (a, b) in ranks.items()])
    assert not ranking.may_change_places(["Ho"], ["Ada", "Keta"])
    assert ranking.may_change_places(["Ho", "Wa"], ["Ada", "Keta"])


def test_half_a_character_in_a_name_is_marked_and_the_rest_is_kept():
    found = read_boundaries(geojson(square("Keta"), square("H\ud83do 🦟", 1)), ["Keta", "Ho"], "name", "map.json")
    assert [shape.name.encode() for shape in found.shapes] == [b"Keta", "H\ufffdo 🦟".encode()]


@pytest.mark.parametrize(("surveyed", "order"), [(False, ["Wa", "Ho", "Ada"]), (True, ["Ho", "Wa", "Ada"])])
def test_places_are_ranked_and_coloured_by_their_cases_until_one_has_a_survey(surveyed, order):
    def outcome(place, r0, case_rate, r0_is_assumed):
        by_year = {2022: dict.fromkeys(PlaceOutcome.R0_KEYS, r0)}
        return PlaceOutcome(place, "", by_year, {"converged": True}, case_rate=case_rate, r0_is_assumed=r0_is_assumed)

    outcomes = [PlaceOutcome("Ada", problem="?"), outcome("Ho", 5.1, 0, True), outcome("Wa", 5.0, 640, not surveyed)]
    ranking = Ranking(place_rows(outcomes, ""))
    assert [row["place"] for row in ranking.rows] == order
    assert [ranking.colour(row[ranking.column]) for row in ranking.fitted.values()] == [4, 0]
    assert ("640.0" in ranked_text(ranking.rows), ranking.title == "R0 in 2022") == (not surveyed, surveyed)
