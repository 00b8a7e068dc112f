"""Asking git."""

import subprocess
from pathlib import Path


def git(*arguments: str, folder: Path = Path()) -> bytes | None:
    """What git prints. None if it fails, or is not installed."""
    try:
        done = subprocess.run(["git", *arguments], cwd=folder, capture_output=True, check=False)
    except OSError:
        return None
    return done.stdout if done.returncode == 0 else None
