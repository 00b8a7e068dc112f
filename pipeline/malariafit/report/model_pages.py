"""Model files as Markdown, with their equations and a Mermaid diagram of their flows."""

from collections.abc import Iterable, Sequence

from malariafit.base.terminal import aligned
from malariafit.models.declaration import Model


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
        _block("mermaid", _diagram(model)),
        _block("text", _equations(model)),
        _table(
            ["Compartment", "Meaning", "Start"],
            [
                [f"`{name}`", _text(state.meaning), f"`{_line(state.initial)}`"]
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


def _diagram(model: Model) -> list[str]:
    """Thick arrows are infections. Births and deaths are dotted."""
    nodes = {name: f"c{index}" for index, name in enumerate(model.compartments)}
    lines = ["flowchart LR", *(f'  {node}["{name}"]' for name, node in nodes.items())]
    for index, (name, flow) in enumerate(model.flows.items()):
        start, end = (nodes[side] if side else f'x{index}((" "))' for side in (flow.source, flow.target))
        arrow = "==>" if flow.infection else "-->" if flow.source and flow.target else "-.->"
        lines.append(f'  {start} {arrow}|"{name}"| {end}')
    return lines


def _equations(model: Model) -> list[str]:
    lines = []
    for compartment in model.compartments:
        terms = [f"+ {name}" for name, flow in model.flows.items() if flow.target == compartment]
        terms += [f"- {name}" for name, flow in model.flows.items() if flow.source == compartment]
        lines.append(f"d{compartment}/dt = {' '.join(terms).removeprefix('+ ') or 0}")
    rates = {name: flow.rate for name, flow in model.flows.items()}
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
