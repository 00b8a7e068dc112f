"""Places fitted per second on two cores, against one."""

import tempfile
import time
from pathlib import Path

from batches import BRIEF, make_study
from measuring import ROOT, Result

from malariafit.study.batch import BatchRun
from malariafit.study.fingerprints import fingerprint
from malariafit.tables.store import places_in

LIBRARIES = ()
TARGET = 1.7
PLACES = 4


def measure(quick: bool) -> Result:
    places = sorted(places_in(ROOT / "data/regions"))[: 2 if quick else PLACES]
    seconds, results = {}, set()
    with tempfile.TemporaryDirectory() as folder:
        study = Path(folder)
        make_study(study, regions={"places": places} | (BRIEF if quick else {}))
        for cores in (1, 2):
            start = time.perf_counter()
            rows = BatchRun(study, "regions", force=True).execute(cores)
            seconds[cores] = time.perf_counter() - start
            if failed := [row["problem"] for row in rows if not row["rank"]]:
                raise RuntimeError(failed[0])
            results.add(fingerprint(study, "outputs/regions/places"))
    return {
        "places": len(places),
        "one_core_seconds": seconds[1],
        "two_cores_seconds": seconds[2],
        "identical": len(results) == 1,
        "target": TARGET,
    }
