"""The audit of the papers, against values worked out separately from their equations."""

import contextlib
import csv
import json
import shutil

import pytest
from conftest import copy_study, edit_config, run_stages

from malariafit.base.files import json_bytes
from malariafit.replication import PAPERS_FIT
from malariafit.replication.claims import figure


@pytest.fixture(scope="module")
def replicated(tmp_path_factory):
    """A study whose fit is a made-up summary, so that nothing need be sampled."""
    study = copy_study(tmp_path_factory.mktemp("replicated"))
    interval = {"q025": 0.6, "median": 0.9, "q975": 1.2}
    summary = {
        "format": 1,
        "r0": {"2004": interval, "2017": interval | {"q025": 0.8}},
        "parameters": {"recovery": interval},
        "diagnostics": {"converged": False},
    }
    with contextlib.chdir(study):
        run_stages(study, PAPERS_FIT, "ingest")
        (study / "outputs" / PAPERS_FIT / "summary.json").write_bytes(json_bytes(summary))
        run_stages(study, "", "replicate")
    return study


def rows_of(study, paper="", words=""):
    rows = csv.DictReader((study / "outputs/replication.csv").read_text("utf-8").splitlines())
    return [row for row in rows if row["paper"].startswith(paper) and words in row["claim"]]


@pytest.mark.parametrize(
    ("paper", "words", "value", "verdict"),
    [
        ("Oduro", "R0", "0.893859", "reproduced"),
        ("Oduro", "B1", "0.385283", "reproduced"),
        ("Oduro", "B2", "0.0520883", "reproduced"),
        ("Oduro", "B3", "0.00286811", "reproduced"),
        ("Oduro", "B4", "0.0000107506", "reproduced"),
        ("Oduro", "Critical", "0.081979", "reproduced"),
        ("Oduro", "Mosquitoes per person", "1.495", "not reproduced"),
        ("Oduro", "individuals per day", "1.092", "not supported"),
        ("Oduro", "Number of endemic", "0", "not reproduced"),
        ("Ankomah", "R0", "0.678461", "reproduced"),
        ("Ankomah", "Lower real", "-0.178198", "close"),
        ("Ankomah", "Upper real", "-0.012744", "close"),
        ("Ankomah", "Critical", "0.142296", "not reproduced"),
        ("Ankomah", "day 30", "250229.5", "no number to compare"),
        ("Ankomah", "day 100", "42501.69", "no number to compare"),
        ("Ankomah", "Mosquitoes per person", "0.861", "not reproduced"),
        ("Ankomah", "individuals per day", "1.734341", "not supported"),
        ("Ankomah", "number left", "1.775", "not reproduced"),
        ("Ankomah", "Year of elimination", "2001.6", "not reproduced"),
        ("Ankomah", "Number of endemic", "0", "not reproduced"),
        ("Ankomah", "52 times", "7168", "not reproduced"),
        ("Ankomah", "who die", "0.002", "not reproduced"),
        ("Appiah", "α = 0, γ = 0.1, c", "0.702869", "reproduced"),
        ("Appiah", "γ = 0.2", "0.507639", "reproduced"),
        ("Appiah", "α = 0.05", "0.086112", "reproduced"),
        ("Appiah", "Human recruitment", "1199", "not reproduced"),
        ("Appiah", "Hamiltonian", "-0.5", "not reproduced"),
        ("Plemmons", "eq. 4.9", "7.457304", "reproduced"),
        ("Plemmons", "ξ constant, at the end", "0.5126", "not reproduced"),
        ("Plemmons", "ξ·Nv/Nh, at the end", "0.1824", "not reproduced"),
        ("Plemmons", "left susceptible", "76.056", "not reproduced"),
        ("Plemmons", "most infectious", "30.257", "no number to compare"),
        ("Plemmons", "Eyam: R0", "1.656117", "no number to compare"),
        ("Plemmons", "eq. 3.6", "0.000000", "not reproduced"),
        ("Plemmons", "eq. 2.11", "0.000000", "not reproduced"),
    ],
)
def test_each_figure_is_recomputed(replicated, paper, words, value, verdict):
    row = rows_of(replicated, paper, words)[0]
    assert float(row["computed"]) == pytest.approx(float(value), abs=0.51 * 10 ** -len(value.partition(".")[2]))
    assert row["verdict"] == verdict


@pytest.mark.parametrize(
    ("words", "verdicts"),
    [
        ("to within one person", ["reproduced"] * 12),
        ("square of the spectral radius", ["reproduced"] * 4),
        ("Castillo-Chavez and Song's", ["supported"] * 4),
        ("needs it to be backward", ["not supported"] * 2),
        ("swaps", ["supported", "not supported"]),
        ("fitted parameters", ["not supported"]),
        ("sustains cases", ["not supported"]),
        ("our fit of the same model", ["supported", "not supported"]),
    ],
)
def test_each_statement_gets_its_verdict(replicated, words, verdicts):
    assert [row["verdict"] for row in rows_of(replicated, words=words)] == verdicts


def test_the_years_in_which_the_region_exceeds_the_nation_are_listed(replicated):
    (row,) = rows_of(replicated, words="Accra's cases")
    assert list(row) == ["paper", "claim", "published", "computed", "verdict"]
    assert row["computed"].endswith(": 2004, 2006, 2007")


def test_the_published_fit_stands_beside_ours(replicated):
    found = json.loads((replicated / "outputs/replication.json").read_bytes())["appiah"]
    rows = {row["parameter"]: (row["published"], row["status"], row["median"]) for row in found["parameters"]}
    assert rows["recovery"] == (0.1, "free", 0.9) and rows["biting"] == (0.79276092, "fixed", 0.4)
    assert "not converged" in rows_of(replicated, words="our fit")[0]["computed"]


def test_a_study_without_the_shipped_data_marks_what_it_cannot_check(study):
    edit_config(study, {}, keep=["ghana"])
    shutil.rmtree(study / "data/greater_accra")
    run_stages(study, "", "replicate")
    assert [row["verdict"] for row in rows_of(study, words="data/greater_accra")] == ["not checked"] * 2
    assert not rows_of(study, words="our fit")


@pytest.mark.parametrize(
    ("computed", "verdict"), [(0.08204, "reproduced"), (0.08206, "close"), (0.083, "not reproduced")]
)
def test_a_printed_number_is_judged_to_its_last_digit(computed, verdict):
    assert figure("", "", "0.0820", computed).verdict == verdict
