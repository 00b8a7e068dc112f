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

STANDARD_ERRORS = 5  # about a thousand quantiles are compared
SHARE_OF_INTERVAL = 0.12  # five standard errors of the difference of two medians of 400 draws, in 95% widths
EXACT = 1e-5
NUMBER = re.compile(r"-?\d+\.?\d*(?:e[-+]?\d+)?")
Pair = tuple[str, Any, Any, float]  # what, committed, fresh, and the difference allowed


def load(path: Path) -> Any:
    text = path.read_text("utf-8")
    return json.loads(text) if path.suffix == ".json" else list(csv.DictReader(text.splitlines()))


def exact(old: Any, new: Any) -> Iterator[Pair]:
    """The same text, with every number in it the same up to rounding."""
    old, new = json.dumps(old), json.dumps(new)
    yield "the same text", True, NUMBER.sub("", old) == NUMBER.sub("", new), 0
    for first, second in zip(NUMBER.findall(old), NUMBER.findall(new), strict=False):
        yield "a number", float(first), float(second), EXACT * abs(float(first)) + 1e-12


def summary(old: Any, new: Any) -> Iterator[Pair]:
    yield "converged", True, new["diagnostics"]["converged"] and old["diagnostics"]["converged"], 0
    for part in ("r0", "parameters"):
        yield part, list(old[part]), list(new[part]), 0
        for name in old[part].keys() & new[part].keys():
            first, second = old[part][name], new[part][name]
            for key, error in first["monte_carlo_error"].items():
                allowed = STANDARD_ERRORS * math.hypot(error, second["monte_carlo_error"][key])
                yield f"{part} {name} {key}", first[key], second[key], allowed


def medians(old: Any, new: Any) -> Iterator[Pair]:
    yield "rows", len(old), len(new), 0
    for line, (first, second) in enumerate(zip(old, new, strict=False), start=2):
        values = [first["median"], second["median"], first["q025"], first["q975"]]
        if all(map(NUMBER.fullmatch, values)) and first.get("quantity") != "elimination_year":
            before, after, low, high = map(float, values)
            yield f"row {line}", before, after, SHARE_OF_INTERVAL * (high - low) + EXACT * abs(before)


def least_squares(old: Any, new: Any) -> Iterator[Pair]:
    yield "log_posterior", old["log_posterior"], new["log_posterior"], 0.01


def contractions(old: Any, new: Any) -> Iterator[Pair]:
    # The ratio of two variances, each from about 2,000 effective draws, has a standard error of 0.045.
    for name, found in old["parameters"].items():
        after = new["parameters"].get(name, {}).get("contraction")
        yield name, found["contraction"], after, STANDARD_ERRORS * 0.045 * max(1 - found["contraction"], 0.1)


def control(old: Any, new: Any) -> Iterator[Pair]:
    for key in ("objective", "converged", "objective_no_control", "objective_full_control"):
        yield key, old["reference"][key], new["reference"][key], EXACT * old["reference"][key]


def replication(old: Any, new: Any) -> Iterator[Pair]:
    yield "verdicts", [row["verdict"] for row in old], [row["verdict"] for row in new], 0
    yield from exact(*([x["computed"] for x in rows if NUMBER.fullmatch(x["computed"])] for rows in (old, new)))


RULES = {
    "*/inputs.json": exact,
    "*/seir.csv": exact,
    "*/least_squares.json": least_squares,
    "*/summary.json": summary,
    "*/compartments.csv": medians,
    "*/predictive.csv": medians,
    "*/scenarios.csv": medians,
    "*/checks.json": contractions,
    "control.json": control,
    "replication.csv": replication,
}


def differences(committed: Path, fresh: Path) -> Iterator[str]:
    for pattern, rule in RULES.items():
        names = {path.relative_to(folder) for folder in (committed, fresh) for path in folder.glob(pattern)}
        for name in sorted(names):
            if not ((committed / name).exists() and (fresh / name).exists()):
                yield f"{name.as_posix()}: is on one side only"
                continue
            for what, old, new, allowed in rule(load(committed / name), load(fresh / name)):
                numbers = isinstance(old, float) and isinstance(new, float)
                if old != new and not (numbers and abs(old - new) <= allowed):
                    yield f"{name.as_posix()}: {what}: committed {old}, fresh {new}"


if __name__ == "__main__":
    found = list(differences(Path(sys.argv[1]), Path(sys.argv[2])))
    print("\n".join(found) or "The committed results agree with fresh ones.")
    sys.exit(bool(found))
