"""Generated modules, kept on disk so that a warm run derives and compiles nothing. What is damaged is made again."""

import functools
import sys
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any

from malariafit.base.errors import UserError
from malariafit.base.files import cache_folder, digest, write_files


@functools.cache
def _generator_digest() -> str:
    package = Path(__file__).parent.parent
    paths = sorted([*package.glob("solvers/**/*.py"), *package.glob("dynamics/*.py"), *package.glob("models/*.py")])
    return digest(b"".join(path.read_bytes() for path in paths))


def _seal(source: bytes) -> bytes:
    return f"\n# {digest(source)}\n".encode()


def _intact(path: Path) -> bytes | None:
    content, length = path.read_bytes() if path.is_file() else b"", len(_seal(b""))
    return content if content.endswith(_seal(content[:-length])) else None


def _stored(path: Path, write_source: Callable[[], str]) -> bytes:
    """The file's content, after writing it if it is absent or damaged."""
    try:
        if content := _intact(path):
            return content
        from filelock import FileLock

        with FileLock(path.with_suffix(".lock")):  # numba drops what it compiled if the file is written a second time
            if not (content := _intact(path)):
                source = write_source().encode()
                write_files({path: (content := source + _seal(source))})
        return content
    except OSError as error:
        raise UserError(f"{path.parent}: {error.strerror}. Name another folder in MALARIAFIT_CACHE.") from error


class _Healing:
    """Stands in for a kernel's cache, since numba lets a damaged file raise on every run."""

    def __init__(self, cache: Any) -> None:
        self._cache = cache

    def __getattr__(self, name: str) -> Any:
        return getattr(self._cache, name)

    def load_overload(self, *arguments: Any) -> Any:
        try:
            return self._cache.load_overload(*arguments)
        except Exception:  # the kind depends on where the damage is
            self._cache.flush()
            return None


def _let_kernels_heal() -> None:
    for module in [module for name, module in sys.modules.items() if name.startswith("malariafit")]:
        for kernel in vars(module).values():
            if type(kernel).__name__ == "CPUDispatcher" and not isinstance(kernel._cache, _Healing):
                kernel._cache = _Healing(kernel._cache)


def _name(text: str) -> str:
    return "malariafit_" + digest((_generator_digest() + text).encode())[:32]


def generated_module(source: str) -> ModuleType:
    """Models that differ only in their values or their words have one source, and so are compiled once."""
    name = _name(source)
    if name not in sys.modules:
        path, module = cache_folder().absolute() / f"{name}.py", ModuleType(name)
        module.__file__ = str(path)
        exec(compile(_stored(path, lambda: source), path, "exec"), vars(module))
        sys.modules[name] = module
        _let_kernels_heal()
    return sys.modules[name]


def derived_source(key: str, derive: Callable[[], str]) -> str:
    """A source that is slow to derive. `key` must hold all that it depends on, beyond the code that writes it."""
    return _stored(cache_folder() / f"{_name(key)}.txt", derive).decode()
