"""Run parts of the benchmark. Each updates its own key in results.json, from which docs/benchmarks.md is written.

`pipeline` and `pooling` use all cores. The rest use one, so they can run side by side, each under `taskset` with a
core of its own.
"""

import argparse
import importlib
import importlib.metadata
import json
import os
import platform
import re
from pathlib import Path

from filelock import FileLock
from measuring import ROOT, Result
from page import PARTS, page, printed

from malariafit.base.files import cache_folder, json_bytes, plain, write_files
from malariafit.base.parallel import available_cores

RESULTS = ROOT / "benchmarks/results.json"
PAGE = ROOT / "docs/benchmarks.md"


def machine() -> str:
    listing = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", listing.read_text("utf-8")) if listing.exists() else None
    return f"{named[1] if named else platform.processor()}, under {platform.system()}"


def measure(part: str, quick: bool) -> Result:
    module = importlib.import_module(part)
    versions = {name: importlib.metadata.version(name) for name in ("numpy", "scipy", "numba", *module.LIBRARIES)}
    versions = {"python": platform.python_version()} | versions
    about = {"machine": machine(), "cores": available_cores(), "versions": versions}
    return plain(module.measure(quick) | about)


def store(measured: Result) -> None:
    with FileLock(cache_folder() / "benchmarks.lock"):
        results = (json.loads(RESULTS.read_bytes()) if RESULTS.exists() else {"format": 2}) | measured
        write_files({RESULTS: json_bytes(results)})
        write_files({PAGE: page(results).encode()})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"{', '.join(PARTS)}, or page to measure nothing. All by default.")
    parser.add_argument("--quick", action="store_true", help="Try the parts briefly, print, and store nothing.")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - {*PARTS, "page"}:
        parser.error(f"there is no part {min(unknown)!r}. Choose from: {', '.join(PARTS)}, page.")
    os.environ.setdefault("DVC_NO_ANALYTICS", "1")
    # JAX's threads make forking unsafe, so the solvers go last.
    for part in sorted(arguments.parts or PARTS, key=lambda name: name == "solvers"):
        measured = {} if part == "page" else {part: measure(part, arguments.quick)}
        if arguments.quick:
            print("A quick trial: these figures mean nothing, and are not stored.")
        elif part == "pipeline" and os.environ.get("BENCH_RUNS"):
            print("Only some of the runs were timed, so these figures are not stored.")
        else:
            store(measured)
        if measured:
            print(printed(part, measured[part]), flush=True)


if __name__ == "__main__":
    main()
