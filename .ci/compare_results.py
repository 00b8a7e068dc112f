"""Fail if committed results differ from fresh ones beyond Monte Carlo error.

Usage: compare_results.py COMMITTED_OUTPUTS FRESH_OUTPUTS

On one machine the draws are identical. Another processor rounds differently, which acts as another seed.
"""

import csv
import json
import math
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

STANDARD_ERRORS = 5  # some thousands of values are compared
DRAWS = 400  # behind a projection. A full fit has more, and a refit states its own effective number
EXACT = 1e-5
REWEIGHTED_DRAWS = 100  # about the fewest effective draws that a Pareto k of 0.7 leaves
ROUGH_YEAR = 0.1  # the error of a log score from so few
CENTRE_SHIFT = 0.01  # Sobol ranges follow the posterior medians, whose error the indices' own leaves out
NUMBER = re.compile(r"-?\d+\.?\d*(?:e[-+]?\d+)?")
Pair = tuple[str, Any, Any, float]  # what, committed, fresh, and the difference allowed


def load(path: Path) -> Any:
    text = path.read_text("utf-8")
    return json.loads(text) if path.suffix == ".json" else list(csv.DictReader(text.splitlines()))


def is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def median_error(low: float, high: float, draws: float) -> float:
    """The standard error of a difference of two medians: each has 1.253 sd / sqrt(n), and 95% is 3.92 sd wide."""
    return math.sqrt(2) * 1.253 * (high - low) / 3.92 / math.sqrt(draws)


def effective_draws(diagnostics: dict[str, Any]) -> float:
    return diagnostics.get("ess_min") or (REWEIGHTED_DRAWS if "pareto_k" in diagnostics else DRAWS)


def chance(what: str, old: float, new: float, draws: float) -> Pair:
    share = (old + new) / 2
    return what, old, new, STANDARD_ERRORS * math.sqrt(2 * share * (1 - share) / draws)


def exact(old: Any, new: Any) -> Iterator[Pair]:
    """The same text, with every number in it the same up to rounding."""
    old, new = json.dumps(old), json.dumps(new)
    yield "the same text", True, NUMBER.sub("", old) == NUMBER.sub("", new), 0
    for first, second in zip(NUMBER.findall(old), NUMBER.findall(new), strict=False):
        yield "a number", float(first), float(second), EXACT * abs(float(first)) + 1e-12


def months(old: Any, new: Any) -> Iterator[Pair]:
    """No sampler is involved, so a figure may differ only in its last decimal, by rounding."""
    yield "rows", len(old), len(new), 0
    for first, second in zip(old, new, strict=False):
        for column, cell in first.items():
            what, other = f"{first['place']} {first.get('month', '')} {column}", second[column]
            if NUMBER.fullmatch(cell) and NUMBER.fullmatch(other):
                decimals = max(len(text.partition(".")[2]) for text in (cell, other))
                yield what, float(cell), float(other), 1.5 * 10.0**-decimals if decimals else 0
            else:
                yield what, cell, other, 0


def summary(old: Any, new: Any) -> Iterator[Pair]:
    yield "converged", True, new["diagnostics"]["converged"] and old["diagnostics"]["converged"], 0
    for part in ("r0", "parameters"):
        yield part, list(old[part]), list(new[part]), 0
        for name in old[part].keys() & new[part].keys():
            first, second = old[part][name], new[part][name]
            for key, error in first["monte_carlo_error"].items():
                allowed = STANDARD_ERRORS * math.hypot(error, second["monte_carlo_error"][key])
                yield f"{part} {name} {key}", first[key], second[key], allowed
    for part in ("trend", "case_ratio", "all_episodes", "uncertainty"):
        yield from intervals(old.get(part), new.get(part), part)


def intervals(old: Any, new: Any, where: str = "", draws: float = DRAWS) -> Iterator[Pair]:
    """Every median that has an interval, and every probability, at any depth."""
    if isinstance(old, list) and isinstance(new, list):
        if all(isinstance(item, dict) and "sentence" not in item for item in old + new):  # remarks may come and go
            yield f"{where} length", len(old), len(new), 0
        for index, (first, second) in enumerate(zip(old, new, strict=False)):
            yield from intervals(first, second, f"{where} {index}", draws)
    elif isinstance(old, dict) and isinstance(new, dict):
        if where.endswith("diagnostics"):  # one side may have reweighted its draws, where the other refitted
            return
        yield f"{where} keys", sorted(old), sorted(new), 0
        runs = [side[key] for side in (old, new) for key in ("diagnostics", "refit") if isinstance(side.get(key), dict)]
        draws = min([draws, *map(effective_draws, runs)])
        values = [side.get(key) for side in (old, new) for key in ("q025", "median", "q975")]
        if all(map(is_number, values)):
            low, high = min(values), max(values[2], values[5])
            counted = all(float(value).is_integer() for value in values)  # a median of years or counts moves in ones
            allowed = STANDARD_ERRORS * median_error(low, high, draws) + EXACT * abs(old["median"]) + counted
            yield f"{where} median", old["median"], new["median"], allowed
        for key in old.keys() & new.keys():
            yield from intervals(old[key], new[key], f"{where} {key}".strip(), draws)
    elif "probability" in where and is_number(old) and is_number(new):
        yield chance(where, old, new, draws)


def table(old: Any, new: Any) -> Iterator[Pair]:
    def numeric(rows: Any) -> Any:
        return [{key: float(x) if NUMBER.fullmatch(x) else x for key, x in row.items()} for row in rows]

    yield from intervals(numeric(old), numeric(new), "row")


def projection(old: Any, new: Any) -> Iterator[Pair]:
    """The map is left out, since its axes move with the draws. `effort` holds the same thresholds."""
    yield from intervals(old | {"map": None}, new | {"map": None}, draws=old["draws"])
    for output, indices in ((old.get("sobol") or {}).get("indices") or {}).items():
        for name, first in indices.items():
            second = new["sobol"]["indices"][output][name]
            for key in ("first_order", "total"):  # each states 1.96 of its standard errors
                error = math.hypot(first[f"{key}_error"], second[f"{key}_error"]) / 1.96
                yield f"sobol {output} {name} {key}", first[key], second[key], STANDARD_ERRORS * error + CENTRE_SHIFT


def backtest(old: Any, new: Any) -> Iterator[Pair]:
    """On the scale of the scores, log(1 + count). A score moves no further than the forecast does."""
    named = [
        [[row[key] for key in ("origin", "measure", "year", "method")] for row in x["forecasts"]] for x in (old, new)
    ]
    yield "forecasts", *named, 0
    for name, first, second in zip(named[0], old["forecasts"], new["forecasts"], strict=False):
        draws = min(effective_draws(run) for run in old["refits"] + new["refits"] if run["origin"] == name[0])
        error = median_error(math.log1p(first["q025"]), math.log1p(first["q975"]), min(draws, DRAWS))
        allowed = EXACT + (STANDARD_ERRORS * error if first["method"] == "model" else 0)  # baselines draw nothing
        yield f"{name} median", math.log1p(first["median"]), math.log1p(second["median"]), allowed
        yield f"{name} crps", first["crps"], second["crps"], allowed


def comparison(old: Any, new: Any) -> Iterator[Pair]:
    """A year's log score has a variance of about its effective parameters over the draws, and more if it is rough."""

    def error(name: str) -> float:
        rows = [side["analyses"][name] for side in (old, new)]
        rough = sum(len(row["influential_years"]) for row in rows)
        return math.sqrt(sum(abs(row["effective_parameters"]) for row in rows) / DRAWS + rough * ROUGH_YEAR**2)

    def leads(side: Any) -> dict[tuple[str, str], float]:
        by_pair = {(x["better"], x["worse"]): x["difference"] for group in side["groups"] for x in group["pairs"]}
        return dict(sorted((by_pair | {pair[::-1]: -lead for pair, lead in by_pair.items()}).items()))

    yield "pairs", list(leads(old)), list(leads(new)), 0
    yield from intervals(*({name: row["r0"] for name, row in x["analyses"].items()} for x in (old, new)))
    for name, row in old["analyses"].items():
        yield f"{name} elpd", row["elpd"], new["analyses"][name]["elpd"], STANDARD_ERRORS * error(name)
    for pair, lead in leads(old).items():
        yield f"{pair} difference", lead, leads(new)[pair], STANDARD_ERRORS * math.hypot(*map(error, pair))


def audit(old: Any, new: Any) -> Iterator[Pair]:
    yield "warnings", old["warnings"], new["warnings"], 0


def least_squares(old: Any, new: Any) -> Iterator[Pair]:
    yield "log_posterior", old["log_posterior"], new["log_posterior"], 0.01


def contractions(old: Any, new: Any) -> Iterator[Pair]:
    # The ratio of two variances, each from about 2,000 effective draws, has a standard error of 0.045.
    for name, before in old["parameters"].items():
        after = new["parameters"].get(name, {}).get("contraction")
        yield name, before["contraction"], after, STANDARD_ERRORS * 0.045 * max(1 - before["contraction"], 0.1)


def control(old: Any, new: Any) -> Iterator[Pair]:
    for key in ("objective", "converged", "objective_no_control", "objective_full_control"):
        yield key, old["reference"][key], new["reference"][key], EXACT * old["reference"][key]


def replication(old: Any, new: Any) -> Iterator[Pair]:
    yield "verdicts", [row["verdict"] for row in old], [row["verdict"] for row in new], 0
    yield from exact(*([x["computed"] for x in rows if NUMBER.fullmatch(x["computed"])] for rows in (old, new)))


RULES = {
    "*/inputs.json": exact,
    "*/seir.csv": exact,
    "**/audit.json": audit,
    "*/least_squares.json": least_squares,
    "*/summary.json": summary,
    "*/checks.json": contractions,
    "*/backtest.json": backtest,
    "*/projection.json": projection,
    "comparison.json": comparison,
    "control.json": control,
    "replication.csv": replication,
    **dict.fromkeys(["*/metrics.json", "*/alternatives.json", "*/outside.json", "replication.json"], intervals),
    "*/addition.json": intervals,
    **dict.fromkeys(["*/forecast.csv", "*/seasons.csv", "*/alerts.csv"], months),
    **dict.fromkeys(["*/r0.csv", "*/yearly.csv", "*/parameters.csv", "*/compartments.csv"], table),
    **dict.fromkeys(["*/predictive.csv", "*/scenarios.csv"], table),
}
NOT_COMPARED = {
    "provenance/**/*.json": "hashes, which change with any code",
    "*/months.json": "the tables of months again, for the page",
    "*/packages.*": "a batch's scenarios, which a plain run does not make",
    "*/allocation.*": "a plan for whatever budget was last asked for",
    "*/alternatives.csv": "part of alternatives.json",
    "*/figures/*.csv": "the numbers of figures, which are kept with them and not in git",
    "control.csv": "schedules, judged by their objectives in control.json",
}


def differences(committed: Path, fresh: Path) -> Iterator[str]:
    def matching(pattern: str) -> set[Path]:
        return {path.relative_to(folder) for folder in (committed, fresh) for path in folder.glob(pattern)}

    left = (matching("**/*.json") | matching("**/*.csv")).difference(*map(matching, NOT_COMPARED))
    for pattern, rule in RULES.items():
        for name in sorted(matching(pattern) & left):
            left.remove(name)
            if not ((committed / name).exists() and (fresh / name).exists()):
                yield f"{name.as_posix()}: is on one side only"
                continue
            try:
                for what, old, new, allowed in rule(load(committed / name), load(fresh / name)):
                    if old != new and not (is_number(old) and is_number(new) and abs(old - new) <= allowed):
                        yield f"{name.as_posix()}: {what}: committed {old}, fresh {new}"
            except (KeyError, TypeError) as error:
                yield f"{name.as_posix()}: differs in its form ({error!r})"
    yield from (f"{name.as_posix()}: has no rule in {Path(__file__).name}" for name in sorted(left))


if __name__ == "__main__":
    problems = list(differences(Path(sys.argv[1]), Path(sys.argv[2])))
    print("\n".join(problems) or "The committed results agree with fresh ones.")
    sys.exit(bool(problems))
