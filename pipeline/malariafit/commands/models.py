"""`malariafit models`: the catalogue."""

from typing import Annotated

import typer


def models(
    names: Annotated[list[str] | None, typer.Argument(help="Models, or model files, to describe in full.")] = None,
    full: Annotated[bool, typer.Option("--full", help="Describe every model of the catalogue in full.")] = False,
) -> None:
    """List the catalogue, or print models' equations, parameters and flow diagrams as Markdown."""
    from malariafit.models.loading import catalogue_names, load_model
    from malariafit.report.model_pages import catalogue_list, model_page

    chosen = [load_model(name) for name in names or catalogue_names()]
    print("\n".join(map(model_page, chosen)) if names or full else catalogue_list(chosen), end="")


COMMANDS = [models]
