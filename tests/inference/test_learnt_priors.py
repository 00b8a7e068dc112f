import numpy as np
import pytest
from conftest import ROOT

from malariafit.base.settings import read_yaml
from malariafit.inference.analysis import analysis_from
from malariafit.inference.sampler.diagnostics import shortfall
from malariafit.inference.sampler.modes import cause_of_slowness
from malariafit.models.loading import load_model

LEARNT = load_model("griffin").fitting.learnt


def r0_of(**keys):
    entry = {"place": "Velora", "data": "data", "model": "griffin"} | keys
    return analysis_from("any", read_yaml(ROOT / "configs/analyses.yaml")["defaults"], entry, "here").r0


@pytest.mark.parametrize(
    ("keys", "left_out"),
    [({}, None), ({"place": "GHANA"}, "Ghana"), ({"place": "Volta", "priors_without": "Ghana"}, "Ghana")],
)
def test_a_place_never_gets_a_prior_that_its_own_data_taught(keys, left_out):
    drift, taught = r0_of(**keys).drift, LEARNT.without[left_out] if left_out else LEARNT.from_all
    assert drift.numbers == taught["r0.drift"] and drift.source.endswith("without Ghana") == bool(left_out)


def test_an_entry_that_names_a_prior_even_in_part_keeps_what_it_always_had():
    walk = r0_of(r0={"first": {"median": 2}, "drift": None})
    assert (walk.first.numbers, walk.drift) == ({"median": 2, "spread": 0.5}, None)
    assert walk.step.median == LEARNT.from_all["r0.step"]["median"]
    assert r0_of(learnt_priors=False).drift.numbers == {"mean": 0, "spread": 0.15}


@pytest.mark.parametrize(
    ("gap", "words"),
    [
        (6, "two explanations, between which the sampler seldom moves: level is near 1 in 10% of"),
        (0, "settle is drift"),
    ],
)
def test_a_fit_that_stops_names_its_two_modes_or_else_what_was_slowest(gap, words):
    scores = np.random.default_rng(0).standard_normal((8000, 2))
    scores[800:, 0] += gap
    values = {"level": 1 + scores[:, 0] / 1000, "drift": scores[:, 1]}
    cause = cause_of_slowness(list(values), scores, values, {"level": {"ess_bulk": 90}, "drift": {"ess_bulk": 80}})
    assert words in shortfall({"r_hat_max": 1.1, "ess_min": 80, "solver_failures": 0, "solver_error": 0} | cause)
