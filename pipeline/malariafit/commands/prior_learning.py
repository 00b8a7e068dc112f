"""`malariafit priors`."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated

import typer

from malariafit.base.errors import UserError, suggest
from malariafit.base.terminal import tell, warn
from malariafit.commands.run import Cores, Scheduler


def priors(
    batch: Annotated[str, typer.Argument(help="A batch whose places have surveys.")],
    cores: Cores = None,
    scheduler: Scheduler = None,
) -> None:
    """Learn from a batch's places the priors for a new place, and print them as lines of a model file."""
    from malariafit.base.executor import executor_for
    from malariafit.study.batches.batch_config import BATCHES, batch_names
    from malariafit.study.batches.teaching import teach
    from malariafit.study.job import require_study

    root = Path()
    require_study(root)
    if batch not in (known := batch_names(root)):
        raise UserError(f"{BATCHES}: has no batch {batch!r}. {suggest(batch, known)}")
    with executor_for(cores, scheduler) as executor:
        taught = teach(root, batch, executor)
    print(f"    source: {json.dumps(f'learnt from {len(taught.without)} places by `malariafit priors {batch}`')}")
    print("    from_all:", *_lines(taught.from_all, indent=6), "    without:", sep="\n")
    for place, without_it in taught.without.items():
        print(f"      {json.dumps(place, ensure_ascii=False)}:", *_lines(without_it, indent=8), sep="\n")
    for problem in taught.problems:
        warn(problem)
    tell("These lines belong under `fitting.learnt` in the model's file.")
    if taught.problems:
        raise typer.Exit(1)


def _lines(by_path: Mapping[str, Mapping[str, float]], indent: int) -> list[str]:
    written = {path: ", ".join(f"{name}: {x:g}" for name, x in numbers.items()) for path, numbers in by_path.items()}
    return [f"{' ' * indent}{path}: {{{numbers}}}" for path, numbers in written.items()]


COMMANDS = [priors]
