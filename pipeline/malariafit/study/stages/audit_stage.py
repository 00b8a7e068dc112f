"""Compare each place with its country. This is apart from ingest, so that neither's fit waits on the other's data."""

from malariafit.base.errors import UserError
from malariafit.study.headlines import named_headlines
from malariafit.study.job import ANALYSES, Job, Outputs
from malariafit.tables.audit import above_its_country
from malariafit.tables.folders import DATA, folders_of, study_folders
from malariafit.tables.store import places_in, read_place


def run(job: Job) -> Outputs:
    named_headlines(job)  # so that a mistake shows now, and not after every fit
    job.track(DATA)
    folders = study_folders(job.root, job.settings(ANALYSES, "analyses"))
    warnings, conflicts = [], []
    for folder, about in folders.items():
        if not about.within or about.frozen:
            continue
        for country in folders_of(about.within, folders):
            for path in (folder, country):
                if path.is_relative_to(job.root) and not path.is_relative_to(job.root / DATA):
                    job.track(path.relative_to(job.root).as_posix())
            for place in places_in(folder) or [about.place or folder.name]:
                try:
                    part, whole = read_place(folder, place), read_place(country, about.within)
                except UserError as error:
                    warnings.append(f"{place} could not be compared with {about.within}: {error}")
                    continue
                if excesses := above_its_country(place, part, about.within, whole):
                    warnings += excesses
                    conflicts.append({"place": place, "within": about.within})
    return {"audit.json": {"warnings": warnings, "conflicts": conflicts}}
