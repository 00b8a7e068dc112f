"""With this folder in PYTHONPATH, every process notes the CPU time of its imports in the file that IMPORT_LOG names.

A line has the job that was running, if any, and the seconds of one import with all that it imports in turn.
"""

import _frozen_importlib as importing
import os
import sys
import threading
import time

find_and_load, state = importing._find_and_load, threading.local()


def running_job() -> str:
    frame = sys._getframe()
    while frame and not (frame.f_code.co_name == "_execute" and "job" in frame.f_locals):
        frame = frame.f_back
    return str(frame.f_locals["job"]) if frame else "-"


def timed(name: str, import_: object) -> object:
    if getattr(state, "importing", False) or name in sys.modules:
        return find_and_load(name, import_)
    state.importing, start = True, time.thread_time()
    try:
        return find_and_load(name, import_)
    finally:
        state.importing = False
        with open(os.environ["IMPORT_LOG"], "a", encoding="utf-8") as log:  # noqa: PTH123, as pathlib is an import
            log.write(f"{running_job()} {time.thread_time() - start}\n")


importing._find_and_load = timed
