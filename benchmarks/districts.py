"""How well a batch in one health system finds each district's transmission, from their counts and one survey.

    python benchmarks/districts.py simulated FOLDER
    python benchmarks/districts.py regions FOLDER TABLE

FOLDER gets a study, so a run resumes. TABLE has regions' yearly cases and population, beside their own surveys.
"""

import json
import shutil
import sys
from pathlib import Path

import numpy as np
import pandas
from measuring import ROOT, write_config
from scipy import special

from malariafit.base.files import csv_bytes, write_files
from malariafit.base.parallel import generator
from malariafit.inference.problem import Problem
from malariafit.study.batches.batch import BatchRun
from malariafit.study.batches.batch_config import BATCHES
from malariafit.study.batches.batch_places import BatchPlaces
from malariafit.tables.membership import WHOLE_FOLDER

ENTRY = {"model": "griffin", "observed": ["cases"], "pool": True, "one_health_system": True}
DISTRICTS, YEARS, SURVEY_YEAR, EXAMINED, NET_USE = 30, range(2016, 2023), 2020, 3000, 50
FEWEST_REGIONS = 2


def new_study(study: Path, batches: list[str]) -> None:
    shutil.copytree(ROOT / "configs", study / "configs", dirs_exist_ok=True)
    write_config(study / BATCHES, {"batches": {name: ENTRY | {"data": f"data/{name}"} for name in batches}})


def write_tables(folder: Path, counts: pandas.DataFrame, survey: dict) -> None:
    write_files({folder / "cases.csv": csv_bytes(counts), folder / WHOLE_FOLDER / "surveys.csv": csv_bytes([survey])})


def estimates(study: Path, batch: str) -> pandas.DataFrame:
    rows = BatchRun(study, batch).execute()
    print(pandas.DataFrame(rows).value_counts(["status", "pooling"]).to_string(), file=sys.stderr)
    return (
        pandas.read_csv(study / "outputs" / batch / "yearly.csv").set_index(["quantity", "place", "year"]).sort_index()
    )


def simulate(study: Path, batch: str, districts: int, doubled: int = 0) -> pandas.DataFrame:
    """Write a country's tables, and return its true R0 and prevalence. The first `doubled` districts report twice over.

    R0 and the ratio of cases to episodes owe nothing to the fit's priors. The ratio grows by 6% a year everywhere.
    """
    random, names, time = (
        generator(0, "a country"),
        [f"District {x:03}" for x in range(districts)],
        np.arange(len(YEARS)),
    )
    people = np.round(random.lognormal(np.log(250_000), 0.5, districts))
    counts = pandas.MultiIndex.from_product([names, YEARS], names=["place", "year"]).to_frame(index=False)
    counts = counts.assign(cases=1000, population=people.repeat(len(YEARS)), net_use_percent=NET_USE)
    survey = {"year": SURVEY_YEAR, "prevalence_percent": 10, "examined": EXAMINED}
    write_tables(study / "data" / batch, counts, survey)

    problem = Problem(BatchPlaces(study, batch).prepared(names[0])[0])
    scores = problem.prior.draw(districts, random)
    assumed = [problem.prior.names.index(name) for name in problem.assumed]
    scores[:, assumed] = scores[0, assumed]
    knots = problem.unknowns["r0"].names
    changes = random.normal(0, 0.08, (districts, len(knots))).cumsum(axis=1) - 0.05 * np.arange(len(knots))
    r0 = 1.7 + np.exp(random.normal(np.log(2), 0.7, (districts, 1)) + changes)
    values = problem.prior.values(scores) | dict(zip(knots, r0.T, strict=True))
    run = problem.run(values)

    common = np.log(0.6) + 0.06 * time + random.normal(0, 0.1, len(time))
    own = random.normal(0, 0.3, (districts, 1)) + random.normal(0, 0.1, (districts, len(time)))
    own[:doubled] += np.log(2)
    prevalence = run.observables["prevalence"]
    counts["cases"] = random.poisson(run.observables["episodes"] * people[:, None] * np.exp(common + own)).ravel()
    mean = np.average(prevalence[:, YEARS.index(SURVEY_YEAR)], weights=people)
    survey["prevalence_percent"] = 100 * generator(0, "its survey").binomial(EXAMINED, mean) / EXAMINED
    write_tables(study / "data" / batch, counts, survey)
    truth = counts.assign(r0=problem.r0_by_year(values).ravel(), prevalence=prevalence.ravel())
    return truth.set_index(["place", "year"])


def simulated(study: Path) -> None:
    new_study(study, ["country"])
    for doubled in (0, 3):
        truth, found = simulate(study, "country", DISTRICTS, doubled), estimates(study, "country")
        for quantity, scale in (("prevalence", special.logit), ("r0", np.log)):
            rows, true = found.loc[quantity], truth[quantity]
            inside = (rows["q025"] <= true) & (true <= rows["q975"])
            print(
                f"{doubled} districts doubled, {quantity}: the 95% interval holds {inside.mean():.0%} of all years, "
                f"and {inside.xs(YEARS[-1], level='year').sum()} of {DISTRICTS} in the last. "
                f"Mean error {(scale(rows['median']) - scale(true)).abs().mean():.2f}, "
                f"mean width {(scale(rows['q975']) - scale(rows['q025'])).mean():.2f}."
            )


def regions(study: Path, table: Path) -> None:
    """Each survey's regions make a batch, which is told only their mean. Errors are on the logit scale."""
    rows = pandas.read_csv(table).query("prevalence_percent > 0").assign(share=lambda x: x.prevalence_percent / 100)
    groups = rows.groupby(["country", "survey_year", "test"])
    surveys = {"_".join(map(str, key)): group for key, group in groups if len(group) >= FEWEST_REGIONS}
    new_study(study, list(surveys))
    errors = []
    for batch, group in surveys.items():
        year, test = int(group["survey_year"].iloc[0]), group["test"].iloc[0]
        mean, rates = np.average(group["share"], weights=group["population"]), group["cases"] / group["population"]
        survey = {"year": year, "test": test, "prevalence_percent": 100 * mean, "examined": EXAMINED}
        write_tables(study / "data" / batch, group[["place", "cases", "population"]].assign(year=year), survey)
        fitted = estimates(study, batch).loc["prevalence"].xs(year, level="year").loc[group["place"]]
        fitted = special.logit(fitted[["q025", "median", "q975"]]) + (
            rapid_offset(study, batch) if test == "rapid" else 0
        )
        found = special.logit(group["share"].to_numpy())
        guesses = {
            "the mean everywhere": special.logit(mean),
            "in proportion to cases": special.logit(mean * rates / np.average(rates, weights=group["population"])),
            "the fit": fitted["median"],
        }
        errors.append(pandas.DataFrame({name: np.abs(np.asarray(x) - found) for name, x in guesses.items()}))
        errors[-1] = errors[-1].assign(
            survey=batch, inside=((fitted["q025"] <= found) & (found <= fitted["q975"])).to_numpy()
        )
    every = pandas.concat(errors)
    print(
        every.groupby("survey").mean().round(2), f"All {len(every)}:", every.mean(numeric_only=True).round(2), sep="\n"
    )


def rapid_offset(study: Path, batch: str) -> float:
    """The posterior median of how much higher a rapid test reads on the logit scale. yearly.csv is by slide."""
    return json.loads((study / "outputs" / batch / "pooling.json").read_bytes())["rapid_offset"]["median"]


if __name__ == "__main__":
    {"simulated": simulated, "regions": regions}[sys.argv[1]](*map(Path, sys.argv[2:]))
