"""The files that hold what each package would do in each place of a batch."""

from malariafit.base.files import csv_bytes
from malariafit.base.settings import validate
from malariafit.planning.packages import Packages
from malariafit.planning.prospects import PlaceFacts, Prospects
from malariafit.study.job import Job, Outputs
from malariafit.study.stages import PROSPECTS
from malariafit.study.stored.stored_arrays import arrays_bytes, stored_arrays

ARRAYS = ("episodes", "with_no_change", "reached")


def prospects_files(prospects: Prospects) -> Outputs:
    about = {
        "settings": prospects.packages.model_dump(mode="json", exclude_defaults=True),
        "places": prospects.places,
        "left_out": prospects.left_out,
    }
    return {
        "packages.csv": csv_bytes(prospects.rows),
        PROSPECTS: about,
        "packages.npz": arrays_bytes({name: getattr(prospects, name) for name in ARRAYS}),
    }


def stored_prospects(job: Job) -> Prospects:
    file = job.output(PROSPECTS)
    about, arrays = job.read_json(file), stored_arrays(job, job.output("packages.npz"))
    places = [PlaceFacts.read(facts, file) for facts in about["places"]]
    return Prospects(validate(Packages, about["settings"], file), places, about["left_out"], **arrays)
