"""How well real regions' surveys are found from their counts, when the fit is told only the mean of those surveys.

    python benchmarks/regions.py FOLDER TABLE

FOLDER gets a study, so a run resumes. TABLE has the columns country, place, cases, population, survey_year, test and
prevalence_percent.
"""

import json
import sys
from pathlib import Path

import numpy as np
import pandas
from scipy import special
from simulated_country import EXAMINED, estimates, new_study, write_tables

from malariafit.study.batches.batch import BatchRun

FEWEST_REGIONS = 2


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
        BatchRun(study, batch).execute()
        fitted = estimates(study, batch).loc["prevalence"].xs(year, level="year").loc[group["place"]]
        offset = rapid_offset(study, batch) if test == "rapid" else 0
        fitted = special.logit(fitted[["q025", "median", "q975"]]) + offset
        found = special.logit(group["share"].to_numpy())
        guesses = {
            "the mean everywhere": special.logit(mean),
            "in proportion to cases": special.logit(mean * rates / np.average(rates, weights=group["population"])),
            "the fit": fitted["median"],
        }
        misses = {name: np.abs(np.asarray(guess) - found) for name, guess in guesses.items()}
        inside = ((fitted["q025"] <= found) & (found <= fitted["q975"])).to_numpy()
        errors.append(pandas.DataFrame(misses).assign(survey=batch, test=test, inside=inside))
    every = pandas.concat(errors).assign(rows="all")
    for key in ("survey", "test", "rows"):
        groups = every.groupby(key)
        print(groups.mean(numeric_only=True).round(2).assign(regions=groups.size()).to_string(), end="\n\n")


def rapid_offset(study: Path, batch: str) -> float:
    """The posterior median of how much higher a rapid test reads on the logit scale. yearly.csv is by slide."""
    return json.loads((study / "outputs" / batch / "pooling.json").read_bytes())["rapid_offset"]["median"]


if __name__ == "__main__":
    regions(*map(Path, sys.argv[1:]))
