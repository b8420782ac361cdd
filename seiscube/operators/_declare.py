"""The declaration that turns a NumPy kernel into a function, a command and a job step."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from seiscube.errors import SeiscubeError, suggest
from seiscube.operators._parameters import Parameter, parameters_of, refuse


@dataclass(frozen=True)
class Tile:
    """What a kernel may know about the traces that it is given."""

    dt: float
    t0: float
    live: np.ndarray
    offsets: np.ndarray | None = None  # in metres
    keep: tuple[slice, ...] = ()  # the part that is not halo
    inputs: Mapping[str, np.ndarray] = field(default_factory=dict)


@dataclass(frozen=True)
class Axis:
    """A dimension that an operator adds."""

    name: str
    values: Any
    units: str = "1"
    long_name: str = ""


@dataclass(frozen=True)
class Result:
    """One result of an operator. With no ``units`` it has the input's."""

    long_name: str | None = None
    units: str | None = None
    dtype: Any = np.float32


class Operator:
    """A lazy function of a survey, made from a kernel. ``operator`` describes the options."""

    __name__: str

    def __init__(self, kernel: Callable[..., Any], options: Mapping[str, Any]) -> None:
        self.kernel, self._options = kernel, options
        self.__name__ = self.__qualname__ = getattr(kernel, "__name__", "kernel")
        self.__module__ = getattr(kernel, "__module__", None) or "__main__"
        self.__doc__ = kernel.__doc__
        self.is_builtin = self.__module__.startswith("seiscube.operators.")

    @property
    def name(self) -> str:
        return self.__name__

    @property
    def command(self) -> str:
        return self.name.replace("_", "-")

    @property
    def family(self) -> str:
        """The title of its module, which it is listed under."""
        title = inspect.getdoc(inspect.getmodule(self.kernel)) or "Operators"
        return title.partition("\n")[0].partition(":")[0].rstrip(".")

    @property
    def summary(self) -> str:
        return " ".join(inspect.cleandoc(self.__doc__ or "").partition("\n\n")[0].split())

    @functools.cached_property
    def parameters(self) -> dict[str, Parameter]:
        from docstring_parser import DocstringStyle, parse

        described = parse(self.__doc__ or "", DocstringStyle.NUMPYDOC).params
        helps = {
            name.strip(): " ".join((entry.description or "").split())
            for entry in described
            for name in entry.arg_name.split(",")
        }
        return parameters_of(self.kernel, helps)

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
        from seiscube.operators._apply import apply

        return apply(self, data, parameters)

    def checked(self, given: Mapping[str, Any], nyquist: float = np.inf) -> dict[str, Any]:
        """Every parameter, checked as far as it can be without the survey."""
        for name in given.keys() - self.parameters.keys():
            raise SeiscubeError(
                f"{self.name} has no parameter {name!r}. {suggest(name, self.parameters)}"
            )
        values = {}
        for name, parameter in self.parameters.items():
            if name in given:
                values[name] = parameter.checked(given[name], nyquist)
            elif parameter.required:
                remedy = f"give {parameter.allowed}"
                if name in ("dt", "t0", "offsets", "live"):
                    remedy += f", or let the kernel take an argument tile and read tile.{name}"
                raise SeiscubeError(f"{self.name} needs {name}: {remedy}.")
            elif self.is_builtin:  # a default frequency can lie past the Nyquist frequency
                values[name] = parameter.checked(parameter.default, nyquist)
            else:
                values[name] = parameter.default
        return values

    def option(self, name: str, known: Mapping[str, Any], default: Any = None) -> Any:
        """An option of the declaration. A callable one is given what it asks for by name."""
        value = self._options.get(name)
        if not callable(value) or isinstance(value, type):
            return default if value is None else value
        arguments = inspect.signature(value).parameters
        if any(argument.kind is argument.VAR_KEYWORD for argument in arguments.values()):
            return value(**known)
        for asked, argument in arguments.items():
            if asked not in known and argument.default is argument.empty:
                raise SeiscubeError(
                    f"The {name} of {self.name} asks for {asked!r}. {suggest(asked, known)}"
                )
        answer = value(**{asked: known[asked] for asked in arguments if asked in known})
        return default if answer is None else answer


_OPTIONS = ("halo", "scope", "fill", "check", "long_name", "units", "adds", "results", "memory")
# For the operators that seiscube ships; not part of the public contract.
_INTERNAL_OPTIONS = ("name", "dtype", "consumes", "inputs", "finish", "needs_time")
_CHOICES = {"scope": ("trace", "window", "gather"), "fill": ("nearest", "zero")}


def operator(kernel: Callable[..., Any] | None = None, /, **options: Any) -> Any:
    """Declare a NumPy kernel as an operator, which then runs on whole surveys out of core.

    The kernel takes a float32 array whose last axis is time, then its parameters, and returns an
    array of the same shape. It never sees NaN, and dead traces stay dead. If it has an argument
    named ``tile``, that gives ``dt`` and ``t0`` in ms, ``live``, and ``offsets`` in m.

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
