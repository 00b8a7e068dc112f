"""Which of the analyses of the same observations predicts them better, by leave-one-out."""

from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from malariafit.base.words import listed
from malariafit.checks.findings import naming
from malariafit.inference.inputs import Inputs
from malariafit.inference.sampler.diagnostics import INTERVAL

# A smaller difference has an unreliable standard error (Sivula et al. 2020), so it must pass both.
LEAST_DIFFERENCE, LEAST_STANDARD_ERRORS = 4.0, 2.0


@dataclass(frozen=True)
class Entry:
    inputs: Inputs
    summary: dict[str, Any]
    leave_one_out: dict[str, Any]

    @property
    def observations(self) -> frozenset[tuple[str, int, float]]:
        rows = (row for measure in self.inputs.analysis.observed for row in self.inputs.observed(measure))
        return frozenset((row.measure, row.year, row.value) for row in rows)

    @property
    def converged(self) -> bool:
        return self.summary["diagnostics"]["converged"]

    @property
    def rough(self) -> list[int]:
        """The years whose forecast score cannot be trusted. Results made with no refits list only the influential."""
        return self.leave_one_out.get("rough_years", self.leave_one_out["influential_years"])

    def row(self) -> dict[str, Any]:
        year, r0 = list(self.summary["r0"].items())[-1]
        return (
            {key: self.summary[key] for key in ("place", "model", "question")}
            | {"converged": self.converged, "year": int(year), "r0": {key: r0[key] for key in INTERVAL}}
            | {key: value for key, value in self.leave_one_out.items() if key != "years"}
        )


def _pair(better: Entry, worse: Entry) -> dict[str, Any]:
    ahead, behind = better.leave_one_out["years"], worse.leave_one_out["years"]
    gaps = np.array([ahead[year]["elpd"] - behind[year]["elpd"] for year in ahead])
    difference, error = gaps.sum(), np.sqrt(len(gaps) * gaps.var(ddof=1))
    first, second = better.inputs.name, worse.inputs.name
    doubts = [
        naming("The score of {} is too rough, since a fit leans heavily on it.", sorted({*better.rough, *worse.rough})),
        naming("{} did not converge.", (side.inputs.name for side in (better, worse) if not side.converged)),
    ]
    distinct = not any(doubts) and difference > max(LEAST_DIFFERENCE, LEAST_STANDARD_ERRORS * error)
    if any(doubts):
        verdict = f"There is no verdict between {first} and {second}. The first"
    elif distinct:
        verdict = f"{first} predicts left-out years better than {second}: it"
    else:
        verdict = f"The data cannot tell {first} from {second}: the first"
    lead = f"leads by {difference:.1f} in log predictive density, with a standard error of {error:.1f}."
    return {
        "better": first,
        "worse": second,
        "difference": difference,
        "standard_error": error,
        "distinguishable": bool(distinct),
        "reliable": not any(doubts),
        "sentence": " ".join(filter(None, [verdict, lead, *doubts])),
    }


def _group(entries: list[Entry]) -> dict[str, Any]:
    ranked = sorted(entries, key=lambda entry: -entry.leave_one_out["elpd"])
    names, rows = [entry.inputs.name for entry in ranked], [entry.row() for entry in ranked]
    medians, lows, highs = ([row["r0"][key] for row in rows] for key in ("median", "q025", "q975"))
    return {
        "analyses": names,
        "observed": ranked[0].inputs.analysis.observed,
        "pairs": [_pair(*two) for two in combinations(ranked, 2)],
        "sentence": f"{listed(names)} fit the same observations. Their estimates of R0 in the last year run from "
        f"{min(medians):.2f} to {max(medians):.2f}, and their 95% intervals from {min(lows):.2f} to {max(highs):.2f}."
        if len(names) > 1
        else f"No other analysis fits the same observations as {names[0]}, so it is compared with none.",
    }


def compare(entries: list[Entry]) -> dict[str, Any]:
    """The content of comparison.json. Only analyses with identical observed values form a group."""
    groups: dict[frozenset, list[Entry]] = {}
    for entry in entries:
        groups.setdefault(entry.observations, []).append(entry)
    return {
        "analyses": {entry.inputs.name: entry.row() for entry in entries},
        "groups": [_group(group) for group in groups.values()],
    }
