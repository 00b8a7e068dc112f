"""What the page says, from the committed results and from altered copies of them. Nothing is fitted here."""

import io
import re
import shutil
import subprocess
import tarfile

import numpy as np
import pytest
from conftest import ROOT, edit_config

from malariafit.base.errors import UserError
from malariafit.inference.sampler.diagnostics import INTERVAL
from malariafit.inference.summaries.summary import r0_trend
from malariafit.report.page import answers, arrangement, scenario_tables, wording
from malariafit.report.page.caveats import CHECKS, caveats
from malariafit.report.page.overview import overview
from malariafit.study.headlines import named_headlines
from malariafit.study.job import Job
from malariafit.study.stages import page_stage
from malariafit.study.stored.stored_result import stored_result

RELEASE = "689649b"


def stored(name):
    return stored_result(Job(ROOT, "page"), name)


def page_of(root):
    return page_stage.run(Job(root, "page"))["report.html"].decode()


def between(low, median, high):
    return dict(zip(INTERVAL, (low, median, high), strict=True))


def test_the_shipped_summary_has_no_code_names_and_elimination_never_stands_without_importation():
    page = page_of(ROOT)
    assert re.findall(r'class="place" id="(\w+)', page) == ["ghana_surveys", "accra_surveys"]
    summary = re.sub(r"<[^>]*>", "", page.partition("<main>")[2].partition('<section id="review">')[0])
    assert "_" not in summary and "griffin" not in summary and summary.count("by the Griffin model") == 2
    mentions = [sentence for sentence in summary.split(". ") if "eliminat" in sentence]
    assert len(mentions) == 2 and all("imported infections" in sentence for sentence in mentions)
    assert page.index('id="review"') < page.index('id="papers"') < page.index('id="accra.all"')


def test_the_results_of_the_release_make_a_page(tmp_path):
    archive = subprocess.run(["git", "archive", RELEASE, "configs", "data", "outputs"], cwd=ROOT, capture_output=True)
    if archive.returncode:
        pytest.skip(f"This copy of the repository lacks commit {RELEASE}")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(tmp_path, filter="data")
    page = page_of(tmp_path)
    assert '.years">1.29</a>' in page and "from an earlier release" in page


def test_a_page_needs_none_of_the_stages_that_may_be_skipped(study):
    heavy = shutil.ignore_patterns("*.nc", "*.png")
    shutil.copytree(ROOT / "outputs", study / "outputs", ignore=heavy, dirs_exist_ok=True)
    for part in ("alternatives", "outside", "addition", "backtest", "projection"):
        for path in study.glob(f"outputs/*/{part}.json"):
            path.unlink()
    page = page_of(study)
    assert "What could make this wrong" in page and "What interventions" not in page
    assert set(re.findall(r'href="#([^"]+)', page)) <= set(re.findall(r' id="([^"]+)', page))


def test_the_headline_is_the_named_one_or_else_fits_surveys_or_else_is_first(study):
    group = [stored(name) for name in ("accra", "accra_reporting", "accra_surveys")]
    assert arrangement.headline_of(group, ["ghana", "accra_reporting"]).name == "accra_reporting"
    assert arrangement.headline_of(group, []).name == "accra_surveys"
    assert arrangement.headline_of(group[:2], []).name == "accra"
    edit_config(study, {"headlines": ["accra", "accra_surveys"]})
    with pytest.raises(UserError, match="are both of Greater Accra"):
        named_headlines(Job(study, "page"))


@pytest.mark.parametrize(
    ("last", "expected", "detail"),
    [
        ([1, 1, 1, 1], "Falling", "50% lower"),
        ([3, 3, 3, 3, 3, 1], "Probably rising", "rose is 83%"),
        ([1, 1, 3, 3], "No clear trend", "is 50%"),
        ([2, 2, 2, 2], "Not estimated", "does not change"),
    ],
)
def test_the_trend_is_over_ten_years_and_says_how_sure_it_is(last, expected, detail):
    result = stored("accra")
    result.summary.trend = r0_trend(list(range(2000, 2012)), np.array([[9] + [2] * 10 + [r0] for r0 in last]))
    found = answers.trend(result)
    assert (found.question, found.value) == ("Trend of R0 since 2001", expected) and detail in found.detail


def test_the_share_reported_is_of_the_last_year_with_counts_and_absent_with_none():
    assert answers.reporting(stored("accra_surveys")).question.endswith("in 2011")
    result = stored("ghana_surveys")
    result.inputs.analysis.observed.remove("cases")
    del result.inputs.analysis.series["cases"]
    assert answers.reporting(result).value == "Not known"
    assert "Reported" not in [layer.label for chart in overview(result) for layer in chart.layers]


def test_a_total_is_shown_only_where_the_data_support_it():
    def shown(name):
        result = stored(name)
        return [heading for heading in scenario_tables.every(result).headings if heading.endswith("averted")]

    assert shown("ghana") == shown("ghana_surveys") == ["Cases averted"] and shown("accra") == []
    assert scenario_tables.main(stored("accra")).cells[0][1].text == "–"


def test_every_table_of_a_fit_that_contradicts_the_surveys_says_so():
    for name, marked in (("ghana", True), ("ghana_surveys", False)):
        for make in (scenario_tables.main, scenario_tables.every, scenario_tables.effort):
            assert (answers.CONTRADICTS in make(stored(name)).cautions) == marked
    beside = scenario_tables.side_by_side([stored("ghana_surveys"), stored("ghana")])
    assert beside.headings[1:] == ["ghana_surveys (griffin)", "ghana (seirs_sei; contradicts the surveys)"]


@pytest.mark.parametrize("reliable", [True, False])
def test_a_comparison_with_no_verdict_names_no_other_account(reliable):
    results = [stored("accra"), stored("accra_reporting")]
    pair = {"better": "accra", "worse": "accra_reporting", "distinguishable": False, "reliable": reliable}
    equally_good = arrangement.fitting_as_well(results[0], results, {"groups": [{"pairs": [pair]}]})
    assert any("fits as well" in caveat.text for caveat in caveats(results[0], equally_good)) == reliable


def test_the_gravest_doubt_comes_first_and_every_check_has_plain_words():
    assert "misses the surveys of 2011, 2014" in caveats(stored("ghana"))[0].text
    result = stored("ghana_surveys")
    other = {"title": "Even biting", "r0": {str(result.year): {"median": 1.0}}}
    result.alternatives["alternatives"] = {"even": other}
    assert any("Under “Even biting”, it would be 1.00" in caveat.text for caveat in caveats(result)[:3])
    assert {found["check"] for found in result.findings} - set(CHECKS) == {"backtest_cases", "backtest_prevalence"}


def test_numbers_never_claim_certainty_and_need_no_minus_sign():
    assert [wording.percent(chance) for chance in (0, 0.5, 1)] == ["under 1%", "50%", "over 99%"]
    assert [wording.share(value) for value in (1e-6, 0.086, 0.275001)] == ["under 0.1%", "8.6%", "28%"]
    assert wording.interval(between(0.01234, 123456, "never")) == "123,000 (0.0123 to never)"
    assert wording.interval(between(4.31e6, 6.5e6, 1.3e7), "people") == "6.5 million (4.3 to 13 million)"
    assert wording.change(between(-0.65, -0.32, -0.13)) == "32% more (13% to 65%)"
    assert wording.change(between(-0.998, -0.4, -0.1)) == "40% more (10% to 100%)"
    assert wording.change(between(-0.1, 0.2, 1)) == "20% fewer (over 99% fewer to 10% more)"
    assert wording.change(between(-5.48, -2.72, -0.997)) == "272% more (100% to 548%)"
    assert wording.change(between(-1.73, -0.2, 0.78)) == "20% more (78% fewer to 173% more)"
