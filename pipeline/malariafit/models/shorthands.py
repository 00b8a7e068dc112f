"""The short forms of a model file, written out."""

from typing import Any


def long_form(given: dict[str, Any]) -> dict[str, Any]:
    if isinstance(given.get("flows"), dict):
        given = given | {"flows": _flows(given["flows"])}
    if isinstance(given.get("parameters"), dict):
        parameters, indexed = _parameters(given["parameters"])
        given = given | {"parameters": parameters} | ({"indexed": indexed} if indexed else {})
    return given


def _flows(given: dict[str, Any]) -> dict[str, Any]:
    """The flows, with their short forms written out.

    `{from: [S, I], each: death}` stands for one flow from each, at `death` per head.

    A flow `along` an index stays in its compartment, unless it has a `to`.
    """
    flows: dict[str, Any] = {}
    for name, flow in given.items():
        parts = {name: flow}
        if isinstance(flow, dict) and "each" in flow:
            if not isinstance(flow.get("from"), list) or "rate" in flow:
                raise ValueError(f"flows.{name}: 'each' goes with a list under 'from', and with no 'rate'")
            rest = {key: value for key, value in flow.items() if key != "each"}
            parts = {
                f"{name}_{source}": rest | {"from": source, "rate": f"({flow['each']}) * {source}"}
                for source in flow["from"]
            }
        if repeated := flows.keys() & parts.keys():
            raise ValueError(f"flows.{name}: there are two flows named {min(repeated)!r}")
        for key, part in parts.items():
            flows[key] = {"to": part.get("from")} | part if isinstance(part, dict) and part.get("along") else part
    return flows


def _parameters(given: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The parameters with their short forms written out, and the index of each that is given by stratum.

    `risk: {over: age, value: [1, 3]}` stands for risk_1 and risk_2, so that each can be set or given a prior.
    """
    parameters: dict[str, Any] = {}
    indexed = {}
    for name, parameter in given.items():
        parts = {name: parameter}
        if isinstance(parameter, dict) and "over" in parameter:
            if not isinstance(parameter.get("value"), list):
                raise ValueError(f"parameters.{name}: 'over' goes with a list under 'value'")
            indexed[name] = parameter["over"]
            rest = {key: value for key, value in parameter.items() if key != "over"}
            parts = {f"{name}_{at}": rest | {"value": value} for at, value in enumerate(parameter["value"], 1)}
        if repeated := parameters.keys() & parts.keys():
            raise ValueError(f"parameters.{name}: there are two parameters named {min(repeated)!r}")
        parameters |= parts
    return parameters, indexed
