"""Pooling and validation from the tables to the page, on a model that is quick to solve."""

import json
import shutil
from contextlib import chdir
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas
import pytest
from browsing import faults
from conftest import ROOT, copy_study, edit_config
from ruamel.yaml import YAML

from malariafit.base.files import csv_bytes
from malariafit.inference.pooling import borrowing
from malariafit.study.batches.batch import BatchRun
from malariafit.study.batches.batch_config import BATCHES
from malariafit.study.batches.batch_places import BatchPlaces, folder_name
from malariafit.study.dvc.upgrading import pipeline_text
from malariafit.study.job import Job
from malariafit.study.stored.stored_fit import stored_fit
from malariafit.study.stored.stored_pooling import stored_cavity

PEOPLE = {"Ada": 100_000, "Ho": 300_000, "Wa": 200_000}
CASES = {"Ada": [30_000, 29_000, 31_000], "Ho": [None, 150_000, 140_000], "Wa": [80_000, 79_000, 77_000]}
SURVEYS = {"Ada": {2020: 1.5, 2022: 1.6}, "Ho": {2021: 2.6, 2022: 2.3}}
SURVEYED = {"observable": "prevalence", "family": "beta_binomial", "noise": 0.1}
ENTRY = {
    "data": "data/towns",
    "model": "configs/models/surveyed.yaml",
    "observed": ["cases", "prevalence"],
    "series": {"prevalence": SURVEYED},
    "r0": {"knots": 2, "step": 0.02},
    "parameters": {"recovery": 1 / 7, "mosquito_death": 0.04},
    "sampling": {"walkers": 32, "warm_up": 64, "most_steps": 64, "starts": 1},
    "pool": True,
}


PACKAGES = """
years: 2
draws: 16
interventions: {nets: {times: {biting: 0.9}}, drug: {ages: [0, 5], times: {recovery: 2}}}
packages: {nets: {interventions: [nets]}, drug: {interventions: [drug]}}
"""
COSTS = "{currency: cedis, costs: {net: {intervention: nets, price: 1}, dose: {intervention: drug, price: 1}}}"


def table(study, name):
    return pandas.read_csv(study / "outputs/towns" / name)


def stored(study, place, name):
    return json.loads((study / "outputs/towns/places" / folder_name(place) / name).read_bytes())


@pytest.fixture(scope="module")
def pooled(tmp_path_factory):
    folder = copy_study(tmp_path_factory.mktemp("pooled"))
    model = (ROOT / "pipeline/malariafit/models/catalogue/ross_macdonald.yaml").read_text("utf-8")
    (folder / ENTRY["model"]).write_text(model + "observables: {prevalence: {value: I_h}}\n", "utf-8")
    cases = [
        {"place": place, "year": 2020 + index, "cases": count, "population": PEOPLE[place]}
        for place, counts in CASES.items()
        for index, count in enumerate(counts)
    ]
    surveys = [
        {"place": place, "year": year, "prevalence_percent": percent, "examined": 5000}
        for place, found in SURVEYS.items()
        for year, percent in found.items()
    ]
    (folder / "data/towns").mkdir()
    (folder / "data/towns/cases.csv").write_bytes(csv_bytes(cases))
    (folder / "data/towns/surveys.csv").write_bytes(csv_bytes(surveys))
    edit_config(folder, {"batches": {"towns": ENTRY}}, BATCHES)
    with chdir(folder):
        BatchRun(Path(), "towns").execute(cores=1)
    return folder


@pytest.fixture
def towns(pooled, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return shutil.copytree(pooled, tmp_path, dirs_exist_ok=True)


def test_the_tables_give_pooled_results_with_each_places_own_beside_them(pooled):
    places = table(pooled, "places.csv").set_index("place")
    for place, row in places.iterrows():
        assert row["median"] == stored(pooled, place, "pooled/summary.json")["r0"]["2022"]["median"]
        assert row["own_median"] == stored(pooled, place, "summary.json")["r0"]["2022"]["median"] != row["median"]
    assert places["level_borrowed"].to_dict() == {"Ho": False, "Wa": True, "Ada": False}
    assert places["borrowed"].idxmax() == "Wa"
    assert places["prob_worst"].sum() == pytest.approx(1) and places["prob_worst"]["Ho"] > places["prob_worst"]["Ada"]
    assert places.loc["Ada", "rank_q975"] == 3 and places.loc["Ho", "rank_q025"] == 1
    assert places["cases_per_1000"].to_dict() == pytest.approx({"Ada": 300, "Ho": 290 / 0.6, "Wa": 236 / 0.6})
    years = table(pooled, "r0.csv").dropna(subset="own_median").groupby("place")["year"].agg(list)
    assert years.tolist() == [[2020, 2021, 2022]] * 3  # Ho's own data begin a year later


def test_totals_are_sums_of_cases_and_means_by_population(towns):
    edit_config(towns, {"batches": {"towns": {"places": ["Ada", "Ho"], "whole": "country"}}}, BATCHES)
    whole = shutil.copytree(towns / "outputs/towns/places" / folder_name("Ho"), towns / "outputs/country")
    run = BatchRun(Path(), "towns")
    run.execute(cores=1)
    totals = table(towns, "totals.csv").query("year == 2022").set_index("quantity")
    ada, ho = (stored(towns, place, "pooled/summary.json") for place in ("Ada", "Ho"))
    assert totals["median"].to_dict() == pytest.approx(
        {
            "all_episodes": ada["all_episodes"]["2022"]["median"] + ho["all_episodes"]["2022"]["median"],
            "prevalence": np.average([x["observables"]["prevalence"]["2022"]["median"] for x in (ada, ho)], 0, [1, 3]),
            "r0": np.average([x["r0"]["2022"]["median"] for x in (ada, ho)], 0, [1, 3]),
        },
        rel=0.01,
    )
    assert run.fits.kept == 2 and "leave out Wa" in totals["note"]["r0"]
    assert "hold 400,000 people, and the fit of Ho has 300,000" in totals["note"]["r0"]
    r0 = json.loads((whole / "summary.json").read_bytes())["r0"]["2022"]["median"]
    assert run.together.totals_table.rows[0]["Ho, fitted as one"].startswith(f"{r0:.2f}")


def test_the_page_says_what_was_borrowed_and_what_is_not_added(pooled, browser):
    path = pooled / "outputs/towns/report.html"
    assert faults(browser, path) == []
    page = browser.new_page()
    page.goto(path.as_uri())
    assert "no survey for Wa, so there the level of R0 is borrowed" in page.inner_text("#basis")
    assert "Episodes are not added up, since the data of Wa" in page.inner_text("#together")
    assert "level borrowed" in page.locator("#pooling tr", has_text="Wa").inner_text()


def test_a_refit_under_a_cavity_agrees_with_reweighting_and_takes_over_when_that_fails(pooled, monkeypatch):
    folder = f"towns/places/{folder_name('Wa')}"
    fit, cavity = stored_fit(Job(pooled, "pool"), folder), stored_cavity(Job(pooled, "pool", f"{folder}/pooled"))
    column = fit.problem.prior.names.index("r0_knot_2")
    own = fit.sample.flat[:, column]
    commons = cavity.commons * [1, 0] + [0, own.mean() + 0.4]
    cavity, steps = replace(cavity, commons=commons, spreads=np.full_like(commons, 0.45)), {}
    for fewest in (0, len(own) + 1):
        monkeypatch.setattr(borrowing, "FEWEST_EFFECTIVE_DRAWS", fewest)
        taught = borrowing.pooled_fit(fit, cavity)
        steps[taught.borrowing.method] = taught.fit.sample.flat[:, column]
    assert np.quantile(steps["refitted"], [0.25, 0.5, 0.75]) == pytest.approx(
        np.quantile(steps["reweighted"], [0.25, 0.5, 0.75]), abs=0.08
    )
    assert steps["refitted"].mean() > own.mean() + 0.15


def test_the_tables_for_a_plan_give_each_places_years_class_and_trend(pooled):
    yearly = table(pooled, "yearly.csv")
    assert list(yearly) == ["place", "quantity", "year", "q025", "q25", "median", "q75", "q975"]
    ho, summary = (
        yearly.query("place == 'Ho' and year == 2022").set_index("quantity"),
        stored(pooled, "Ho", "pooled/summary.json"),
    )
    assert ho["median"]["r0"] == summary["r0"]["2022"]["median"]
    assert ho["median"]["incidence"] == pytest.approx(summary["all_episodes"]["2022"]["median"] / 300, rel=1e-5)
    classes = table(pooled, "classes.csv").set_index(["by", "place"])
    assert classes.filter(like="prob_").sum(axis=1).tolist() == pytest.approx([1] * 6)
    assert 0.01 < ho["q025"]["prevalence"] < ho["q975"]["prevalence"] < 0.1
    assert classes.loc["prevalence", "Ho"].pipe(lambda row: (row["class"], row["prob_low"] > 0.95)) == ("low", True)
    assert classes["level_from"]["incidence"].to_dict() == {"Ada": "data", "Ho": "data", "Wa": "prior"}
    assert table(pooled, "trends.csv")[["since", "until"]].drop_duplicates().values.tolist() == [[2020, 2022]]


def test_in_one_health_system_a_survey_of_all_the_places_moves_the_one_without_its_own(towns, malariafit):
    edit_config(
        towns,
        {"batches": {"towns": {"one_health_system": True, "classes": {"prevalence_percent": [50, 60, 70]}}}},
        BATCHES,
    )
    survey = ["--prevalence", "1.9%", "--examined", "9000", "--months", "2021-01:2021-12"]
    assert malariafit("add", "--batch", "towns", *survey).status == 0
    assert malariafit("add", "--batch", "towns", "--prevalence", "30%", "--months", "2001-01:2001-02").status == 0
    before = stored(towns, "Wa", "pooled/summary.json")["observables"]["prevalence"]["2021"]
    run = BatchRun(Path(), "towns")
    run.execute(cores=1)
    after = stored(towns, "Wa", "pooled/summary.json")["observables"]["prevalence"]["2021"]
    assert run.fits.kept == 3 and after["q975"] - after["q025"] < 0.7 * (before["q975"] - before["q025"])
    (fitted,) = json.loads((towns / "outputs/towns/pooling.json").read_bytes())["surveys"]
    assert fitted["q025"] < fitted["found"] == 0.019 < fitted["q975"]
    assert any(
        "in 2001 is not used, since the batch covers 2020 to 2022" in caution for caution in run.together.cautions
    )
    classes = table(towns, "classes.csv")
    assert set(classes["level_from"]) == {"data"} and set(classes.query("by == 'prevalence'")["class"]) == {"very_low"}
    assert "5 parasite surveys set the level" in run.together.basis


def test_validation_hides_the_last_survey_writes_its_page_and_resumes(towns, malariafit):
    first = malariafit("validate", "towns", "--cores", 1)
    predictions = table(towns, "validation/predictions.csv").query("left_out == 'every survey'")
    predictions = predictions.set_index(["method", "place"])
    assert predictions["median"]["carried forward"].to_dict() == pytest.approx({"Ada": 0.015, "Ho": 0.026})
    assert predictions["found"]["pooled"].to_dict() == {"Ada": 0.016, "Ho": 0.023}
    assert predictions["inside"]["pooled"].all()
    for path in (paths := list(towns.glob("outputs/towns/validation/*/before-2022-01-01/inputs.json"))):
        rows = json.loads(path.read_bytes())["observations"]
        assert [row["year"] < 2022 for row in rows if row["measure"] == "prevalence"] == [True]
    assert len(paths) == 2 and first.out.strip() in (towns / "outputs/validation.md").read_text("utf-8")
    assert (towns / "outputs/figures/validation.png").is_file()
    again = malariafit("validate", "towns", "--cores", 1)
    assert again.out == first.out
    assert all(line.endswith("(kept)") for line in again.err.splitlines() if line.startswith("["))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["contries"], "Did you mean 'countries'"),
        (["regions"], "fits no surveys"),
        (["early"], "no place has two surveys"),
        (["countries", "--page", "data/README.md"], "has text of its own"),
    ],
)
def test_a_validation_that_cannot_be_done_stops_before_any_fit(study, malariafit, arguments, message):
    early = {"data": "data/old_regions", "model": "griffin", "observed": ["prevalence"], "last_year": 2015}
    edit_config(study, {"batches": {"early": early}}, BATCHES)
    result = malariafit("validate", *arguments)
    assert (result.status, message in result.err, list(study.glob("outputs/*/"))) == (2, True, [])


def test_places_with_surveys_alone_are_ready_to_fit(study, malariafit):
    (study / "states.csv").write_text("place,year,prevalence_percent\nAbia,2018,13.5\nAbia,2021,14.5\nImo,2021,15\n")
    result = malariafit("add", "states.csv", "--batch", "states")
    assert "malariafit run states" in result.err and "cannot be fitted" not in result.err
    assert BatchPlaces(study, "states").prepared("Imo")[0].years == [2018, 2019, 2020, 2021]


def test_a_plan_projects_the_pooled_draws_once_and_follows_the_packages(towns, malariafit):
    refused = malariafit("allocate", "towns", "--budget", "1e6", "--cores", "1")
    assert refused.status == 2 and "The shipped packages are for griffin" in refused.err
    (towns / "configs/packages.yaml").write_text(PACKAGES)
    (towns / "configs/costs.yaml").write_text(COSTS)
    first, second = (malariafit("allocate", "towns", "--budget", budget, "--cores", "1") for budget in ("0", "450000"))
    assert "Running scenarios@towns" in first.err and "Running" not in second.err
    assert "Not on offer in Ada, Ho and Wa: drug, since surveyed has no ages." in second.out
    plan = table(towns, "allocation.csv").set_index("place")
    assert (plan["cost"] == 2 * pandas.Series(PEOPLE) * (plan["package"] == "nets")).all()
    assert 0 < plan["cost"].sum() <= 450_000
    today = table(towns, "yearly.csv").query("quantity == 'all_episodes' and year == 2022").set_index("place")["median"]
    projected = table(towns, "packages.csv").query("package == 'nothing'").set_index("place")["episodes_median"]
    assert (projected / today).to_numpy() == pytest.approx(2, rel=0.25)

    edit_config(towns, {"batches": {"towns": {"automatic": True, "scenarios": True}}}, BATCHES)
    stage = YAML(typ="safe").load(pipeline_text(towns))["stages"]["scenarios"]
    assert list(stage["foreach"]) == ["towns"] and "outputs/${key}/provenance/batch.json" in stage["do"]["deps"]
