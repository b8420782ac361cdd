"""The one place that sets Numba's options."""

from collections.abc import Callable
from typing import Any, TypeVar, overload

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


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
            return numba.njit(cache=True, **options)(function)
        except RuntimeError:  # a read-only install, and no writable home either
            return numba.njit(**options)(function)

    return compile_lazily if function is None else compile_lazily(function)
