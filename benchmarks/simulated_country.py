"""A study of districts in one health system, and a made-up country for it."""

import shutil
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas
from measuring import ROOT, write_config

from malariafit.base.files import csv_bytes, write_files
from malariafit.base.parallel import generator
from malariafit.inference.problem import Problem
from malariafit.study.batches.batch_config import BATCHES
from malariafit.study.batches.batch_places import BatchPlaces
from malariafit.tables.membership import WHOLE_FOLDER

ENTRY = {"model": "griffin", "observed": ["cases"], "pool": True, "one_health_system": True}
YEARS, SURVEY_YEAR, EXAMINED, NET_USE = range(2016, 2023), 2020, 3000, 50


class Country(NamedTuple):
    """A district's R0 without nets is `least`, plus a lognormal with this `median` and `spread`."""

    least: float
    median: float
    spread: float
    assumptions_drawn: bool  # once from their priors, for all its districts. Otherwise they are as published
    seed: int = 0


COUNTRIES = {"varied": Country(1.5, 1.2, 1.0, False), "high": Country(1.7, 2.0, 0.7, True)}
COUNTRIES |= {f"redrawn_{seed}": COUNTRIES["high"]._replace(seed=seed) for seed in range(1, 5)}


def new_study(study: Path, batches: list[str]) -> None:
    shutil.copytree(ROOT / "configs", study / "configs", dirs_exist_ok=True)
    write_config(study / BATCHES, {"batches": {name: ENTRY | {"data": f"data/{name}"} for name in batches}})


def write_tables(folder: Path, counts: pandas.DataFrame, survey: dict) -> None:
    write_files({folder / "cases.csv": csv_bytes(counts), folder / WHOLE_FOLDER / "surveys.csv": csv_bytes([survey])})


def estimates(study: Path, batch: str) -> pandas.DataFrame:
    """The batch's yearly.csv, by quantity, place and year."""
    return (
        pandas.read_csv(study / "outputs" / batch / "yearly.csv").set_index(["quantity", "place", "year"]).sort_index()
    )


def simulate(study: Path, batch: str, districts: int, doubled: int = 0) -> pandas.DataFrame:
    """Write a country's tables, and return its true R0 and prevalence. The first `doubled` districts report twice over.

    R0 and the ratio of cases to episodes owe nothing to the fit's priors. The ratio grows by 6% a year everywhere.
    """
    country = COUNTRIES[batch]
    random = generator(country.seed, "a country")
    names, time = [f"District {x:03}" for x in range(districts)], np.arange(len(YEARS))
    people = np.round(random.lognormal(np.log(250_000), 0.5, districts))
    counts = pandas.MultiIndex.from_product([names, YEARS], names=["place", "year"]).to_frame(index=False)
    counts = counts.assign(cases=1000, population=people.repeat(len(YEARS)), net_use_percent=NET_USE)
    survey = {"year": SURVEY_YEAR, "prevalence_percent": 10, "examined": EXAMINED}
    write_tables(study / "data" / batch, counts, survey)

    problem = Problem(BatchPlaces(study, batch).prepared(names[0])[0])
    scores = problem.prior.draw(districts, random)
    assumed = [problem.prior.names.index(name) for name in problem.assumed]
    scores[:, assumed] = scores[0, assumed] if country.assumptions_drawn else 0
    knots = problem.unknowns["r0"].names
    changes = random.normal(0, 0.08, (districts, len(knots))).cumsum(axis=1) - 0.05 * np.arange(len(knots))
    r0 = country.least + np.exp(random.normal(np.log(country.median), country.spread, (districts, 1)) + changes)
    values = problem.prior.values(scores) | dict(zip(knots, r0.T, strict=True))
    run = problem.run(values)

    common = np.log(0.6) + 0.06 * time + random.normal(0, 0.1, len(time))
    own = random.normal(0, 0.3, (districts, 1)) + random.normal(0, 0.1, (districts, len(time)))
    own[:doubled] += np.log(2)
    prevalence = run.observables["prevalence"]
    counts["cases"] = random.poisson(run.observables["episodes"] * people[:, None] * np.exp(common + own)).ravel()
    mean = np.average(prevalence[:, YEARS.index(SURVEY_YEAR)], weights=people)
    survey["prevalence_percent"] = 100 * generator(country.seed, "its survey").binomial(EXAMINED, mean) / EXAMINED
    write_tables(study / "data" / batch, counts, survey)
    truth = counts.assign(r0=problem.r0_by_year(values).ravel(), prevalence=prevalence.ravel())
    return truth.set_index(["place", "year"])
