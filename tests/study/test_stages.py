import csv
import json
import os
import subprocess
import sys
import time

import numpy as np
import pytest
import xarray
from conftest import ROOT, edit_config, run_stages, snapshot

from malariafit.inference.draws import read_draws
from malariafit.study.job import Job


def test_the_series_holds_the_thesis_table_beside_stocks_that_agree_with_the_flows(study):
    run_stages(study, "accra", "ingest", "series")
    rows = list(csv.DictReader((study / "outputs/accra/seir.csv").read_text().splitlines()))
    states = ("susceptible", "exposed", "infectious", "recovered")
    # The first and last rows of Ankomah (2012), table 4.6.
    for row, published in ((rows[0], (2158195, 2049, 374015, 371467)), (rows[-1], (2285089, 5086, 928220, 920831))):
        np.testing.assert_allclose([float(row[f"thesis_{state}"]) for state in states], published, atol=1)
        assert sum(float(row[f"stock_{state}"]) for state in states) == pytest.approx(float(row["population"]))
    assert float(rows[0]["stock_infectious"]) == pytest.approx(374015 * 7 / 365.25)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"frist_year": 2001}, "unknown key 'frist_year'. Did you mean 'first_year'"),
        ({"parameters": {"recovry": 0.1}}, "Did you mean 'recovery'"),
        ({"parameters": {"recovery": {"spread": -1}}}, "recovery.spread: Input should be greater than 0"),
        ({"parameters": {"recovery": {"prior": "normal", "mean": 0.1, "spread": 1}}}, "must be at least 0"),
        ({"parameters": {"recovery": {"prior": "lognormal", "mean": 1, "spread": 1}}}, "takes median and spread"),
        ({"parameters": {"recovery": {"prior": "uniform", "lower": 2, "upper": 1}}}, "lower must be below upper"),
        ({"parameters": {"mosquito_to_human": 1.5}}, "from 0 to 1"),
        ({"parameters": {"biting": "__import__('os').getcwd()"}}, "is not allowed"),
        ({"parameters": {"human_recruitment": {"prior": "exponential", "rate": 1}}}, "from the population"),
        ({"model": "seirs"}, "'seirs_sei'"),
        ({"observed": ["cases", "estimated_cases"]}, "holds no estimated_cases"),
        ({"series": {"cases": {"flow": "onsets"}}}, "Did you mean 'onset'"),
        ({"first_year": 2030}, "has 2000 to 2011"),
        ({"r0": {"knots": 40}}, "too many for 12 years"),
        ({"data": "data/nowhere"}, "data/nowhere"),
    ],
)
def test_a_mistake_in_the_config_names_its_cause_and_leaves_the_outputs_whole(study, malariafit, change, cause):
    run_stages(study, "accra", "ingest")
    before = snapshot(study / "outputs")
    edit_config(study, {"analyses": {"accra": change}})
    result = malariafit("run", "accra")
    assert result.status == 2
    assert cause in result.err
    assert snapshot(study / "outputs") == before


@pytest.mark.parametrize(
    ("row", "cause"),
    [("2012,-5,1", "negative"), ("2011,5,1", "2011"), ("2012,90000000,1", "2012")],
)
def test_a_bad_row_names_its_cause_and_leaves_the_outputs_whole(study, malariafit, row, cause):
    run_stages(study, "accra", "ingest")
    before = snapshot(study / "outputs")
    with (study / "data/greater_accra/cases.csv").open("a") as table:
        table.write(row + "\n")
    result = malariafit("run", "accra")
    assert result.status == 2
    assert cause in result.err
    assert snapshot(study / "outputs") == before


@pytest.mark.parametrize("text", ["", "- a", "analyses: [", "analyses: {a: 1}", "analyses: {a: null}", "format: 2"])
def test_a_config_of_the_wrong_shape_is_refused(study, malariafit, text):
    (study / "configs/analyses.yaml").write_text(text)
    result = malariafit("run")
    assert result.status == 2
    assert "analyses.yaml" in result.err


def test_an_analysis_name_cannot_leave_the_outputs_folder(study, malariafit):
    edit_config(study, {"analyses": {"../x": {"place": "Ghana", "data": "data/ghana"}}}, keep=["../x"])
    assert malariafit("run").status == 2
    assert not (study / "x").exists()


def test_a_run_that_hits_its_limit_keeps_its_draws_and_is_marked(fitted_study):
    summary = json.loads((fitted_study / "outputs/accra/summary.json").read_text())
    assert summary["diagnostics"]["converged"] is False
    assert list(summary["r0"]) == [str(year) for year in range(2000, 2012)]
    with xarray.open_datatree(fitted_study / "outputs/accra/posterior.nc") as tree:
        assert tree["posterior"]["r0"].dims == ("chain", "draw", "year")
        assert float(tree["posterior"]["r0"].sel(year=2005).median()) == pytest.approx(summary["r0"]["2005"]["median"])
    assert len(list((fitted_study / "outputs/accra/figures").glob("*.png"))) == 7


def test_a_run_killed_while_sampling_leaves_nothing_partial_and_the_next_gives_the_same_draws(fitted_study):
    draws = fitted_study / "outputs/accra/posterior.nc"
    expected = read_draws(draws.read_bytes()).scores
    draws.unlink()
    before = snapshot(fitted_study)
    command = [sys.executable, "-m", "malariafit", "stage", "sample@accra", "--cores", "2"]
    with subprocess.Popen(
        command, stderr=subprocess.PIPE, env=os.environ | {"FORCE_COLOR": "1", "TERM": "xterm"}
    ) as run:
        shown = b""
        while b"warming up" not in shown and run.poll() is None:
            shown += run.stderr.read1()
        time.sleep(0.05)
        run.kill()
        run.stderr.read()  # ends only when the workers have gone too
    assert run.returncode != 0
    assert snapshot(fitted_study) == before
    subprocess.run(command, check=True)
    np.testing.assert_array_equal(read_draws(draws.read_bytes()).scores, expected)


def test_a_rerun_removes_only_its_own_unedited_files_that_it_no_longer_writes(study):
    job, folder = Job(study, "series", "accra"), study / "outputs/accra"
    job.write({"kept": b"1", "dropped": b"1", "edited": b"1", "../../elsewhere": b"1"})
    for name in ("edited", "the user's"):
        (folder / name).write_text("2")
    job.write({"kept": b"3"})
    assert {path.name for path in folder.iterdir()} == {"kept", "edited", "the user's"}
    assert (study / "elsewhere").exists()


def test_init_overwrites_nothing(tmp_path, malariafit):
    assert malariafit("init", tmp_path / "study").status == 0
    assert (tmp_path / "study/configs/analyses.yaml").read_bytes() == (ROOT / "configs/analyses.yaml").read_bytes()
    before = snapshot(tmp_path)
    assert malariafit("init", tmp_path / "study").status == 2
    assert snapshot(tmp_path) == before
