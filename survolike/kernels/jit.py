"""The one way in which kernels are compiled and cached.

Numba's disk cache notices a change only in the file of the cached function, and by default lies beside
that file. Here each module gets a folder in the user's cache, named by a hash of its own source and that
of the kernel modules which it imports. So a read-only installation is cached too, and never runs old code.
"""

import hashlib
import os
import re
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast, overload

import numba
import platformdirs
from numba.core import codegen, event

from survolike import monitor

Function = TypeVar("Function", bound=Callable[..., Any])

# Enough for vectorised sums, while NaN and infinity keep their meaning.
FASTMATH = frozenset({"reassoc", "contract", "nsz", "arcp"})


@overload
def kernel(function: Function, /) -> Function: ...
@overload
def kernel(**options: Any) -> Callable[[Function], Function]: ...
def kernel(function: Any = None, /, **options: Any) -> Any:
    """Compile a function that releases the GIL. `options` go to numba.njit, such as `inline="always"`."""

    def compiled(function: Function) -> Function:
        settings = {"nogil": True, "error_model": "numpy", "fastmath": set(FASTMATH), **options}
        usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, _cache_folder(function.__code__.co_filename)
        try:
            return cast(Function, numba.njit(cache=True, **settings)(function))
        finally:
            numba.config.CACHE_DIR = usual

    return compiled(function) if function else compiled


@cache
def _cache_folder(filename: str) -> str:
    sources = _with_imports(Path(filename), {})
    digest = hashlib.sha256("".join(sources[path] for path in sorted(sources)).encode()).hexdigest()[:16]
    home = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("survolike", appauthor=False)
    folder = Path(home, "kernels", f"{Path(filename).stem}-{digest}")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return tempfile.mkdtemp(prefix="survolike-")
    return str(folder)


def _with_imports(path: Path, found: dict[Path, str]) -> dict[Path, str]:
    """The source of a module, and of every kernel module that it imports, directly or not."""
    if path not in found and path.is_file():
        found[path] = path.read_text(encoding="utf-8")
        for module, names in re.findall(r"^from survolike\.kernels([\w.]*) import (.*)", found[path], re.M):
            stem = Path(__file__).parent.joinpath(*module.split("."))
            _with_imports(stem.with_suffix(".py"), found)
            for name in re.findall(r"\w+", names):
                _with_imports(stem / f"{name}.py", found)
    return found


class _Announcer(event.Listener):
    """Explains the wait, once, when a kernel is not in the cache, and lets the user cancel between kernels."""

    told = False

    def on_start(self, compilation: Any) -> None:
        # Other programs' functions come here too, and may have no source or no module.
        function = getattr(compilation.data["dispatcher"], "py_func", None)
        if not str(getattr(function, "__module__", None)).startswith("survolike"):
            return
        monitor.check()
        if not self.told:
            self.told = True
            monitor.note("Compiling the numerical kernels. This happens once and takes under a minute.")

    def on_end(self, compilation: Any) -> None:
        """Nothing is due at the end, but a listener must have this method."""


event.register("numba:compile", _Announcer())


def _keep_callees_private() -> None:
    """Make every kernel call its own copies of the functions that it uses.

    Numba gives each caller a copy of its callees and optimises that again, which may reorder its sums. But
    the copies are weak symbols, so whichever was loaded first serves all. The last bits of a result would
    then depend on what the process had run before, and on whether it had compiled or found the cache.
    Numba has no option for this, so a private method is wrapped; if that goes, only the last bits are at stake.
    """
    optimise: Any = getattr(codegen.CPUCodeLibrary, "_optimize_final_module", None)

    def privately(library: Any) -> None:
        optimise(library)
        every = getattr(getattr(library, "_final_module", None), "functions", ())
        functions = [function for function in every if not function.is_declaration]
        if any(function.name.startswith("_ZN9survolike") for function in functions):
            for function in functions:
                if function.linkage.name == "linkonce_odr" and function.name.startswith("_ZN"):
                    function.linkage = "internal"

    if optimise is not None:
        codegen.CPUCodeLibrary._optimize_final_module = privately


_keep_callees_private()
