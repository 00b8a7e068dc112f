"""report.html, for a study whose place has a name that looks like markup."""

import contextlib
import json
import os
import shutil
from fnmatch import fnmatchcase

import pytest
from conftest import copy_study, edit_config
from matplotlib.text import Text
from playwright.sync_api import sync_playwright

from malariafit.report.figures import fit_figures
from malariafit.report.rendering import interval, percent
from malariafit.study.job import Job
from malariafit.study.plan import study_jobs
from malariafit.study.stages import STAGES
from malariafit.study.stored_fit import stored_fit

PLACE = "<b>x</b> $y$"


@pytest.fixture(scope="module")
def reported(tmp_path_factory):
    study = copy_study(tmp_path_factory.mktemp("page"))
    entry = {"place": PLACE, "sampling": {"walkers": 48, "most_steps": 32, "starts": 2}}
    entry["alternatives"] = {"long_infections": None, "shifted_knots": None}
    edit_config(study, {"analyses": {"accra": entry}}, keep=["accra"])
    with contextlib.chdir(study):
        for job in study_jobs(study, cores=1):
            job.execute()
    return study


@pytest.mark.parametrize("width", [1280, 360])
def test_the_page_works_offline_fits_the_screen_and_shows_names_as_typed(reported, width):
    if not (chromium := shutil.which("chromium")):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not installed")
    address, requests, errors = (reported / "outputs/report.html").as_uri(), [], []
    r0 = json.loads((reported / "outputs/accra/summary.json").read_text())["r0"]["2011"]
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page(viewport={"width": width, "height": 800})
        page.on("request", lambda request: requests.append(request.url))
        page.on("console", lambda message: errors.append(message.text))
        page.goto(address)
        page.evaluate("document.querySelectorAll('details').forEach(part => part.open = true)")
        assert [url for url in requests if not url.startswith("data:")] == [address]
        assert errors == []
        assert page.inner_text(".place h3") == PLACE
        assert page.locator("b").count() == 0
        assert f"{r0['median']:.2f} ({r0['q025']:.2f} to {r0['q975']:.2f})" in page.inner_text(".headline")
        assert "NOT CONVERGED" in page.inner_text(".headline")
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert page.evaluate("document.images.length > 15 && [...document.images].every(x => x.naturalWidth > 0)")
        assert page.evaluate("[...document.links].every(link => document.querySelector(link.hash))")


def test_a_figure_shows_the_name_as_typed(reported):
    figure = fit_figures.r0_by_year(stored_fit(Job(reported, "report", "accra")))
    (title,) = (text for text in figure.findobj(Text) if PLACE in text.get_text())
    assert not title.get_parse_math()


def test_a_second_run_has_nothing_to_do_and_a_scenario_refits_nothing(reported, tmp_path):
    study = shutil.copytree(reported, tmp_path / "copy")
    assert [job.problems() for job in study_jobs(study) if job.problems()] == []
    edit_config(study, {"draws": 200}, file="configs/scenarios.yaml")
    assert [str(job) for job in study_jobs(study) if job.problems()] == ["project@accra"]


def test_each_stage_reads_and_writes_what_is_declared_of_it(reported):
    for job in study_jobs(reported):
        stage, record = STAGES[job.stage], json.loads((reported / job.record_name).read_bytes())
        written = {name.removeprefix(job.output("")).split("/")[1] for name in record["outputs"]}
        assert written == {*stage.writes, *stage.cached}, job
        for name in record["inputs"]:
            own = name.removeprefix(job.output("") + "/")
            assert own == name or any(fnmatchcase(own, pattern) for pattern in stage.reads), (job, name)


def test_numbers_never_claim_certainty_and_keep_words():
    assert [percent(share) for share in (0, 0.5, 1)] == ["under 1%", "50%", "over 99%"]
    assert interval({"q025": 0.01234, "median": 123456, "q975": "never"}) == "123,000 (0.0123 to never)"
