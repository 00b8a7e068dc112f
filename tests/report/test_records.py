"""Stored results as typed objects, and tables as pandas writes them."""

import json
import subprocess

import numpy as np
import pandas
import pytest
from conftest import ROOT

from malariafit.base.errors import UserError
from malariafit.base.files import csv_bytes, json_bytes
from malariafit.checks.findings import Finding
from malariafit.inference.summaries.estimates import Quantiles, Summary
from malariafit.interventions.projected import ProjectionSummary


def released(commit, path):
    shown = subprocess.run(["git", "show", f"{commit}:outputs/{path}"], cwd=ROOT, capture_output=True)
    if shown.returncode:
        pytest.skip(f"This copy of the repository lacks commit {commit}")
    return json.loads(shown.stdout)


@pytest.mark.parametrize(("commit", "analysis"), [("689649b", "accra"), ("0b8b698", "ghana_surveys")])
def test_a_release_s_results_open_and_keep_every_key(commit, analysis):
    stored = {name: released(commit, f"{analysis}/{name}.json") for name in ("summary", "projection", "checks")}
    pairs = [(Summary, stored["summary"]), (ProjectionSummary, stored["projection"])]
    for kind, content in pairs + [(Finding, found) for found in stored["checks"]["findings"]]:
        record = kind.read(content, "a file")
        assert json.loads(json_bytes(record)) == content == dict(record)
    summary = Summary.read(stored["summary"], "summary.json")
    assert summary.r0[2011].median == summary["r0"]["2011"]["median"] == stored["summary"]["r0"]["2011"]["median"]
    assert summary.get("absent") is None


def test_a_damaged_result_names_its_file_and_key():
    stored = json.loads((ROOT / "outputs/accra/summary.json").read_bytes())
    stored["r0"]["2011"]["median"] = "high"
    with pytest.raises(UserError, match=r"summary.json: is damaged \(r0.2011.median"):
        Summary.read(stored, "summary.json")


def test_a_number_that_is_not_finite_is_stored_as_null_and_read_back():
    stored = dict(Quantiles.of(np.array([np.nan])))
    assert stored["median"] is None and np.isnan(Quantiles.read(stored, "a file").median)


def test_a_frame_and_its_rows_give_the_same_guarded_table():
    rows = [{"=name": "@home", "year": 2020, "flag": True}, {"=name": "a,b", "value": -1 / 3}]
    expected = b"'=name,year,flag,value\n'@home,2020,True,\n\"a,b\",,,-0.3333333333\n"
    assert csv_bytes(rows) == csv_bytes(pandas.DataFrame(rows)) == expected
    assert csv_bytes([], ["year", "value"]) == b"year,value\n"
