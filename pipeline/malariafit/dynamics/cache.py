"""Generated modules, kept on disk so that a warm run derives and compiles nothing."""

import functools
import importlib.util
import sys
from collections.abc import Callable
from pathlib import Path
from types import ModuleType

from malariafit.base.files import cache_folder, digest, write_files


@functools.cache
def _generator_digest() -> str:
    package = Path(__file__).parent.parent
    paths = sorted([*package.glob("dynamics/*.py"), *package.glob("models/*.py")])
    return digest(b"".join(path.read_bytes() for path in paths))


def generated_module(key: str, write_source: Callable[[], str]) -> ModuleType:
    """The module for `key`, which must hold all that its source depends on, outside dynamics/ and models/."""
    name = "malariafit_" + digest((_generator_digest() + key).encode())[:32]
    if name not in sys.modules:
        path = cache_folder() / f"{name}.py"
        if not path.exists():
            write_files({path: write_source().encode()})
        specification = importlib.util.spec_from_file_location(name, path)
        assert specification and specification.loader
        module = importlib.util.module_from_spec(specification)
        specification.loader.exec_module(module)
        sys.modules[name] = module
    return sys.modules[name]
