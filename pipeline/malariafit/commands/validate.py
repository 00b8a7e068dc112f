"""`malariafit validate`."""

from pathlib import Path
from typing import Annotated

import typer

from malariafit.base.errors import UserError, suggest
from malariafit.base.files import read_bytes, write_files
from malariafit.base.terminal import tell, warn
from malariafit.commands.run import Cores, Scheduler


def validate(
    batches: Annotated[list[str], typer.Argument(help="Batches whose places have two or more surveys.")],
    cores: Cores = None,
    scheduler: Scheduler = None,
    page: Annotated[
        Path, typer.Option(help="The Markdown file that gets the table. Its figure goes in figures/ beside it.")
    ] = Path("outputs/validation.md"),
) -> None:
    """Predict each survey from those before it, and score that beside simple rules."""
    from urllib.parse import quote

    import pandas

    from malariafit.base.executor import executor_for
    from malariafit.report import validation
    from malariafit.report.figures.style import png
    from malariafit.study.batches.batch_config import BATCHES, batch_names
    from malariafit.study.batches.validating import Validation
    from malariafit.study.job import require_study

    root = Path()
    require_study(root)
    for name in batches:
        if name not in (known := batch_names(root)):
            raise UserError(f"{BATCHES}: has no batch {name!r}. {suggest(name, known)}")
    validation.require_room(_text_of(page), str(page))
    runs = [Validation(root, name) for name in dict.fromkeys(batches)]
    with executor_for(cores, scheduler) as executor:
        tables = [run.execute_on(executor) for run in runs]
    predictions, scores = (pandas.concat(parts) for parts in zip(*tables, strict=True))
    problems = [problem for run in runs for problem in run.problems]
    figure = f"figures/{page.stem}.png"
    text = validation.with_scores(_text_of(page), scores, problems, quote(figure))
    drawn = validation.predictions_figure(predictions)
    write_files({page.parent / figure: png(drawn, min(130, int(20_000 / drawn.get_figheight()))), page: text.encode()})
    print(validation.scores_text(scores))
    for problem in problems:
        warn(problem)
    tell(f"Errors are on the logit scale. The table and its figure are in {page}.")
    if problems:
        raise typer.Exit(1)


def _text_of(page: Path) -> str:
    try:
        return read_bytes(page).decode() if page.exists() else ""
    except UnicodeDecodeError as error:
        raise UserError(f"--page: {page} is not UTF-8 text. Name a Markdown file, or a new one.") from error


COMMANDS = [validate]
