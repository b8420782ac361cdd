"""``operator``, which turns a NumPy kernel into a function, a command and a job step."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from seiscube.declaring.declaration import Declaration
from seiscube.declaring.parameters import refuse
from seiscube.errors import SeiscubeError, suggest


class Operator(Declaration):
    """A lazy function of a survey, made from a kernel."""

    @property
    def __signature__(self) -> inspect.Signature:
        argument = inspect.Parameter
        keywords = [
            argument(name, argument.KEYWORD_ONLY, default=parameter.default)
            for name, parameter in self.parameters.items()
        ]
        return inspect.Signature([argument("data", argument.POSITIONAL_OR_KEYWORD), *keywords])

    def __repr__(self) -> str:
        return f"<seiscube operator {self.name}{self.__signature__}>"

    def __get__(self, instance: Any, owner: Any = None) -> Operator:
        return self  # makes help() and inspect treat it as the function that it stands for

    def __call__(self, data: Any, *misplaced: Any, **parameters: Any) -> Any:
        if misplaced:
            example = next(iter(self.parameters), "name")
            raise SeiscubeError(
                f"{self.name} takes its parameters by name, as in {self.name}(data, {example}=...)."
            )
        # Not at the top, so that the command's help need not wait for xarray.
        from seiscube.declaring.applying import apply

        return apply(self, data, parameters)


_OPTIONS = (
    *("halo", "scope", "fill", "time_halo", "align", "longest_block"),
    *("check", "long_name", "units", "adds", "results", "memory"),
)
# For the operators that seiscube ships; not part of the public contract.
_INTERNAL_OPTIONS = (
    "name",
    "dtype",
    "consumes",
    "inputs",
    "input_halo",
    "ends",
    "finish",
    "needs_time",
    "takes_views",
)
_CHOICES = {"scope": ("trace", "window", "gather"), "fill": ("nearest", "zero")}


def operator(kernel: Callable[..., Any] | None = None, /, **options: Any) -> Any:
    """Declare a NumPy kernel as an operator, which then runs on whole surveys out of core.

    The kernel takes a float32 array whose last axis is time, then its parameters, and returns an
    array of the same shape. It never sees NaN, and dead traces stay dead. If it has an argument
    named ``tile``, that gives ``dt`` and ``t0`` in ms, ``live``, and ``offsets`` in m.

    A parameter that is given a second survey or result, on the same grid, reaches the kernel as
    a block with the same halo. Annotate it ``np.ndarray`` to let it take a path or a job's step.

    Each option is a value, or a function that asks for the kernel's parameters by name.

    Parameters
    ----------
    halo
        How many traces the kernel looks to each side: one number, or (inlines, crosslines). It is
        then given a 3D block of a cube, or a 2D block of a line or of a gather. With no halo it
        is given some live traces as a 2D array.
    scope
        ``"gather"`` gives the kernel one whole gather at a time, with dead traces as zeros.
    fill
        What stands in for holes and for traces past the edge, when there is a halo: the
        ``"nearest"`` live trace, or ``"zero"`` in holes and nothing past the edge.
    time_halo
        How many samples the kernel looks up and down. For a range of times it is then given only
        those and so many more, as far as the traces go. Without it, it gets whole traces.
    align
        Blocks start at a multiple of this from the data's first trace and sample: one number, or
        one for each lateral axis and one for time. Halos are rounded up to it.
    longest_block
        The most samples, halo aside, to give the kernel at once. It needs ``time_halo``.
    check
        Raises ``SeiscubeError`` for parameters that their annotations let through.
    long_name, units
        Describe the result. The units default to the input's.
    adds
        ``(name, values)`` of a dimension that the kernel puts first in its result.
    results
        The names of several results, which the kernel returns as a tuple. They make a Dataset.
    memory
        The kernel's temporary memory in multiples of its input, which tiles are sized by.

    Examples
    --------
    >>> from scipy import ndimage
    >>> @sc.operator(halo=lambda size: size // 2)
    ... def median(traces, *, size: int = 3):
    ...     return ndimage.median_filter(traces, size)
    >>> cube = sc.from_numpy(np.ones((5, 6, 20)), dt=4)
    >>> median(cube, size=5).shape
    (5, 6, 20)
    """
    for name, value in options.items():
        if name not in (*_OPTIONS, *_INTERNAL_OPTIONS):
            raise SeiscubeError(f"operator has no option {name!r}. {suggest(name, _OPTIONS)}")
        if name in _CHOICES and not callable(value) and value not in _CHOICES[name]:
            refuse(name, value, " or ".join(map(repr, _CHOICES[name])))
    if options.get("halo") is not None and options.get("scope") in ("trace", "gather"):
        raise SeiscubeError(f"scope={options['scope']!r} has no halo. Give only one of the two.")
    if kernel is None:
        return functools.partial(operator, **options)
    if not callable(kernel):
        raise SeiscubeError("operator takes its options by name, as in @operator(halo=1).")
    if not _takes_traces(kernel):
        raise SeiscubeError(
            "A kernel is a Python function whose first argument is the traces, as in "
            "def smooth(traces, *, size=3)."
        )
    return Operator(kernel, options)


def _takes_traces(kernel: Callable[..., Any]) -> bool:
    try:
        inspect.signature(kernel).bind_partial(None)
    except (TypeError, ValueError):
        return False
    return not isinstance(kernel, np.ufunc)
