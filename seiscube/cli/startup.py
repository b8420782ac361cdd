"""What the command does to its own process, to start sooner."""

import atexit
import gc
import os
import sys
import traceback
from typing import Any

# Packages, and the modules that do without them.
_SPARED = {"scipy": {"dask.array", "numba.np.arraymath"}, "jinja2": {"dask.widgets"}}


def tune_process() -> None:
    # Dask supplies the parallelism, and idle BLAS threads spin while the program starts.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Importing makes 300,000 lasting objects, which the collector would walk for nothing.
    gc.set_threshold(400_000)
    atexit.register(gc.freeze)
    sys.meta_path.insert(0, _LightImports())
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a file's text may not fit the terminal's encoding
            stream.reconfigure(errors="replace")


class _LightImports:
    """An import hook that leaves out what a command never uses, which is a quarter of its start.

    dask loads SciPy for sparse arrays and FFTs, and Jinja for notebooks. It also rewrites NumPy's
    docstring for each of its hundreds of functions. Numba loads SciPy for its ``np.convolve``.
    """

    def find_spec(self, name: str, *details: Any) -> None:
        if name == "dask.array" and (utils := sys.modules.get("dask.utils")):
            vars(utils)["_derived_from"] = lambda *details, **options: ""
        elif spared := _SPARED.get(name.partition(".")[0]):
            frames = (frame for frame, _ in traceback.walk_stack(None))
            loading = {
                f.f_globals.get("__name__") for f in frames if f.f_code.co_name == "<module>"
            }
            if loading & spared:
                raise ModuleNotFoundError(name=name)
