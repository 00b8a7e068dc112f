"""A model's analysis, as text for the terminal."""

import math
import textwrap
from typing import Any

from malariafit.models.declaration import Model

MOST_EIGENVALUES = 6  # that are shown where there is no polynomial to go with them
EVIDENCE = {"proved": "proved", "sampled": "at every state sampled, but not proved"}
TOTALS = {
    "constant": "stays at {limit:.6g}",
    "bounded": "is bounded: it cannot rise while above {limit:.6g}",
    "unbounded": "is not bounded: it rises however large it is",
    "undecided": "may not be bounded: for some mixes it rises however large it is",
}


def analysis_text(model: Model, analysis: dict[str, Any]) -> str:
    sections = [
        [f"{model.name}: {model.title}".rstrip(": "), f"Rates and eigenvalues are for time in {model.time_unit}."]
    ]
    sections.append(analysis["notes"])
    if analysis["r0"] is not None:
        sections.append([f"R0 = {analysis['r0']:.6g}", f"R0 squared = {analysis['r0_squared']:.6g}"])
        if analysis["r0_formula"]:
            sections[-1] += [f"R0 = {analysis['r0_formula']}", f"R0 squared = {analysis['r0_squared_formula']}"]
    if analysis["disease_free"]:
        sections.append(_equilibrium(model, "Disease-free equilibrium", analysis["disease_free"]))
    count = len(analysis["endemic"])
    sections += [
        _equilibrium(model, f"Endemic equilibrium {number} of {count}", state)
        for number, state in enumerate(analysis["endemic"], 1)
    ]
    if not count:
        sections.append(["No endemic equilibrium was found."])
    sections += [_threshold(model, analysis), _sensitivity(analysis["sensitivity"]), _checks(analysis)]
    return "\n\n".join("\n".join(lines) for lines in sections if lines) + "\n"


def _equilibrium(model: Model, title: str, equilibrium: dict[str, Any]) -> list[str]:
    verdict = {True: "stable", False: "unstable", None: "stability unknown, since a rate has no slope there"}
    verdict |= {} if model.symbolic else {None: "stability not worked out"}
    neutral = equilibrium["stable"] and equilibrium["neutral"]
    stability = "neutral (no eigenvalue is positive, but one is zero)" if neutral else verdict[equilibrium["stable"]]
    lines = [f"{title}: {stability}"]
    for name, size in equilibrium["state"].items():
        formula = (equilibrium.get("formula") or {}).get(name, "0")
        lines.append(f"  {name} = {size:.7g}" + (f" = {formula}" if any(map(str.isalpha, formula)) else ""))
    for name, value in equilibrium["observables"].items():
        about = ", ".join(filter(None, (model.observables[name].meaning, model.observables[name].unit)))
        lines.append(f"  {name} = {value:.6g}" + (f" ({about})" if about else ""))
    if equilibrium["stable"] is None:
        return lines
    roots = [
        f"{root['real']:.6g}" + (f"{root['imaginary']:+.6g}i" if root["imaginary"] else "")
        for root in equilibrium["eigenvalues"]
    ]
    if equilibrium["characteristic_polynomial"] is None:
        return [*lines, f"  Leading eigenvalues, of {len(roots)}: {', '.join(roots[:MOST_EIGENVALUES])}"]
    lines.append(f"  Eigenvalues: {', '.join(roots)}")
    lines.append(f"  Characteristic polynomial: {_polynomial(equilibrium['characteristic_polynomial'])}")
    if equilibrium.get("infected_polynomial"):
        lines.append(f"  Its factor for the infected: {_polynomial(equilibrium['infected_polynomial'])}")
    return [*lines, f"  Routh-Hurwitz conditions: {'met' if equilibrium['routh_hurwitz'] else 'not met'}"]


def _polynomial(coefficients: list[float]) -> str:
    powers = [{0: "", 1: " x"}.get(power, f" x^{power}") for power in reversed(range(len(coefficients)))]
    terms = [
        f"{'-' if size < 0 else '+'} {abs(size):.6g}{power}" for size, power in zip(coefficients, powers, strict=True)
    ]
    return " ".join([powers[0].strip() or "1", *terms[1:]])


def _threshold(model: Model, analysis: dict[str, Any]) -> list[str]:
    lines = [
        f"R0 is not 1 at any {name} that is {model.parameters[name].range}."
        if value is None
        else f"R0 is 1 at {name} = {value:.6g} (now {model.values[name]:.6g})."
        for name, value in analysis["critical"].items()
    ]
    if terms := analysis["centre_manifold"]:
        meaning = "endemic states exist with R0 just below 1" if terms["a"] > 0 else "the endemic branch starts above 1"
        lines.append(f"The bifurcation along {terms['parameter']} is {analysis['bifurcation']}: {meaning}.")
        lines.append(f"  Castillo-Chavez and Song: a = {terms['a']:.6g}, b = {terms['b']:.6g}")
    return lines


def _sensitivity(indices: dict[str, float]) -> list[str]:
    ranked = sorted(
        (pair for pair in indices.items() if math.isfinite(pair[1])), key=lambda pair: -round(abs(pair[1]), 6)
    )
    lines = [f"  {index:+.4f}  {name}" for name, index in ranked if index]
    if idle := [name for name, index in ranked if not index]:
        lines.append(textwrap.fill(", ".join(idle), 100, initial_indent="  +0.0000  ", subsequent_indent=" " * 11))
    return ["Sensitivity: the % change in R0 for 1% more of each parameter", *lines] if lines else []


def _checks(analysis: dict[str, Any]) -> list[str]:
    if analysis["positivity"] is None:
        return []
    lines = ["Checks, at these parameter values"]
    for verdict in ("proved", "sampled", "fails"):
        if names := ", ".join(name for name, result in analysis["positivity"].items() if result == verdict):
            lines.append(
                f"  Can go negative: {names}. A flow drains it even when it is empty."
                if verdict == "fails"
                else f"  Cannot go negative: {names} ({EVIDENCE[verdict]})."
            )
    for total in analysis["totals"]:
        claim = TOTALS[total["verdict"]].format(**total)
        evidence = "" if total["verdict"] == "undecided" else f" ({EVIDENCE[total['evidence']]})"
        lines.append(f"  {' + '.join(total['compartments'])} {claim}{evidence}.")
    return lines
