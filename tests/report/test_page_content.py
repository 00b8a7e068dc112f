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
from malariafit.report.page import answers, arrangement, fit_tables, leanings, scenario_tables, wording
from malariafit.report.page.caveats import CHECKS, caveats
from malariafit.report.page.consequences import CONSEQUENCES, consequence
from malariafit.report.page.opening import opening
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
    top = re.sub(r"<[^>]*>", "", page.partition("</nav>")[2].partition("<main>")[0])
    assert "_" not in top and top.index("Ghana: malaria") < top.index("Greater Accra: malaria") < top.index("below 1?")
    assert re.findall(r"\d\.\d\d", top.partition("below 1?")[2]) == ["0.89", "0.68", "1.09", "1.73"]
    mentions = [sentence for sentence in summary.split(". ") if "eliminat" in sentence]
    assert len(mentions) == 2 and all("imported infections" in sentence for sentence in mentions)
    assert page.count("For the headline:") == page.count('class="flag">NO.<') > 0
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


@pytest.mark.parametrize(
    ("fell", "prior", "ending"),
    [
        (0.99, 0.7, "is 99%. The prior alone gives 70%."),
        (0.9, 0.85, "is 90%. The prior alone gives 85%, so this is mostly assumed."),
        (0.1, 0.7, "rose is 90%. The prior alone gives 30%."),
        (0.99, None, "is 99%."),
    ],
)
def test_the_trend_stands_beside_what_the_prior_alone_gives(fell, prior, ending):
    result = stored("accra_surveys")
    result.summary.trend.prob_fell, result.summary.trend.prior_prob_fell = fell, prior
    assert answers.trend(result).detail.endswith(ending)
    assert ("mostly by assumption" in opening(result)) == ("mostly" in ending)


def test_the_range_under_other_assumptions_holds_every_figure_that_one_gives():
    result = stored("ghana_surveys")
    result.alternatives["range"] |= {"lowest_median": 1.42, "highest_median": 2.5}
    for tenth, median in zip(result.checks["r0_by_assumption"]["tenths"], (2.0, 3.39), strict=True):
        tenth["median"] = median
    assert "Other assumptions give 1.42 to 3.39." in answers.level(result).detail
    assert [row[1].text[:4] for row in fit_tables.sampled(result).cells] == ["2.00", "3.39"]


@pytest.mark.parametrize(("year", "shown"), [(2011, True), (2022, False)])
def test_cases_per_episode_are_not_quoted_for_a_year_with_no_count(year, shown):
    result = stored("accra_surveys")
    result.checks["r0_by_reporting"]["year"] = year
    assert leanings.leans_on_reporting(result) == shown


def test_one_row_audits_a_parameter_and_the_strongest_correlations_are_named():
    result = stored("ghana_surveys")
    (row,) = (row for row in result.parameters if row["parameter"] == "treated")
    row |= {"least_squares": "0.431", "median": "0.452", "r_hat": "1.02", "source": "a survey"}
    (cells,) = (cells for cells in fit_tables.parameters(result).cells if cells[0].text == "treated")
    name, unit, prior, best, posterior, converged, verdict = cells
    assert (name.note, unit.text, prior.text, prior.note) == (row["meaning"], "share", row["prior"], "a survey")
    assert (best.text[:5], posterior.text[:5], converged.flag) == ("0.431", "0.452", "NO")
    assert verdict.text.startswith(result.checks["parameters"]["treated"]["verdict"])
    result.pictures["figures/corner.csv"] = b"first,second,rank_correlation\nR0 in 2024,treated,-0.699\na,b,0.2\n"
    assert leanings.correlations(result) == [
        "The higher R0 in 2024, the lower “episodes that are treated” (strong, -0.70)."
    ]


def test_every_failed_check_says_what_it_means_for_the_headline():
    assert set(CONSEQUENCES) == set(CHECKS)
    result = stored("ghana_surveys")
    by_power = result.checks["power_scaling"]["r0"]
    for weaker, told in ((2.02, "best estimate holds"), (2.5, "best estimate moves")):
        by_power["weaker"]["median"], by_power["stronger"]["median"] = weaker, 2.0
        assert told in consequence(result, "prior_sensitivity")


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
