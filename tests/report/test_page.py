"""report.html, for a new study of one place with counts alone, in which every text of the user's is hostile."""

import contextlib
import csv
import json
import re
import shutil
import statistics
from fnmatch import fnmatchcase

import pytest
from browsing import DESKTOP, PHONE, downloads, faults, hidden_focus
from conftest import copy_study, edit_config
from matplotlib.text import Text

from malariafit.base.errors import UserError
from malariafit.base.files import csv_bytes
from malariafit.report.figures import fit_figures
from malariafit.study.job import Job
from malariafit.study.plan import study_jobs
from malariafit.study.stages import STAGES, addition_stage
from malariafit.study.stored.stored_fit import stored_fit
from malariafit.tables.sources import COLUMNS

PLACE = "<b>x</b> $y$"
HOSTILE = "=1+1 \"'></title></script><b onclick=alert(1)>{{ 7 * 7 }}"
COUNTS = {2018: 41_200, 2019: 39_800, 2020: 44_100, 2021: 40_500, 2022: 37_700, 2023: 19_000}


def record_addition(study, **change):
    row = {"format": 1, "date": "2024-03-01", "place": PLACE, "measure": "cases", "year": 2023, "value": COUNTS[2023]}
    earlier = row | {"date": "2023-03-01", "year": 2022, "value": COUNTS[2022]}
    (study / "data/town/sources.csv").write_bytes(csv_bytes([earlier, row | {"source": HOSTILE} | change], COLUMNS))


@pytest.fixture(scope="module")
def reported(tmp_path_factory):
    study = copy_study(tmp_path_factory.mktemp("page"))
    shutil.rmtree(study / "data")
    (study / "configs/control.yaml").unlink()
    (study / "data/town").mkdir(parents=True)
    rows = ({"year": year, "cases": cases, "population": 250_000} for year, cases in COUNTS.items())
    (study / "data/town/cases.csv").write_bytes(csv_bytes(rows))
    record_addition(study)
    entry = {"place": PLACE, "data": "data/town", "question": HOSTILE, "r0": {"first": {"source": HOSTILE}}}
    entry["sampling"] = {"walkers": 48, "most_steps": 32, "starts": 2}
    entry["alternatives"] = {"fewer": {"title": HOSTILE, "reporting": {"first": {"mean": -2}}}}
    edit_config(study, {"analyses": {"town": entry}}, keep=["town"])
    edit_config(
        study, {"draws": 50, "scenarios": {"more_mosquito_deaths": {"title": HOSTILE}}}, "configs/scenarios.yaml"
    )
    with contextlib.chdir(study):
        for job in study_jobs(study, cores=1):
            job.execute()
    return study


@pytest.fixture
def copied(reported, tmp_path):
    return shutil.copytree(reported, tmp_path / "copy")


@pytest.fixture
def page(reported, browser):
    with browser.new_page(viewport=DESKTOP) as opened:
        opened.goto((reported / "outputs/report.html").as_uri())
        yield opened


def stored(study, name):
    return json.loads((study / "outputs/town" / name).read_bytes())


def test_the_page_is_small_whole_offline_and_accessible(reported, browser):
    assert faults(browser, reported / "outputs/report.html") == []


def test_those_checks_catch_a_bad_page(browser, tmp_path):
    bad = "<button id=unfold>x</button><a href=#no>x</a><figure><img src=gone.png></figure><p style=width:900px>"
    bad += "<a download href=data:,YQ==>Same</a><a download href=data:,Yg==>Same</a>"
    bad += "<div class=chart><svg><path class=threshold /></svg></div>"
    (tmp_path / "bad.html").write_text(bad + "word " * 1801)
    found = "\n".join(faults(browser, tmp_path / "bad.html"))
    for fault in ("words is too many", "fetches", "nowhere", "is broken", "no numbers", "wider than", "axe-core"):
        assert fault in found
    assert "in a row say the same" in found and "has no key" in found


def test_the_first_screen_answers(reported, page):
    r0, checks = stored(reported, "summary.json")["r0"]["2023"], stored(reported, "checks.json")
    refits, bins = stored(reported, "alternatives.json")["range"], checks["r0_by_reporting"]["bins"]
    sampled = [bins[0], bins[-1], *(checks["r0_by_assumption"] or {"tenths": []})["tenths"]]
    across = [refits["lowest_median"], refits["highest_median"], *(each["median"] for each in sampled)]
    level, trend, reporting = page.locator(".answers dd").all_inner_texts()
    assert re.findall(r"\d\.\d\d", level)[:5] == [
        f"{x:.2f}" for x in (r0["median"], r0["q025"], r0["q975"], min(across), max(across))
    ]
    assert f"The prior alone gives {stored(reported, 'summary.json')['trend']['prior_prob_fell']:.0%}" in trend
    assert f"an R0 of {r0['median']:.2f}" in page.inner_text(".opening") and "do not rely" in page.inner_text(
        ".opening"
    )
    assert "The chance that it fell" in trend and "if reporting did not change" in trend
    assert reporting.startswith("Not known") and "19,000" in reporting
    assert "NOT CONVERGED" in page.inner_text(".place > .warning")
    for size, drawing in ((DESKTOP, ".place figure:not(.posterior)"), (PHONE, ".opening")):
        page.set_viewport_size(size)
        box = page.locator(drawing).bounding_box()
        assert box["y"] + box["height"] <= size["height"]


def test_the_posterior_is_on_the_page_with_its_corner_plot_traces_and_residuals(reported, page):
    summary, figure = stored(reported, "summary.json"), page.locator(".place .posterior")
    r0, tables = summary["r0"]["2023"], downloads(page)
    assert f"Median, {r0['median']:.2f}" in figure.inner_text() and "R0 = 1" in figure.inner_text()
    assert [float(row["r0"]) for row in tables["town_posterior.csv"]] == summary["r0_density"]["r0"]
    boxes = {name: figure.locator(f".chart > svg .{name}").bounding_box() for name in ("median", "threshold")}
    at = {name: box["x"] + box["width"] / 2 for name, box in boxes.items()}
    assert (at["median"] > at["threshold"]) == (r0["median"] > 1)
    figure.get_by_text("Corner plot and traces").click()
    assert page.locator("[id='town.draws'] img:visible").count() == 2
    assert len(tables["town_residuals.csv"]) == len(COUNTS) and tables["town_corner.csv"] and tables["town_traces.csv"]
    medians = [float(row["recovery"]) for row in tables["town_traces.csv"] if row["line"] == "median"]
    assert (
        summary["parameters"]["recovery"]["q25"] < statistics.median(medians) < summary["parameters"]["recovery"]["q75"]
    )


def test_a_users_text_stays_text(page):
    page.click("#unfold")
    assert page.title().endswith(PLACE) and page.inner_text(".place h2") == PLACE
    assert page.locator("b").count() == 0 and page.locator("script").count() == 1
    for part in ("summary", "parameters", "alternatives", "addition", "scenarios"):
        assert HOSTILE in page.inner_text(f"[id='town.{part}']"), part
    cells = {cell for rows in downloads(page).values() for row in rows for cell in row.values()}
    assert f"'{HOSTILE}" in cells
    assert all(re.fullmatch(r"-[\d.e+-]+", cell) for cell in cells if cell.startswith(tuple("=+-@")))


def test_the_policy_stops_any_other_script(page):
    page.evaluate("document.body.append(Object.assign(document.createElement('script'), {text: 'window.ran = 1'}))")
    assert page.evaluate("window.ran") is None


def test_by_keyboard_a_number_opens_its_evidence_and_a_table_sorts(reported, page):
    table = page.locator("[id='town.parameters'] table")
    assert not table.is_visible()
    page.get_by_role("link", name="Not known").press("Enter")
    table.wait_for()
    with (reported / "outputs/town/parameters.csv").open(encoding="utf-8") as file:
        medians = {row["parameter"]: float(row["median"]) for row in csv.DictReader(file) if row["status"] == "free"}
    for descending in (False, True):
        table.get_by_role("button", name="Posterior").press("Enter")
        names = [text.split()[0] for text in table.locator("tbody th").all_inner_texts()]
        assert names[: len(medians)] == sorted(medians, key=medians.get, reverse=descending)
    table.get_by_role("button", name="Prior").press("Enter")
    assert table.locator("tbody td").nth(1).inner_text().startswith("fixed")


def test_the_focus_is_never_hidden_on_a_phone(page):
    page.set_viewport_size(PHONE)
    page.click("#unfold")
    assert hidden_focus(page) == []
    page.add_style_tag(content="nav a { outline: none !important }")
    assert len(hidden_focus(page)) == page.locator("nav a").count()


def test_closed_sections_are_printed_within_the_sheet_and_stay_closed(page):
    table = page.locator("[id='town.parameters'] table")
    page.set_viewport_size({"width": 688, "height": 1000})  # A4, less its margins
    page.emulate_media(media="print")
    assert table.evaluate("x => x.checkVisibility()") and page.evaluate("document.body.scrollWidth <= innerWidth")
    page.emulate_media(media="screen")
    for event, shown in (("beforeprint", True), ("afterprint", False)):
        page.evaluate(f"dispatchEvent(new Event('{event}'))")
        assert table.is_visible() == shown


def test_a_download_has_the_figures_numbers(reported, page):
    with page.expect_download() as started:
        page.click(".place a[download]")
    assert started.value.suggested_filename == "town_overview.csv"
    rows = list(csv.DictReader(started.value.path().read_text("utf-8-sig").splitlines()))
    r0 = stored(reported, "summary.json")["r0"]
    assert {int(row["year"]): int(row["value"]) for row in rows if row["series"] == "Reported"} == COUNTS
    assert {row["year"]: float(row["high"]) for row in rows if row["chart"] == "R0"} == {x: r0[x]["q975"] for x in r0}


def test_counts_alone_give_no_total_and_no_chance_of_elimination_in_the_summary(page):
    page.click("#unfold")
    assert not re.search("All episodes|Cases averted|Deaths averted|no change there are", page.inner_text("main"))
    assert "chance of elimination" not in page.inner_text(".place")


def test_a_low_count_lowers_r0_and_a_clone_finds_the_same(reported, copied):
    found = stored(reported, "addition.json")
    assert [change["year"] for change in found["added"]["changes"]] == [2023]
    assert found["with"]["median"] < found["without"]["median"]
    assert f"would be {found['without']['median']:.2f}" in (reported / "outputs/report.html").read_text("utf-8")
    Job(copied, "addition", "town").execute()
    assert stored(copied, "addition.json") == found


@pytest.mark.parametrize(
    ("change", "cause"),
    [({"value": 5}, "has been edited since"), ({"year": "soon"}, "is not as `malariafit add` wrote it")],
)
def test_an_addition_that_cannot_be_undone_is_not_known(copied, change, cause):
    record_addition(copied, **change)
    found = addition_stage.run(Job(copied, "addition", "town"))["addition.json"]
    assert found["added"] is None and cause in found["unknown"]


def test_naming_a_headline_refits_nothing(copied):
    edit_config(copied, {"headlines": ["town"]})
    assert [str(job) for job in study_jobs(copied) if job.problems()] == ["audit", "page"]
    for given, message in ((["twon"], "no analysis 'twon'.*town"), ("town", "should be a list")):
        edit_config(copied, {"headlines": given})
        with pytest.raises(UserError, match=message):
            Job(copied, "audit").execute()


def test_a_figure_shows_the_name_as_typed(reported):
    figure = fit_figures.r0_by_year(stored_fit(Job(reported, "report", "town")))
    (title,) = (text for text in figure.findobj(Text) if PLACE in text.get_text())
    assert not title.get_parse_math()


def test_a_second_run_has_nothing_to_do_and_a_scenario_refits_nothing(copied):
    assert [job.problems() for job in study_jobs(copied) if job.problems()] == []
    edit_config(copied, {"draws": 200}, file="configs/scenarios.yaml")
    assert [str(job) for job in study_jobs(copied) if job.problems()] == ["project@town"]


def test_each_stage_reads_and_writes_what_is_declared_of_it(reported):
    for job in study_jobs(reported):
        stage, record = STAGES[job.stage], json.loads((reported / job.record_name).read_bytes())
        written = {name.removeprefix(job.output("")).split("/")[1] for name in record["outputs"]}
        assert written == {*stage.writes, *stage.cached}, job
        for name in record["inputs"]:
            own = name.removeprefix(job.output("") + "/")
            assert own == name or any(fnmatchcase(own, pattern) for pattern in stage.reads), (job, name)
