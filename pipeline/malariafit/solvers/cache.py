"""Generated sources and machine code, kept on disk so that a warm run derives and compiles nothing.

What is damaged is made again.
"""

import functools
from collections.abc import Callable
from pathlib import Path
from types import ModuleType

from malariafit.base.errors import UserError
from malariafit.base.files import cache_folder, digest, write_files


@functools.cache
def generator_digest() -> str:
    """A hash of all the code that writes or compiles a kernel."""
    package = Path(__file__).parent.parent
    patterns = ("solvers/**/*.py", "dynamics/*.py", "models/*.py", "inference/series/walk_state.py")
    paths = sorted(path for pattern in patterns for path in package.glob(pattern))
    return digest(b"".join(path.read_bytes() for path in paths))


def _seal(content: bytes) -> bytes:
    return f"\n# {digest(content)}\n".encode()


def _intact(path: Path) -> bytes | None:
    sealed, length = path.read_bytes() if path.is_file() else b"", len(_seal(b""))
    return sealed[:-length] if sealed.endswith(_seal(sealed[:-length])) else None


def stored(key: str, suffix: str, make: Callable[[], bytes]) -> bytes:
    """What `make` returns, from disk if it is there. `key` must hold all that it depends on, beyond our own code."""
    path = cache_folder() / f"malariafit_{digest((generator_digest() + key).encode())[:32]}{suffix}"
    try:
        if content := _intact(path):
            return content
        from filelock import FileLock

        with FileLock(path.with_suffix(".lock")):  # another process may be making it
            if not (content := _intact(path)):
                content = make()
                write_files({path: content + _seal(content)})
        return content
    except OSError as error:
        raise UserError(f"{path.parent}: {error.strerror}. Name another folder in MALARIAFIT_CACHE.") from error


def derived_source(key: str, derive: Callable[[], str]) -> str:
    """A source that is slow to derive, from the cache if it is there."""
    return stored(key, ".txt", lambda: derive().encode()).decode()


@functools.cache
def generated_module(source: str) -> ModuleType:
    """Models that differ only in their values or their words have one source, and so share a module."""
    module = ModuleType("generated")
    exec(compile(source, "<generated>", "exec"), vars(module))
    return module
