"""The rules that keep draws, figures and stray files out of git and DVC."""

import os
from pathlib import Path

from malariafit.base.files import read_bytes, write_files
from malariafit.base.git import git
from malariafit.study.batches.batch_config import automatic_batches
from malariafit.study.stages import stages_in
from malariafit.study.stages.declaring import Scope

OUTPUT_RULES = "outputs/.gitignore"
OTHER_RULES = {
    ".gitignore": ["*.partial", "~$*", ".~lock*", "/dvc_plots/", "/simulations/"],
    ".dvcignore": ["*.partial", "~$*", ".~lock*", "__pycache__", ".DS_Store", "Thumbs.db", "desktop.ini"],
    ".gitattributes": ["* text=auto eol=lf"],
}


def ignore_rules(root: Path) -> dict[str, list[str]]:
    """The lines that each file must have. A batch that DVC does not run may keep its places' text in git."""
    rules = [f"/*/**/{name}" for stage in stages_in(Scope.ANALYSIS) for name in stage.cached]
    rules += [f"/{name}" for stage in stages_in(Scope.STUDY) for name in stage.cached]
    rules += ["/*/**/*.npz"]  # a batch's draws
    for batch in automatic_batches(root):
        rules += [f"/{batch}/{name}" for stage in stages_in(Scope.BATCH) for name in stage.cached]
    return {OUTPUT_RULES: rules} | OTHER_RULES


def with_rules(root: Path, name: str) -> bytes:
    """The file, after the rules that it lacks. A later line overrides an earlier one, so the user's own stand."""
    content = read_bytes(root / name) if (root / name).exists() else b""
    missing = [rule for rule in map(str.encode, ignore_rules(root)[name]) if rule not in content.splitlines()]
    return b"".join(rule + b"\n" for rule in missing) + content


def cached_files_in_git(root: Path) -> list[str]:
    """The draws and figures that git tracks, though it should not."""
    top = os.fsdecode(git("rev-parse", "--show-prefix", folder=root) or b"").strip()
    patterns = [f"--exclude=/{top}outputs{rule}" for rule in ignore_rules(root)[OUTPUT_RULES]]
    listing = git("ls-files", "-z", "--cached", "--ignored", *patterns, folder=root) or b""
    return [os.fsdecode(name) for name in listing.split(b"\0") if name]


def keep_draws_out_of_git(root: Path) -> None:
    """Write the ignore rules for what DVC caches.

    DVC refuses to cache a file that git tracks, and only DVC would otherwise tell git to ignore them.
    """
    path, content = root / OUTPUT_RULES, with_rules(root, OUTPUT_RULES)
    if not path.exists() or read_bytes(path) != content:
        write_files({path: content})
