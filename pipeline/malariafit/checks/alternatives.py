"""The same analysis under other assumptions that a reviewer could defend, each refitted in a short run."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from malariafit.base.errors import UserError
from malariafit.base.parallel import Mapper
from malariafit.base.records import Rows
from malariafit.checks.findings import Finding, finding, naming
from malariafit.checks.refitting import WARM, WarmStart, diagnostics_of_refit, refit
from malariafit.inference.fit import Fit
from malariafit.inference.inputs import Inputs
from malariafit.inference.problem import Problem
from malariafit.inference.sampler.diagnostics import QUANTILES, quantiles

# An alternative can lie far from the start, and its interval is shown.
EFFORT = replace(WARM, effective_draws=300, warm_up=112, most_steps=800)
MAIN = "As configured"
COLUMNS = ["alternative", "title", "year", *QUANTILES, "settled", "r_hat_max", "ess_min", "overrides", "problem"]


@dataclass(frozen=True)
class Alternative:
    name: str
    title: str
    overrides: dict[str, Any]  # by dotted key
    inputs: Inputs


def dotted(keys: dict[str, Any], above: str = "") -> dict[str, Any]:
    """Nested keys as `parameters.recovery`. A value or a prior stays whole."""
    flat: dict[str, Any] = {}
    for key, value in keys.items():
        nested = isinstance(value, dict) and value and not {"prior", "value"} & value.keys()
        flat |= dotted(value, f"{above}{key}.") if nested else {f"{above}{key}": value}
    return flat


def _by_year(problem: Problem, quantities: dict[str, Any]) -> dict[str, Any]:
    return {
        name: {year: quantiles(quantities[f"{name}_{year}"]) for year in problem.inputs.years}
        for name in ("r0", problem.walk)
    }


def _refitted(start: WarmStart, alternative: Alternative) -> dict[str, Any]:
    about = {"title": alternative.title, "overrides": alternative.overrides}
    problem = Problem(alternative.inputs)
    try:
        sample = refit(problem, (problem.inputs.analysis.place, "alternative", alternative.name), start, warm=EFFORT)
    except UserError as error:
        return about | {"error": str(error)}
    quantities = problem.quantities_of(sample)
    return about | _by_year(problem, quantities) | {"diagnostics": diagnostics_of_refit(sample)}


def _verdict(year: int, main: dict[str, Any], others: list[dict[str, Any]]) -> Finding:
    fitted = [(f"“{other['title']}”", other["r0"][year], other["diagnostics"]) for other in others if "r0" in other]
    far = [
        f"{title} ({r0['median']:.2f})" for title, r0, _ in fitted if not main["q025"] <= r0["median"] <= main["q975"]
    ]
    failed = [f"“{other['title']}”" for other in others if "error" in other]
    return finding(
        "alternatives",
        not (far or failed),
        naming(f"R0 in {year} leaves its 95% interval under {{}}. Quote the range across the alternatives too.", far),
        f"R0 in {year} stays within its 95% interval under every alternative fitted." if fitted and not far else "",
        naming("The refit failed for {}.", failed),
        naming(
            "The short run did not settle for {}, so that figure is rough.",
            (t for t, _, run in fitted if not run["settled"]),
        ),
    )


def compare_alternatives(
    fit: Fit, start: WarmStart, alternatives: list[Alternative], mapper: Mapper = map
) -> dict[str, Any]:
    """The content of alternatives.json. The range takes in the main fit."""
    year, diagnostics = fit.inputs.years[-1], fit.sample.diagnostics
    main = {"title": MAIN, "overrides": {}} | _by_year(fit.problem, fit.quantities)
    main["diagnostics"] = {"settled": diagnostics["converged"]} | {
        key: diagnostics[key] for key in ("r_hat_max", "ess_min")
    }
    others = list(mapper(partial(_refitted, start), alternatives))
    last = [each["r0"][year] for each in (main, *others) if "r0" in each]
    ends = {
        "lowest_median": min(r0["median"] for r0 in last),
        "highest_median": max(r0["median"] for r0 in last),
        "q025": min(r0["q025"] for r0 in last),
        "q975": max(r0["q975"] for r0 in last),
    }
    sentence = (
        "Under other defensible assumptions, the estimate runs from {lowest_median:.2f} to {highest_median:.2f}, "
        "and the 95% intervals from {q025:.2f} to {q975:.2f}."
    )
    return {
        "analysis": fit.inputs.name,
        "year": year,
        "range": ends if last[1:] else None,
        "sentence": sentence.format(**ends) if last[1:] else "No other assumptions were fitted.",
        "findings": [_verdict(year, last[0], others)] if others else [],
        "main": main,
        "alternatives": {
            alternative.name: refitted for alternative, refitted in zip(alternatives, others, strict=True)
        },
    }


def _in_words(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{key} {part}" for key, part in value.items() if key != "source")
    return str(value)


def alternative_rows(stored: dict[str, Any]) -> Rows:
    """The last year's R0, with the main fit first."""
    return [
        {"alternative": name, "title": each["title"], "year": stored["year"], "problem": each.get("error")}
        | each.get("r0", {}).get(stored["year"], {})
        | {key: value for key, value in each.get("diagnostics", {}).items() if key in COLUMNS}
        | {"overrides": "; ".join(f"{key}: {_in_words(value)}" for key, value in each["overrides"].items())}
        for name, each in [("", stored["main"]), *stored["alternatives"].items()]
    ]
