"""From `add` to the command `forecast`, the stage and its page, with no population and no fit."""

import io
import json
import shutil

import pandas
import pytest
from conftest import command_line, edit_config, snapshot
from simulated_months import simulated

import malariafit as package
from malariafit.base.settings import read_yaml
from malariafit.study.dvc.dvc_yaml import Pipeline
from malariafit.study.plan import study_jobs
from malariafit.study.stages import STAGES
from malariafit.study.stages.declaring import Scope, Stage

MONTHS = {"North": 48, "South <b>": 41, "West": 48, "New": 14}


def write_months(path, lengths):
    rows = [
        {"place": place, "month": str(month), "cases": int(cases)}
        for seed, (place, length) in enumerate(lengths.items())
        for month, cases in simulated(length, seed=seed).items()
    ]
    pandas.DataFrame(rows).to_csv(path, index=False)


@pytest.fixture
def empty(tmp_path, monkeypatch):
    assert command_line("init", "--empty", tmp_path / "study").status == 0
    shutil.rmtree(tmp_path / "study/.dvc")  # or each run would wait for DVC to record it
    monkeypatch.chdir(tmp_path / "study")
    monkeypatch.setenv("MALARIAFIT_CORES", "1")
    write_months(tmp_path / "months.csv", MONTHS)
    return tmp_path / "study"


def succeeds(*arguments):
    result = command_line(*arguments)
    assert result.status == 0, result.err
    return result


def test_forecast_works_straight_after_add_and_refuses_what_it_cannot_do(empty):
    succeeds("add", "../months.csv", "--batch", "all")
    before = snapshot(empty)
    printed = succeeds("forecast", "all", "--ahead", "3", "--until", "2017-06", "--csv")
    assert printed.out.startswith("place,month,q025,q25,median,q75,q975\nNorth,2017-07,")
    assert "New, up to 2017-06, has cases for 14 months" in printed.err and snapshot(empty) == before
    table = pandas.read_csv(io.StringIO(printed.out))
    pandas.testing.assert_frame_equal(package.forecast("all/north", ahead=3, until="2017-06"), table[:3])
    assert package.forecast("all/South <b>")["month"].iloc[[0, -1]].tolist() == ["2018-06", "2019-05"]
    for arguments, cause in {
        "all --until 2015-12": "has cases for 12 months, and a forecast needs 24",
        "all/North --until 2020-01": "no cases in the 12 months to 2020-01",
        "all --until 2019": "such as 2019-12",
        "all --ahead 0": "from 1 to 24",
        "al": "Did you mean 'all'",
        "all/Nort": "Did you mean 'North'",
    }.items():
        refused = command_line("forecast", *arguments.split())
        assert refused.status == 2 and cause in refused.err


def test_a_forecast_draws_on_the_other_places_but_not_on_their_months_after_until(empty):
    table = pandas.read_csv("../months.csv")
    table[table["month"] <= "2017-06"].to_csv("../early.csv", index=False)
    succeeds("add", "../early.csv", "--batch", "all")
    succeeds("add", "../early.csv", "--place", "North")
    at_the_time = package.forecast("all/North", ahead=24)
    assert not at_the_time.equals(package.forecast("north", ahead=24))
    succeeds("add", "../months.csv", "--batch", "all")
    pandas.testing.assert_frame_equal(package.forecast("all/North", ahead=24, until="2017-06"), at_the_time)


def test_a_batch_that_cannot_be_fitted_gets_its_tables_and_page(empty, browser):
    from browsing import faults

    succeeds("add", "../months.csv", "--batch", "all")
    stages = read_yaml(empty / "dvc.yaml")["stages"]
    assert list(stages["months"]["foreach"]) == ["all"] and "outputs/provenance/months" in stages["batch"]["do"]["deps"]
    assert "No forecast: New." in succeeds("run", "all").out
    seasons = pandas.read_csv(empty / "outputs/all/seasons.csv", index_col="place")
    assert abs(seasons.loc["North", "peak"] - 8) <= 1 and "needs 24" in seasons.loc["New", "remark"]
    stored = pandas.read_csv(empty / "outputs/all/forecast.csv").drop(columns="reported_so_far")
    pandas.testing.assert_frame_equal(stored[:12], package.forecast("all/North"))
    assert stored["month"][12] == "2019 total"
    page = empty / "outputs/all/report.html"
    assert "South &lt;b&gt;" in page.read_text("utf-8") and faults(browser, page) == []


def test_an_analysis_has_only_its_months_until_it_can_be_fitted(empty):
    def stages():
        return [job.stage for job in study_jobs(empty)]

    succeeds("add", "../months.csv", "--place", "North")
    assert stages() == ["months", "page"] and "add the population" in succeeds("run").out
    assert "Cases peak in" in (empty / "outputs/report.html").read_text("utf-8")
    assert "Running" not in succeeds("run").err and "Verified the months of north" in succeeds("verify").out

    results = empty / "outputs/north/months.json"
    content = json.loads(results.read_bytes())
    content["places"][0]["forecast"][0]["median"] *= 2
    results.write_text(json.dumps(content))
    assert "median" in command_line("verify").out and "OUT OF DATE: north" in succeeds("summary").out
    succeeds("run")

    broken = empty / "data/north/broken.csv"
    broken.write_text("year,cases\n2030,-5\n")
    assert command_line("run").status == 2 and results.exists()
    broken.unlink()

    (empty.parent / "people.csv").write_text("year,population\n2015,400000\n2018,420000\n")
    succeeds("add", "../people.csv", "--place", "North")
    assert {"months", "ingest", "sample", "compare"} < set(stages())
    edit_config(empty, {"analyses": {"north": {"skip": ["months"]}}})
    command_line("plan")
    assert "months" not in read_yaml(empty / "dvc.yaml")["stages"] and not results.exists()


def test_a_further_stage_of_a_batch_follows_the_one_that_it_reads(empty, monkeypatch):
    from malariafit.study import stages

    succeeds("add", "../months.csv", "--batch", "all")
    later = Stage("later", Scope.BATCH, reads=("batch.json",), writes=("later.csv",))
    monkeypatch.setitem(STAGES, later.name, later)
    monkeypatch.setattr(stages, "_DECLARED", tuple(STAGES.values()))
    assert list(map(str, study_jobs(empty))) == ["months@all", "batch@all", "later@all"]
    assert "- outputs/${key}/provenance/batch.json\n" in Pipeline(empty).text().partition("  later:")[2]
