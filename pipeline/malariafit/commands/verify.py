"""`malariafit verify`."""

import operator
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from malariafit.base.errors import UserError
from malariafit.commands.run import Cores


def verify(
    names: Annotated[
        list[str] | None, typer.Argument(help="Analyses, batches, or BATCH/PLACE. By default, the whole study.")
    ] = None,
    cores: Cores = None,
) -> None:
    """Recheck the stored results. Exit with status 1, naming each file, if any is stale or altered."""
    from malariafit.base.parallel import processes
    from malariafit.study.batches.batch_digest import DIGEST
    from malariafit.study.freshness import remedy_for
    from malariafit.study.plan import naming_a_batch, split_names, stored_jobs, writing
    from malariafit.study.remedies import can_be_pulled
    from malariafit.study.stages import MONTHS, SUMMARY
    from malariafit.study.stages.declaring import Scope
    from malariafit.study.stored.stored_batch import stored_place, stored_places
    from malariafit.study.stored.verification import analysis_problems, months_problems, place_problems

    root = Path()
    wholes, named_places = split_names(root, names or [])
    jobs = stored_jobs(root, wholes) if wholes or not named_places else []
    if not (jobs or named_places):
        raise UserError(f"Nothing has been run yet. {naming_a_batch(root)}")
    batches = writing(DIGEST, jobs, Scope.BATCH)
    places = [stored_place(root, *name) for name in named_places]
    places += [place for batch in batches if not batch.problems() for place in stored_places(batch)]
    problems = [problem for job in jobs for problem in job.problems()]
    analyses = [job.analysis for job in writing(SUMMARY, jobs)]
    tasks = [partial(analysis_problems, root, name) for name in analyses] + [partial(place_problems, x) for x in places]
    with processes(cores, only_forked=True) as mapper:
        problems += [problem for own in mapper(operator.call, tasks) for problem in own]
    monthly = writing(MONTHS, jobs, Scope.ENTRY)
    problems += [problem for job in monthly for problem in months_problems(job, cores)]
    if problems:
        print(*dict.fromkeys(problems), sep="\n")
        if any(can_be_pulled(root, name) for job in jobs for name in job.absent_outputs()):
            print("Not verified. Run `dvc pull` to fetch the files that are missing.")
        else:
            involved = [*jobs, *(place.batch for place in places[: len(named_places)])]
            print(f"Not verified. {remedy_for(root, involved, ' --force')} That makes every result again.")
        raise typer.Exit(1)
    verified = [*analyses, *(batch.analysis for batch in batches), *map("/".join, named_places)]
    if verified:
        print(
            f"Verified {', '.join(verified)}. The hashes of all their stages match, the summaries and tables follow "
            "from the stored draws, and SciPy's solver gives the stored log-posterior."
        )
    if monthly:
        print(
            f"Verified the months of {', '.join(job.analysis for job in monthly)}. "
            "The seasons, forecasts and alerts follow from the tables."
        )


COMMANDS = [verify]
