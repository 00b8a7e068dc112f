"""How numba compiles the loops that all models share. They are serial, so they are safe in any process."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from filelock import FileLock

from malariafit.base.files import cache_folder
from malariafit.solvers.cache import generator_digest

# No fastmath flag: with one, a loop rounds differently just after compiling than when read from disk. No loop makes an
# array, so none needs numba's count of references, which would take a third of the time to compile.
OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True, "no_rewrites": True, "_nrt": False}
part = numba.njit(**OPTIONS | {"no_cpython_wrapper": True})  # for a function that only compiled code calls


def compiled(function: Callable[..., Any]) -> Any:
    """Compile a loop that Python calls. It is kept in our cache, and only one process at a time compiles it."""
    loop = numba.njit(nogil=True, **OPTIONS)(function)
    compile_or_load = loop.compile

    def compile_once(signature: Any) -> Any:
        # numba would not notice a change in a function of another file, so the folder's name holds all our code.
        folder = cache_folder().absolute() / f"loops_{generator_digest()[:16]}"
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            with FileLock(folder / f"{function.__name__}.lock"):
                _keep_in(folder, loop)
                try:
                    return compile_or_load(signature)
                except Exception:  # numba lets a damaged file raise on every run, with an error of any kind
                    loop._cache.flush()
                    return compile_or_load(signature)
        return compile_or_load(signature)  # with nowhere to keep it

    loop.compile = compile_once
    return loop


def _keep_in(folder: Path, loop: Any) -> None:
    """Cache the loop in this folder.

    numba's setting is put back, since it is for the whole process, which may be a user's own.
    """
    settings: Any = numba.config
    before, settings.CACHE_DIR = settings.CACHE_DIR, str(folder)
    try:
        loop.enable_caching()
    finally:
        settings.CACHE_DIR = before
