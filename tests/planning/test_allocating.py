"""A plan, its page and its workbook, from made-up scenarios of four places."""

import itertools
import json

import numpy as np
import openpyxl
import pandas
import pytest
from browsing import faults
from conftest import edit_config, snapshot

import malariafit as package
from malariafit.base.files import csv_bytes
from malariafit.base.settings import validate
from malariafit.planning.packages import Packages
from malariafit.planning.prospects import PlaceFacts, Prospects
from malariafit.study.batches.batch_config import BATCHES, batch_job
from malariafit.study.job import Job
from malariafit.study.stages import COSTS, PACKAGES
from malariafit.study.stored.stored_prospects import prospects_files

PLACES = ["=1+1", "<b>Ho</b>", "Tamale", "Wa"]
PEOPLE, DRAWS = np.array([1e5, 2e5, 3e5, 5e4]), 16
SETTINGS = """
draws: 16
interventions: {nets: {times: {biting: 0.5}}, spraying: {times: {biting: 0.4}}}
packages: {nets: {interventions: [nets]}, both: {title: "=Both", interventions: [nets, spraying]}}
"""
PRICES = """
currency: cedis
costs: {net: {intervention: nets, price: 4, shared_by: 2}, spray: {intervention: spraying, price: 5, source: A bill}}
"""
PACKAGE_COSTS = np.outer(PEOPLE, [0, 2, 7])
LEFT = np.array([1, 0.7, 0.4]) ** np.random.default_rng(0).lognormal(0, 0.5, (DRAWS, 4, 3))
EPISODES = LEFT * (PEOPLE * [0.9, 0.5, 0.6, 0.3])[:, None]
EPISODES[:, 3, 2] = np.nan  # withheld


@pytest.fixture
def towns(study):
    """A batch that has been run, as far as its stored files tell."""
    squares = [[[x, 0], [x + 1, 0], [x + 1, 1], [x, 1], [x, 0]] for x in range(4)]
    features = [
        {"type": "Feature", "properties": {"name": name}, "geometry": {"type": "Polygon", "coordinates": [square]}}
        for name, square in zip(PLACES, squares, strict=True)
    ]
    (study / "map.json").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    (study / PACKAGES).write_text(SETTINGS)
    (study / COSTS).write_text(PRICES)
    edit_config(study, {"batches": {"towns": {"data": "data/malawi", "map": "map.json"}}}, BATCHES)
    ends = {"q025": 0.5, "median": 0.75, "q975": 1.25}
    seasons = {"months": 48, "peak": 3, "best_4_first": 12, "best_4_last": 3, "best_4_share": 0.61}
    tables = {
        "places.csv": {"rank": 1, "year": 2021, "status": "converged", "caption": ""},
        "yearly.csv": {"quantity": "r0", "year": 2021} | ends,
        "trends.csv": {"since": 2015, "until": 2021, "own_change": None} | ends,
        "seasons.csv": seasons,
        "forecast.csv": {"month": "2022-02"} | ends,
    }
    files = {name: csv_bytes({"place": place} | row for place in PLACES) for name, row in tables.items()}
    batch_job(study, "towns").write(files | {"batch.json": {"remarks": []}})
    job = Job(study, "scenarios", "towns", brief=True)
    known = {"first_year": 2022, "share_in_season": None, "level_is_known": True, "converged": True, "solver_error": 0}
    facts = [
        PlaceFacts(
            place=x, people=people, incidence=rank, withheld={"both": "it is an island"} if x == "Wa" else {}, **known
        )
        for rank, (x, people) in enumerate(zip(PLACES, PEOPLE, strict=True))
    ]
    packages, reached = validate(Packages, job.settings(PACKAGES), ""), np.outer(PEOPLE, [1, 1])
    job.write(prospects_files(Prospects(packages, facts, {}, EPISODES, 0.8 * EPISODES[..., 0], reached)))
    return study


def best_of_all(episodes, budget):
    plans = [
        x for x in itertools.product(range(3), repeat=4) if x[3] < 2 and PACKAGE_COSTS[range(4), x].sum() <= budget
    ]
    return np.array(min(plans, key=lambda plan: episodes[range(4), plan].sum()))


def test_the_plan_and_its_chances_match_a_search_of_all_plans(towns):
    plan, best = package.allocate("towns", towns, budget=1.5e6), best_of_all(EPISODES.mean(axis=0), 1.5e6)
    assert plan["package"].tolist() == np.array(["nothing", "nets", "both"])[best].tolist()
    assert plan["cost"].tolist() == PACKAGE_COSTS[range(4), best].tolist()
    averted = EPISODES[..., 0] - EPISODES[:, range(4), best]
    assert plan["averted_median"].tolist() == np.median(averted, axis=0).round().tolist()
    kept = np.mean([best_of_all(draw, 1.5e6) == best for draw in EPISODES], axis=0)
    assert plan["prob_best"].tolist() == kept.tolist() and kept.min() < 1
    stored = (towns / "outputs/towns/allocation.csv").read_text().splitlines()
    assert stored[0] == "place,package,cost,averted_q025,averted_median,averted_q975,prob_best"
    assert stored[1].startswith("'=1+1,")
    assert "Buying nothing adds 77,000 to those" in " ".join(plan.attrs["statement"])  # a fifth of 385,000


def test_what_is_fixed_or_forbidden_holds(towns, malariafit):
    wishes = ["--fix", "=1+1=nothing", "--fix", "wa=nets", "--forbid", "*=spraying", "--forbid", "Tamale=nets"]
    done = malariafit("allocate", "towns", "--budget", "1e9", *wishes)
    assert done.status == 0 and "one sum for all of 2022 to 2024" in done.out and "Running" not in done.err
    plan = pandas.read_csv(towns / "outputs/towns/allocation.csv")
    assert plan["package"].tolist() == ["nothing", "nets", "nothing", "nets"]


@pytest.mark.parametrize(
    ("arguments", "prices", "cause"),
    [
        ("towns --budget 2e6 --fix Tamale=both --fix Wa=nets", PRICES, "least that would do is 2,200,000 cedis"),
        ("towns --budget -1", PRICES, "an amount of money from 0"),
        ("towns --budget nan", PRICES, "an amount of money from 0"),
        ("towns --budget 1e9 --fix Wa=both", PRICES, "since it is an island"),
        ("towns --budget 1e9 --fix Tamale=both --fix Tamale=nets", PRICES, "another package is fixed"),
        ("towns --budget 1e9 --fix Tamal=nets", PRICES, "Did you mean 'Tamale'"),
        ("towns --budget 1e9 --fix Wa=net", PRICES, "Did you mean 'nets'"),
        ("towns --budget 1e9 --fix Wa", PRICES, "PLACE=PACKAGE"),
        ("towns --budget 1e9 --forbid Wa=nets --forbid Wa=nothing", PRICES, "leaves Wa with no package"),
        ("towns --budget 1", PRICES.replace("price: 5", "price: -5"), "below zero"),
        ("towns --budget 1", PRICES.replace("n: spraying", "n: nets"), "no cost with `intervention: spraying`"),
        ("accra --budget 1", PRICES, "for the places of a batch"),
        ("malawi --budget 1", PRICES, "Run `malariafit run malawi`"),
    ],
)
def test_a_mistake_names_its_cause_and_writes_nothing(towns, malariafit, arguments, prices, cause):
    (towns / COSTS).write_text(prices)
    before, done = snapshot(towns / "outputs"), malariafit("allocate", *arguments.split())
    assert done.status == 2 and cause in done.err
    assert snapshot(towns / "outputs") == before


def test_the_page_has_the_map_the_table_and_the_curve_and_keeps_names_as_text(towns, browser):
    package.allocate("towns", towns, budget=1.5e6)
    path = towns / "outputs/towns/plan.html"
    assert faults(browser, path) == []
    page = path.read_text("utf-8")
    assert "<b>" not in page and page.count("&lt;b&gt;Ho&lt;/b&gt;") >= 2
    for words in (
        "Map of each place",
        "by budget in cedis",
        "Highest incidence first",
        "come from priors",
        "could flip",
    ):
        assert words in page


def test_the_workbook_has_numbers_as_numbers_and_names_as_text_and_says_when_its_plan_is_old(towns, malariafit):
    assert "No plan has been made" in malariafit("export", "towns", "--to", "plan.xlsx").err
    plan = package.allocate("towns", towns, budget=1e9)
    assert malariafit("export", "towns", "--to", "plan.xlsx").status == 2
    (towns / COSTS).write_text(PRICES.replace("price: 5", "price: 6"))
    assert "before a change to configs/costs.yaml" in malariafit("export", "towns", "--to", "plan.xlsx", "--force").err

    book = openpyxl.load_workbook(towns / "plan.xlsx")
    assert {cell.data_type for sheet in book for row in sheet for cell in row} == {"s", "n"}
    sheets = pandas.read_excel(towns / "plan.xlsx", sheet_name=None, dtype=object, engine="openpyxl")
    for name in ("Estimates", "Trends", "Seasons", "Forecasts", "Plan"):
        assert sheets[name]["Place"].tolist() == PLACES
        assert not any("_" in heading for heading in sheets[name])
    assert sheets["Plan"]["Cost in cedis, 2022 to 2024"].tolist() == plan["cost"].tolist()
    assert sheets["Plan"]["Package"][0] == "=Both" and sheets["Estimates"]["R0, at most"][0] == 1.25
    assert sheets["Trends"]["Change in episodes per head"][0] == -0.25
    assert sheets["Seasons"]["Best four months, from"][0] == "December"
    assert {"A bill", "The DHS Program"} <= set(sheets["Sources"]["Source"])
