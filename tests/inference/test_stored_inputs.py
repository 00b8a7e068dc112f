"""Inputs of format 1, and configs written for a share of cases reported."""

import json
import subprocess

import numpy as np
import pytest
from conftest import ROOT
from inference.test_survey_fit import prepared

from malariafit.base.errors import UserError
from malariafit.inference.inputs import Inputs
from malariafit.inference.problem import Problem
from malariafit.inference.series.surveys import effective_size, months_of


def stored_by(release, name):
    command = ["git", "show", f"{release}:outputs/{name}"]
    return subprocess.run(command, cwd=ROOT, check=True, capture_output=True).stdout


# The density that 0b8b698 stored for `griffin` holds its solver's error of 0.016. This is what it gives with SciPy's.
EXACT_DENSITY = {"accra_surveys": -144.048286}


@pytest.mark.parametrize(
    ("release", "analysis"), [("689649b", "ghana"), ("0b8b698", "ghana"), ("0b8b698", "accra_surveys")]
)
def test_inputs_of_format_1_open_whole_and_give_the_density_that_they_gave(release, analysis):
    content = stored_by(release, f"{analysis}/inputs.json")
    old, inputs = json.loads(content), Inputs.read(content, "inputs.json")
    assert inputs.measures == old["measures"]
    for survey, fieldwork in zip(inputs.surveys, old.get("fieldwork", {}).values(), strict=True):
        assert months_of(survey, survey.year) == (fieldwork["start"], fieldwork["end"])
        assert effective_size(survey) == pytest.approx(fieldwork["size"], abs=1e-3)
    assert Inputs.read(inputs.as_bytes(), "inputs.json") == inputs
    problem, optimum = Problem(inputs), json.loads(stored_by(release, f"{analysis}/least_squares.json"))
    scores = np.array([[optimum["scores"][name] for name in problem.prior.names]])
    expected = EXACT_DENSITY.get(analysis, optimum["log_posterior"])
    assert problem.posterior(step_factor=None).log_density(scores)[0] == pytest.approx(expected, abs=1e-3)


def test_inputs_of_a_later_format_are_refused():
    with pytest.raises(UserError, match="A later release"):
        Inputs.read(b'{"format": 3}', "inputs.json")


def test_an_entry_with_its_own_reporting_keeps_that_prior_and_is_told_so(study):
    entry = {"place": "Ghana", "data": "data/ghana", "model": "griffin", "observed": ["cases", "prevalence"]}
    usual, quiet = prepared(study, entry)
    own, warnings = prepared(study, entry | {"reporting": {"first": {"mean": -2, "spread": 1}, "step": 1}})
    assert usual.analysis.clinics and usual.observed("tested") and "reporting" not in Problem(usual).prior.free
    assert not own.analysis.clinics and Problem(own).prior.free["reporting"].first.mean == -2
    (told,) = set(warnings) - set(quiet)
    assert "remove `reporting`" in told
