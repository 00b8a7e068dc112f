"""Model files as Markdown, with their equations and a Mermaid diagram of their flows."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from malariafit.base.terminal import aligned
from malariafit.base.words import listed
from malariafit.inference.analysis import model_defaults
from malariafit.models.declaration import Flow, Model


def catalogue_list(models: Sequence[Model]) -> str:
    rows = [("Model", "Fittable", "Presets", "Title")]
    rows += [
        (model.name, "yes" if model.fitting else "no", ", ".join(model.presets) or "-", model.title) for model in models
    ]
    return "\n".join(aligned(rows)) + "\n"


def model_page(model: Model) -> str:
    parts = [
        f"### {_text(model.name)}",
        " ".join(f"{_text(text).rstrip('.')}." for text in (model.title, model.source, model.notes) if text),
        f"Time is in {_text(model.time_unit)}. Infected: {', '.join(f'`{name}`' for name in model.infected) or 'none'}."
        + (" An analysis can fit it." if model.fitting else ""),
        _strata(model),
        _block("mermaid", _diagram(model)),
        _block("text", equation_lines(model)),
        _table(
            ["Compartment", "Meaning", "Start"],
            [
                [f"`{name}`{_over(state.over)}", _text(state.meaning), f"`{_line(state.initial)}`"]
                for name, state in model.compartments.items()
            ],
        ),
        _table(
            ["Parameter", "Symbol", "Value", "Unit", "Meaning", "Source"],
            [
                [
                    f"`{name}`",
                    *map(
                        _text,
                        [
                            parameter.symbol,
                            f"{parameter.value:.6g}",
                            parameter.unit,
                            parameter.meaning,
                            parameter.source,
                        ],
                    ),
                ]
                for name, parameter in model.parameters.items()
            ],
        ),
        _roles(model),
        _table(
            ["Observable", "Meaning", "Unit", "Value"],
            [
                [f"`{name}`", _text(observable.meaning), _text(observable.unit), f"`{_line(observable.value)}`"]
                for name, observable in model.observables.items()
            ],
        ),
        _table(
            ["Key of an analysis", "This model's default"],
            list(_defaults(model_defaults(model))),
        ),
        _table(
            ["Preset", "Source", "Sets"],
            [
                [
                    _text(name),
                    _text(preset.source),
                    ", ".join(f"`{key} = {_line(text)}`" for key, text in preset.set.items()),
                ]
                for name, preset in model.presets.items()
            ],
        ),
    ]
    return "\n\n".join(filter(None, parts)) + "\n"


def _over(indices: Sequence[str]) -> str:
    return f" by {listed(indices)}" if indices else ""


def _strata(model: Model) -> str:
    rows = []
    for name, index in model.strata.items():
        values = ", ".join(f"{value:g}" for value in index.values or ())
        values += f", weighted {', '.join(f'{weight:g}' for weight in index.weights)}" if index.weights else ""
        classes = f"{index.classes} classes of a lognormal with log-variance `{_line(index.log_variance or '')}`"
        rows.append([f"`{name}`", _text(index.meaning), values or classes])
    return _table(["Index", "Meaning", "Strata"], rows)


def _roles(model: Model) -> str:
    sentences = [f"`{name}` is `{name}_1`, `{name}_2` and so on, by {index}." for name, index in model.indexed.items()]
    sentences += [f"A fit takes the input `{name}` from the place's data." for name in model.inputs]
    if model.importation:
        sentences.append(f"`{model.importation}` brings in infection from outside, which R0 leaves out.")
    return " ".join(sentences)


def _defaults(settings: dict[str, Any], path: str = "") -> Iterator[list[str]]:
    """A row for each prior or value, by its path."""
    for key, value in settings.items():
        if isinstance(value, dict) and any(isinstance(part, dict) for part in value.values()):
            yield from _defaults(value, f"{path}{key}.")
        elif isinstance(value, dict):
            yield [_text(f"{path}{key}"), _text(", ".join(f"{name}: {part}" for name, part in value.items()))]
        else:
            yield [_text(f"{path}{key}"), "as in this file" if value is None else _text(str(value))]


def _shown_flows(model: Model) -> dict[str, Flow]:
    """With strata, what merely ages or leaves would bury the rest."""
    flows = model.flows.items()
    return {name: flow for name, flow in flows if not model.strata or (flow.target and flow.target != flow.source)}


def _diagram(model: Model) -> list[str]:
    """Thick arrows are infections. Births and deaths are dotted."""
    nodes = {name: f"c{index}" for index, name in enumerate(model.compartments)}
    lines = ["flowchart LR", *(f'  {node}["{name}"]' for name, node in nodes.items())]
    for index, (name, flow) in enumerate(_shown_flows(model).items()):
        start, end = (nodes[side] if side else f'x{index}((" "))' for side in (flow.source, flow.target))
        arrow = "==>" if flow.infection else "-->" if flow.source and flow.target else "-.->"
        lines.append(f'  {start} {arrow}|"{name}"| {end}')
    return lines


def equation_lines(model: Model) -> list[str]:
    lines = []
    for compartment in model.compartments:
        terms = [
            f"+ previous({name}, {flow.along})" if flow.along else f"+ {name}"
            for name, flow in model.flows.items()
            if flow.target == compartment
        ]
        terms += [f"- {name}" for name, flow in model.flows.items() if flow.source == compartment]
        lines.append(f"d{compartment}/dt = {' '.join(terms).removeprefix('+ ') or 0}")
    rates = {
        name: f"{flow.rate}, but 0 in the last {flow.along}" if flow.along else flow.rate
        for name, flow in model.flows.items()
    }
    for section in filter(None, (rates, model.define)):
        lines += ["", *(f"{name} = {_line(text)}" for name, text in section.items())]
    return lines


def _line(text: str) -> str:
    return " ".join(text.split())


def _text(text: str) -> str:
    return "".join(f"\\{character}" if character in "\\`*<>[]|" else character for character in _line(text))


def _block(language: str, lines: Iterable[str]) -> str:
    return "\n".join([f"```{language}", *lines, "```"])


def _table(header: list[str], rows: list[list[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows]) if rows else ""
