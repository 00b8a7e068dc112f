"""Where the time of a warm run goes, stage by stage."""

import sys
import tempfile
from pathlib import Path

from measuring import MALARIAFIT, ROOT, Result, timed_command

from malariafit.base.files import cache_folder
from malariafit.base.terminal import tell
from malariafit.study.plan import study_jobs

LIBRARIES = ("dvc",)
NUMERICAL = ("numpy", "scipy", "pandas", "numba", "sympy", "matplotlib", "xarray", "emcee", "lmfit", "distributed")


def measure(quick: bool) -> Result:
    """The kernels must be cached already, as they are after `make repro`."""
    generated, compiled, rows = set(cache_folder().glob("*.py")), 0, {}
    with tempfile.TemporaryDirectory() as folder:
        study = Path(folder)
        timed_command([*MALARIAFIT, "init", "."], study)
        for job in study_jobs(study, ["accra"])[:3] if quick else study_jobs(study):
            tell(f"Timing {job}")
            if job.stage not in rows:
                imports = f"import malariafit.cli, malariafit.study.stages.{job.stage}_stage"
                start_up = timed_command([sys.executable, "-c", imports], study)[0]["wall_seconds"]
                rows[job.stage] = {"stage": job.stage, "start_up_each": start_up, "runs": {}}
            times, printed = timed_command([*MALARIAFIT, "stage", str(job)], study, NUMBA_DEBUG_CACHE="1")
            rows[job.stage]["runs"][str(job)] = times
            compiled += printed.count("[cache] data saved")
    _, imported = timed_command([*MALARIAFIT, "--help"], ROOT, PYTHONPROFILEIMPORTTIME="1")
    modules = {line.rpartition("|")[2].strip() for line in imported.splitlines()}
    return {
        "rows": list(rows.values()),
        "kernels_compiled": compiled,
        "modules_generated": len(set(cache_folder().glob("*.py")) - generated),
        "dvc_status_seconds": timed_command([sys.executable, "-m", "dvc", "status"], ROOT)[0]["wall_seconds"],
        "help_seconds": timed_command([*MALARIAFIT, "--help"], ROOT)[0]["wall_seconds"],
        "help_loads": [name for name in NUMERICAL if name in modules],
    }
