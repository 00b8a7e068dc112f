"""Timing commands that take turns, a second or so at a time, so that a drift in the machine's speed touches all alike.

Each has every core in its turn, and is stopped between turns. It needs Linux. As a script, it runs the command that it
is given, and then writes the CPU time of all its processes to a file, even of those that outlived their parents.
"""

import ctypes
import json
import os
import resource
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

PR_SET_CHILD_SUBREAPER = 36
TURN_SECONDS = 0.5


class Contestant:
    """`share` is the length of its turns, best set so that all end at about the same time."""

    def __init__(self, command: list[str], folder: Path, environment: dict[str, str], share: float = 1) -> None:
        self.command, self.folder, self.environment, self.share = command, folder, environment, share
        self.log, self._usage = folder.with_suffix(".log"), folder.with_suffix(".usage")
        self.process: subprocess.Popen | None = None
        self.figures: dict[str, Any] = {"wall_seconds": 0.0, "megabytes": 0.0, "resident_megabytes": 0.0}

    @property
    def has_ended(self) -> bool:
        return bool(self.process and self.process.poll() is not None)

    def take_turn(self) -> None:
        start = time.perf_counter()
        if self.process:
            os.killpg(self.process.pid, signal.SIGCONT)
        else:
            with self.log.open("w") as log:
                command = [sys.executable, "-I", __file__, self._usage, *self.command]
                where = {"cwd": self.folder, "env": self.environment, "start_new_session": True}
                self.process = subprocess.Popen(command, stdout=log, stderr=log, **where)
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(self.share * TURN_SECONDS)
        self.figures["wall_seconds"] += time.perf_counter() - start
        if self.has_ended:
            self.figures |= json.loads(self._usage.read_bytes())
        else:
            os.killpg(self.process.pid, signal.SIGSTOP)
            self._note_memory()
        if "First answer" in self.log.read_text("utf-8", "replace"):
            self.figures.setdefault("first_answer_seconds", self.figures["wall_seconds"])

    def _note_memory(self) -> None:
        """The peak of all its processes together: with shared pages counted once, and counted in each."""
        import psutil

        with suppress(psutil.Error):
            each = [child.memory_full_info() for child in psutil.Process(self.process.pid).children(recursive=True)]
            for key, kind in (("megabytes", "pss"), ("resident_megabytes", "rss")):
                self.figures[key] = max(self.figures[key], sum(getattr(memory, kind) for memory in each) / 1e6)


def in_turns(*contestants: Contestant, check: bool = True) -> list[dict[str, Any]]:
    """Each one's figures. With `check`, all must succeed."""
    try:
        while running := [each for each in contestants if not each.has_ended]:
            for contestant in running:
                contestant.take_turn()
    finally:
        for contestant in contestants:
            if contestant.process and not contestant.has_ended:
                os.killpg(contestant.process.pid, signal.SIGKILL)
    for contestant in contestants:
        if check and contestant.process.returncode:
            raise RuntimeError(f"{' '.join(contestant.command)} failed:\n{contestant.log.read_text()[-2000:]}")
    return [contestant.figures for contestant in contestants]


if __name__ == "__main__":
    ctypes.CDLL(None).prctl(PR_SET_CHILD_SUBREAPER, 1)
    status = subprocess.call(sys.argv[2:])
    with suppress(ChildProcessError):
        while True:
            os.wait()
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    usage = {"cpu_seconds": used.ru_utime + used.ru_stime, "largest_process_megabytes": used.ru_maxrss * 1024 / 1e6}
    Path(sys.argv[1]).write_text(json.dumps(usage))
    sys.exit(status)
