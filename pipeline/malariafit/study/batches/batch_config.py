"""The entries of configs/batches.yaml."""

import re
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, Field, PositiveFloat

from malariafit.base.errors import UserError, suggest
from malariafit.base.settings import Settings, read_yaml, validate
from malariafit.study.job import ANALYSES, Job, require_own_folder, require_study
from malariafit.study.stages import writer_of
from malariafit.study.stages.declaring import Scope

BATCHES = "configs/batches.yaml"


def _rising(cuts: list[float]) -> list[float]:
    if sorted(set(cuts)) != cuts:
        raise ValueError("each cut must be above the one before")
    return cuts


class BatchFile(Settings):
    format: int = Field(default=1, ge=1, le=1)
    batches: dict[str, dict[str, Any]] = {}


class Map(Settings):
    file: str = Field(min_length=1)  # GeoJSON
    names: str | None = None  # the property that holds the places' names
    credit: str = ""

    @classmethod
    def expand(cls, given: Any) -> Any:
        return {"file": given} if isinstance(given, str) else given


Cuts = Annotated[list[PositiveFloat], Field(min_length=3, max_length=3), AfterValidator(_rising)]


class Classes(Settings):
    """The cuts between very low, low, moderate and high transmission. These are WHO's."""

    incidence: Cuts = [100, 250, 450]  # episodes a year for each 1,000 people
    prevalence_percent: Cuts = [1, 10, 35]


class Batch(Settings):
    """The keys that a batch has beside those of an analysis."""

    automatic: bool = False  # whether it is part of `dvc repro`, and of a `malariafit run` that names nothing
    caption: str = ""
    map: Map | None = None
    pool: bool = False
    one_health_system: bool = False  # whether pooling also ties the places' cases for each episode
    scenarios: bool = False  # whether a run also projects the packages. If not, the first `allocate` does
    classes: Classes = Classes()
    whole: str | None = Field(default=None, pattern=r"^[\w-]+$")  # the analysis of all the places as one
    places: list[str] | None = Field(default=None, min_length=1)


def batch_entries(root: Path) -> dict[str, dict[str, Any]]:
    return validate(BatchFile, read_yaml(root / BATCHES) or {}, BATCHES).batches if (root / BATCHES).is_file() else {}


def batch_names(root: Path) -> list[str]:
    return list(batch_entries(root))


def require_batch(root: Path, name: str, purpose: str) -> None:
    require_study(root)
    if name not in (known := batch_names(root)):
        remedy = suggest(name, known) if known else "`malariafit add FILE --batch NAME` makes one."
        raise UserError(f"{BATCHES}: there is no batch {name!r}, and {purpose} is for the places of a batch. {remedy}")


def automatic_batches(root: Path) -> list[str]:
    """The batches that run without being named."""
    names = [name for name, entry in batch_entries(root).items() if "automatic" in entry]
    for name in names:
        if not re.fullmatch(r"[\w-]+", name):
            raise UserError(f"{BATCHES}: {name!r} becomes a folder, so it may hold only letters, digits, _ and -.")
    return [name for name in names if read_batch(batch_job(root, name), f"{BATCHES}: {name}")[0].automatic]


def batch_job(root: Path, name: str, cores: int | None = None) -> Job:
    """The job that fits and ranks a batch's places."""
    return Job(root, writer_of("places.csv", Scope.BATCH).name, name, cores, brief=True)


def read_batch(job: Job, where: str) -> tuple[Batch, dict[str, Any]]:
    """The batch's own keys, and the rest of its entry, which each place's analysis shares."""
    require_study(job.root)
    analyses = Job(job.root, "").settings(ANALYSES, "analyses")
    require_own_folder(job.analysis, list(map(str, analyses)) if isinstance(analyses, dict) else [], BATCHES)
    entry = dict(job.settings(BATCHES, "batches", job.analysis))
    if "place" in entry:
        raise UserError(f"{where}: place: a batch fits every place in its tables. To choose some, list 'places'.")
    return validate(Batch, {key: entry.pop(key) for key in Batch.model_fields if key in entry}, where), entry
