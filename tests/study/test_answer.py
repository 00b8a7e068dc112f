"""What a run says of its results."""

import json

import pytest
from conftest import ROOT, edit_config

from malariafit.report.page.caveats import caveats
from malariafit.study.job import Job
from malariafit.study.running.answer import answer
from malariafit.study.stages import OPTIONAL
from malariafit.study.stored.stored_result import stored_result


def test_a_run_ends_with_r0_and_what_did_not_converge(fitted_study, malariafit):
    edit_config(fitted_study, {"headlines": ["accra_reporting"]})
    lines = malariafit("summary").out.splitlines()

    r0 = json.loads((fitted_study / "outputs/accra_reporting/metrics.json").read_bytes())["r0"]
    (row,) = (line for line in lines if line.startswith("Greater Accra"))
    assert f"2011  {r0['median']:.2f} ({r0['q025']:.2f} to {r0['q975']:.2f})" in row
    assert row.endswith("accra_reporting  NOT CONVERGED")
    assert [line.split()[0] for line in lines if "has NOT converged" in line] == ["accra", "accra_reporting"]
    assert lines[-2] == "accra_reporting has not been checked yet." and lines[-1].startswith("Open outputs/report.html")


def test_the_closing_answer_names_the_cautions_that_lead_the_page():
    lines = answer(ROOT, [])
    cautions = [line.removeprefix("- ") for line in lines if line.startswith("- ")]
    ghana, accra = (caveats(stored_result(Job(ROOT, ""), name)) for name in ("ghana_surveys", "accra_surveys"))
    assert cautions == [f"Ghana: {ghana[0].text}", f"Greater Accra: {accra[0].text}", f"Ghana: {ghana[1].text}"]


@pytest.mark.usefixtures("undrawn")
def test_a_run_gives_the_headlines_r0_before_it_checks_anything(fitted_study, malariafit):
    (fitted_study / "outputs/accra/posterior.nc").unlink()
    edit_config(fitted_study, {"analyses": {"accra": {"skip": list(OPTIONAL)}}})
    before, _, after = malariafit("run", "accra", "--cores", 1, one_stream=True).out.partition("First answer, ")
    r0 = json.loads((fitted_study / "outputs/accra/metrics.json").read_bytes())["r0"]
    told = "{median:.2f} (95% interval {q025:.2f} to {q975:.2f})".format(**r0)
    assert after.startswith(f"NOT CONVERGED: R0 in Greater Accra in 2011 is {told}")
    assert "sample@accra" in before and "check@accra" in after


def test_a_warning_that_two_analyses_share_is_said_once(study, malariafit):
    edit_config(study, {}, keep=["ghana", "ghana_surveys"])
    assert malariafit("stage", "ingest", "--cores", 1).err.count("cases jump by a factor") == 1
