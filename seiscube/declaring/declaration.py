"""What is declared of a kernel, and what the kernel is told of its traces."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from seiscube.declaring.parameters import Parameter, parameters_of
from seiscube.errors import SeiscubeError, suggest


@dataclass(frozen=True)
class Tile:
    """What a kernel may know about the traces that it is given."""

    dt: float
    t0: float  # of the block's first sample
    live: np.ndarray
    offsets: np.ndarray | None = None  # in metres
    keep: tuple[slice, ...] = ()  # the part that is not halo
    inputs: Mapping[str, np.ndarray] = field(default_factory=dict)
    keep_times: slice = field(default_factory=lambda: slice(None))  # the samples that are not halo
    first_sample: int = 0  # the place of the block's first sample in the whole trace
    inputs_at: tuple[slice, ...] = ()  # the traces and times of the block that ``inputs`` cover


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


class Declaration:
    """A kernel and its options, which ``operator`` describes."""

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
            elif self.is_builtin and parameter.takes_floats:
                # A default frequency can lie past the Nyquist frequency.
                values[name] = parameter.checked(parameter.default, nyquist)
            else:
                values[name] = parameter.default
        return values

    def declared(self, name: str) -> Any:
        return self._options.get(name)

    def option(self, name: str, known: Mapping[str, Any], default: Any = None) -> Any:
        """An option of the declaration. A callable one is given what it asks for by name."""
        value = self.declared(name)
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
