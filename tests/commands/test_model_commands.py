"""`models`, `analyse` and `simulate`, as a user runs them."""

import csv
import math

import numpy as np
import pytest
from models.test_model_files import BARE, load

from malariafit.base.errors import UserError
from malariafit.models.loading import catalogue_names, load_model
from malariafit.report.figures.model_figures import trajectory_figures
from malariafit.stability.simulation import simulate

PNG = b"\x89PNG"


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_list_names_every_model(malariafit):
    assert [line.split()[0] for line in malariafit("models").out.splitlines()[1:]] == catalogue_names()


def test_a_preset_runs_for_its_own_duration_and_draws_four_figures(malariafit, tmp_path):
    result = malariafit("simulate", "seirs_sei", "--preset", "accra_2012")
    rows = {row["time"]: row for row in csv.DictReader(result.out.splitlines())}
    assert list(rows)[-1] == "800" and float(rows["30"]["I_h"]) == pytest.approx(250229.5, abs=0.1)
    assert float(rows["0"]["prevalence"]) == pytest.approx(376_000 / 2_906_000)
    folder = tmp_path / "simulations/seirs_sei_1"
    assert (folder / "trajectories.csv").read_text("utf-8") == result.out
    assert {x.stem for x in folder.glob("*.png")} == {"humans", "mosquitoes", "prevalence", "phase_plane"}


@pytest.mark.parametrize(
    ("name", "preset", "unit"),
    [
        ("seirs_sei", "accra_2012", "days"),
        ("sir", "eyam", "months"),
        ("ngwa_shu", "plemmons_2006", "mosquito lifetimes"),
    ],
)
def test_time_axes_carry_the_presets_unit(name, preset, unit):
    figures = trajectory_figures(simulate(load_model(name).with_preset(preset), 5, 6))
    assert figures["prevalence"].axes[0].get_xlabel() == f"Time ({unit})"


def test_a_sweep_follows_the_closed_form_and_overwrites_nothing_unasked(malariafit, tmp_path):
    command = "simulate", "cohort_sir", "--sweep", "infection=0.1,1/4", "--duration", 4, "--points", 3, "--out", "here"
    (tmp_path / "here").mkdir()
    (tmp_path / "here/trajectories.csv").write_text("mine", "utf-8")
    assert malariafit(*command).status == 2
    assert [x.read_text("utf-8") for x in (tmp_path / "here").iterdir()] == ["mine"]
    rows = list(csv.DictReader(malariafit(*command, "--force").out.splitlines()))
    assert [row["infection"] for row in rows] == ["0.1"] * 3 + ["0.25"] * 3
    for row in rows:
        assert float(row["S"]) == pytest.approx(math.exp(-float(row["infection"]) * float(row["time"])), rel=1e-6)


def test_stiff_equations_are_solved_and_a_blow_up_is_reported(tmp_path):
    stiff = simulate(load_model("cohort_sir").with_values({"immunity_gain": 1e9}), 4, 3)
    assert stiff.compartments["R"][0] == pytest.approx(1 - np.exp(-0.5 * stiff.times), abs=1e-6)
    with pytest.raises(UserError, match="blows up"):
        simulate(load(tmp_path, "compartments: {X: 1}\nflows: {growth: {to: X, rate: X^2}}"), 2)


def test_the_diagram_is_written_once(malariafit, tmp_path):
    result = malariafit("analyse", "ross", "--diagram", "ross.png")
    assert "is forward" in result.out and (tmp_path / "ross.png").read_bytes().startswith(PNG)
    assert "exists already" in malariafit("analyse", "ross", "--diagram", "ross.png").err


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("analyse seirs_sie", "Did you mean 'seirs_sei'"),
        ("analyse sir --preset eyem", "Did you mean 'eyam'"),
        ("analyse sir --set recovry=1", "Did you mean 'recovery'"),
        ("analyse sir --set recovery", "NAME=VALUE"),
        ("analyse sir --set recovery=fast", "parameters.recovery.value: 'fast' is not a number"),
        ("analyse sir --set recovery=1 --set recovery=2", "given twice"),
        ("analyse sir --set S=-1", "compartments.S: starts at -1"),
        ("analyse sir --critical speed", "no parameter 'speed'"),
        ("analyse ross --set mosquito_to_human=2", "from 0 to 1"),
        ("analyse cohort_sir --diagram x.png", "no R0"),
        ("analyse mine.yaml --set S=0 --set I=0", "flows.infection.rate"),
        ("analyse unlisted.yaml", "'R' leads to infection"),
        ("simulate sir --sweep recovery=1:3", "List numbers"),
        ("simulate sir --sweep recovery=1,-1", "impossible"),
        ("simulate sir --sweep speed=1", "no parameter 'speed'"),
        ("simulate sir --duration 0", "duration above 0"),
    ],
)
def test_a_mistake_is_named_and_nothing_is_written(malariafit, tmp_path, command, message):
    load(tmp_path, BARE)
    (tmp_path / "unlisted.yaml").write_text(BARE.replace("S * I / N", "S * (I + R) / N"), "utf-8")
    result = malariafit(*command.split())
    assert (result.status, result.out) == (2, "") and message in result.err
    assert len(list(tmp_path.iterdir())) == 2
