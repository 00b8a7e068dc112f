"""`malariafit verify`."""

from pathlib import Path
from typing import Annotated

import typer


def verify(
    analyses: Annotated[list[str] | None, typer.Argument(help="The whole study, if none is named.")] = None,
) -> None:
    """Recheck the stored results. Exit with status 1, naming each file, if any is stale or altered."""
    from malariafit.study.plan import study_jobs
    from malariafit.study.verification import recomputation_problems

    jobs = study_jobs(Path(), analyses)
    names = list(dict.fromkeys(job.analysis for job in jobs if job.analysis))
    problems = [problem for job in jobs for problem in job.problems()]
    problems += [problem for name in names for problem in recomputation_problems(Path(), name)]
    if problems:
        print(*dict.fromkeys(problems), sep="\n")
        print("Not verified. `malariafit run --force` makes every result again.")
        raise typer.Exit(1)
    print(
        f"Verified {', '.join(names)}. The hashes of {len(jobs)} stages match, the summaries and tables follow "
        "from the stored draws, and SciPy's solver gives the stored log-posterior."
    )


COMMANDS = [verify]
