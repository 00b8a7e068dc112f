"""What a user should do about results that are missing or out of date."""

from collections.abc import Iterable
from pathlib import Path, PurePosixPath

from malariafit.base.words import listed
from malariafit.study.dvc.dvc_files import PIPELINE, frozen_stages, has_remote, is_locked
from malariafit.study.stages import STAGES, stages_in
from malariafit.study.stages.declaring import Scope, Stage


def maker_of(name: str) -> Stage | None:
    """The stage that makes this file, which is named from the study's root."""
    top, *parts = PurePosixPath(name).parts or ("",)
    by_file = [(parts[:1], Scope.STUDY), *((parts[1:2], scope) for scope in (Scope.ENTRY, Scope.ANALYSIS, Scope.BATCH))]
    makers = (stage for part, scope in by_file for stage in stages_in(scope) if set(part) & set(stage.files))
    return next(makers, None) if top == "outputs" else None


def is_cached(name: str) -> bool:
    """Whether it is of a kind that DVC's cache keeps, and so is absent from a new clone."""
    maker = maker_of(name)
    return bool(maker and set(PurePosixPath(name).parts[1:3]) & set(maker.cached))


def can_be_pulled(root: Path, name: str) -> bool:
    return is_cached(name) and is_locked(root, name) and has_remote(root)


def running_again(root: Path, stages: Iterable[str], command: str = "malariafit run") -> str:
    """A sentence on how to bring these stages up to date. A run alone would leave a frozen one as it is."""
    if frozen := sorted(set(frozen_stages(root)).intersection(stages)):
        return f"Remove `frozen: true` from {listed(frozen)} in {PIPELINE}, and then run `{command}`."
    return f"Run `{command}`."


def making_again(root: Path, name: str) -> str:
    """A sentence on how to get a file that is missing, damaged or out of date."""
    maker, owner = maker_of(name), PurePosixPath(name).parts[1:2]
    may_be_a_batch = maker and maker.scope in (Scope.ENTRY, Scope.BATCH)
    command = f"malariafit run {owner[0]}" if may_be_a_batch else "malariafit run"
    remaking = running_again(root, [maker.name] if maker else STAGES, command)
    if (root / name).exists() or not (is_cached(name) and is_locked(root, name)):
        return remaking
    fetching = "`dvc pull` to fetch it" if has_remote(root) else "`dvc checkout`, in case DVC's cache has it"
    return f"Run {fetching}. Or make it again: {remaking[0].lower()}{remaking[1:]}"
