"""The one place that sets Numba's options."""

import functools
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, overload

import numba
from numba.core.runtime import rtsys

Function = TypeVar("Function", bound=Callable[..., Any])


@functools.cache
def _sources_digest(folder: Path) -> str:
    """Of all that a kernel in ``folder`` may call: its own family, and what the families share."""
    top = Path(__file__).parent
    folders = [each for each in (folder, *folder.parents) if each.is_relative_to(top)]
    sources = sorted(path for each in folders for path in each.glob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()


def _load_lightly(cache: Any, signature: Any, context: Any) -> Any:
    """Numba would first load all that it needs to compile, which takes a fifth of a second."""
    rtsys.initialize(context)
    with cache._guard_against_spurious_io_errors():
        return cache._load_overload(signature, context)


@overload
def kernel(function: Function, /) -> Function: ...
@overload
def kernel(*, inline: bool = False, reorder: bool = False) -> Callable[[Function], Function]: ...
def kernel(function: Any = None, /, *, inline: bool = False, reorder: bool = False) -> Any:
    """Compile a serial function that releases the GIL and is cached on disk where possible.

    ``reorder`` lets sums be regrouped so that they vectorise. Full ``fastmath`` is never used,
    because it removes tests for NaN.
    """
    options: dict[str, Any] = {
        "nogil": True,
        "error_model": "numpy",
        "inline": "always" if inline else "never",
        "fastmath": {"contract", "reassoc", "nsz"} if reorder else {"contract"},
    }

    def compile_lazily(function: Any) -> Any:
        try:
            compiled = numba.njit(cache=True, **options)(function)
        except RuntimeError:  # a read-only install, and no writable home either
            return numba.njit(**options)(function)
        cache: Any = getattr(compiled, "_cache", None)
        # Numba watches only a kernel's own file, and would keep an old copy of what it calls.
        if index := getattr(cache, "_cache_file", None):
            index._source_stamp = _sources_digest(Path(function.__code__.co_filename).parent)
        if hasattr(cache, "_load_overload") and hasattr(cache, "_guard_against_spurious_io_errors"):
            cache.load_overload = functools.partial(_load_lightly, cache)
        return compiled

    return compile_lazily if function is None else compile_lazily(function)
