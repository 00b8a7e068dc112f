"""What can be declared of a stage."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any


class Scope(Enum):
    """What a stage runs once for."""

    ENTRY = auto()  # an analysis or a batch alike. It needs no fit, and their other stages may read its files
    ANALYSIS = auto()
    PLACE = auto()  # of a batch, whose own stage runs it
    BATCH = auto()
    STUDY = auto()


Picker = Callable[[Any], list[Any]]  # from an entry or a config, to some of its values


@dataclass(frozen=True)
class Stage:
    """A step of the pipeline. Its files are named from its own folder, which is outputs/ itself for the study's."""

    name: str
    scope: Scope = Scope.ANALYSIS
    for_places: bool = False  # whether a batch runs it for each place too

    reads: tuple[str, ...] = ()  # of earlier stages; `*/name` is that file of any analysis. Job tracks configs and data
    writes: tuple[str, ...] = ()  # text, kept in git
    cached: tuple[str, ...] = ()  # draws and figures, kept in DVC's cache

    owns_entry: bool = False  # whether its entry in the config is its parameter in DVC
    reads_entry: bool = False  # whether it reads the entry, model and data again, after the stage that owns them
    reads_data: bool = False  # its entry's folder, or all of data/ for a stage of the whole study
    latest_vintage: bool = False  # whether it reads the place's folder of today, in place of an earlier one
    config: str = ""  # a file of its own settings, which it cannot do without
    consults: str = ""  # another config that it reads if it is there, or a part of one, as `file#key`
    files_named: Picker = lambda settings: []  # other files, by the names that its entry or its config gives them
    only_reads_from: Picker | None = None  # the analyses, by its config, whose results it reads, if not all

    optional: bool = False  # whether an analysis may list it under `skip`
    only_with: str = ""  # a file or folder without which a study has no such stage
    only_with_months: bool = False  # whether only an entry with enough months to forecast has it
    only_if_asked: bool = False  # whether only a batch whose entry has the stage's name as a true key has it
    checks_data: bool = False  # such stages go first, so that mistakes show early
    closes: bool = False  # whether it gives the answer, if no stage follows it

    seconds: float = 1  # of one core, until a run has been timed
    seconds_with_strata: float = 0  # the same for a model such as `griffin`, where that differs
    sets_the_pace: bool = True  # whether its time says how long others will take

    @property
    def files(self) -> tuple[str, ...]:
        return (*self.writes, *self.cached)

    def applies(self, root: Path) -> bool:
        return (root / self.only_with).exists()

    def shares_folder_with(self, other: "Stage") -> bool:
        """Whether the two can run for one and the same analysis or batch, or else both for the study."""
        scopes = {self.scope, other.scope}
        return len(scopes) == 1 or (Scope.ENTRY in scopes and Scope.STUDY not in scopes)

    def needs(self, other: "Stage") -> bool:
        """Whether it reads a file of the other. Those in another folder than its own it reads as `*/name`."""
        order = [Scope.ENTRY, Scope.ANALYSIS, Scope.BATCH, Scope.STUDY]
        if other is self or other.scope not in order or self.scope not in order[order.index(other.scope) :]:
            return False
        prefix = "" if self.shares_folder_with(other) else "*/"
        return any(fnmatchcase(prefix + file, pattern) for file in other.files for pattern in self.reads)
