"""An operator's parameters: what is allowed, in checks and in words, from their annotations."""

from __future__ import annotations

import functools
import inspect
import math
import os
import types
import typing
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, NoReturn

import numpy as np

from seiscube.errors import SeiscubeError


@dataclass(frozen=True)
class Allowed:
    """A rule on a value, for ``Annotated``. The words complete "give ..." in a refusal."""

    words: str
    test: Callable[[Any], Any]

    def describe(self, nyquist: float) -> str:
        return self.words

    def accepts(self, value: Any, nyquist: float) -> bool:
        return bool(self.test(value))

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> Any:
        from pydantic_core import core_schema

        def check(value: Any, info: Any) -> Any:
            if not self.accepts(value, info.context):
                raise ValueError(self.words)
            return value

        return core_schema.with_info_after_validator_function(check, handler(source))


class _UpToNyquist(Allowed):
    def describe(self, nyquist: float) -> str:
        limit = f", {nyquist:g} Hz" if math.isfinite(nyquist) else ""
        return f"a frequency above 0 and up to the Nyquist frequency{limit}"

    def accepts(self, value: Any, nyquist: float) -> bool:
        return 0 < value <= nyquist


@dataclass(frozen=True)
class SecondInput:
    """Marks a parameter that also takes a Dataset, a store's path, or a step of a job."""

    holds: str


Positive = Annotated[float, Allowed("a number above 0", lambda value: value > 0)]
NonNegative = Annotated[float, Allowed("a number of 0 or more", lambda value: value >= 0)]
Count = Annotated[int, Allowed("a whole number of 1 or more", lambda value: value >= 1)]
Frequency = Annotated[float, _UpToNyquist("a frequency", bool)]

_PLAIN_WORDS = {
    int: "a whole number",
    float: "a number",
    bool: "true or false",
    str: "text",
    Any: "a value",
    Path: "the path of a file",
    np.ndarray: "a NumPy array",
    type(None): "None",
}
_SEQUENCES = (tuple, list, Sequence)


def refuse(name: str, value: Any, allowed: str) -> NoReturn:
    shown = " ".join(repr(value).split())
    shown = shown if len(shown) <= 120 else f"{shown[:117]}..."
    raise SeiscubeError(f"{name}={shown} is not allowed: give {allowed.rstrip('.')}.")


@dataclass(frozen=True)
class Parameter:
    name: str
    annotation: Any
    default: Any
    help: str

    @property
    def required(self) -> bool:
        return self.default is inspect.Parameter.empty

    @property
    def second_input(self) -> SecondInput | None:
        marks = getattr(self.annotation, "__metadata__", ())
        return next((mark for mark in marks if isinstance(mark, SecondInput)), None)

    @property
    def takes_data(self) -> bool:
        """Whether a path, or the name of a job's step, stands for the data that it holds."""
        options = _options(self.annotation)
        is_array = any(map(_is_array_type, options)) and str not in options
        return is_array or self.second_input is not None

    @property
    def takes_path(self) -> bool:
        return Path in _options(self.annotation)

    @property
    def takes_floats(self) -> bool:
        """Other defaults are right as they stand, and the checker is slow to load."""
        return _mentions(self.annotation, float)

    @property
    def allowed(self) -> str:
        return self._allowed(math.inf)

    @property
    def choices(self) -> tuple[Any, ...] | None:
        """Every allowed value, where they can be listed."""
        listed = [_listed(option) for option in _options(self.annotation)]
        if self.takes_data or not all(listed):
            return None
        return tuple(value for values in listed for value in values)

    def _allowed(self, nyquist: float) -> str:
        words = _describe(self.annotation, nyquist)
        if self.second_input:
            return f"{words}, or {self.second_input.holds} as a Dataset or a store"
        return f"{words}, or a survey on the same grid" if self.takes_data else words

    def checked(self, value: Any, nyquist: float = math.inf) -> Any:
        """``value`` in its declared type. Data for a second input is passed on as it is."""
        if self.takes_data and hasattr(value, "coords"):
            return value
        if self.annotation is Any:
            return value
        from pydantic import ValidationError

        plain = _plain(value)
        takes_bool = any(option is bool for option in _options(self.annotation))
        if takes_bool or not any(isinstance(item, bool) for item in _leaves(plain)):
            # One frequency will do for a list of them, and one window for a list of windows.
            for candidate in (plain, (plain,), value):
                try:
                    return _adapter(self.annotation).validate_python(candidate, context=nyquist)
                except ValidationError:
                    continue
        if self.takes_data and isinstance(value, str | os.PathLike):
            return value
        refuse(self.name, value, self._allowed(nyquist))

    def from_text(self, words: Sequence[str]) -> Any:
        """The value that these words of a command line stand for. It is not yet checked."""
        if self.annotation is str or (self.takes_path and list(words) != ["none"]):
            return " ".join(words)
        words = [word.strip(",") for word in words if word.strip(",")]
        values = [
            tuple(map(_from_word, word.split(",")))
            if "," in word and not self.takes_data
            else _from_word(word)
            for word in words
        ]
        return values[0] if len(values) == 1 else tuple(values)


def to_words(value: Any) -> list[str]:
    """A value as it is typed on the command line."""
    if not isinstance(value, tuple | list):
        return [_to_word(value)]
    return [
        ",".join(map(_to_word, item)) if isinstance(item, tuple | list) else _to_word(item)
        for item in value
    ]


def _to_word(value: Any) -> str:
    if value is None or isinstance(value, bool):
        return str(value).lower()
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _from_word(word: str) -> Any:
    for number in (int, float):
        try:
            return number(word)
        except ValueError:
            continue
    return {"none": None, "true": True, "false": False}.get(word.lower(), word)


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic) or hasattr(value, "__array__"):
        value = np.asarray(value).tolist()
    return tuple(map(_plain, value)) if isinstance(value, list | tuple | range) else value


def _leaves(value: Any) -> Iterator[Any]:
    if isinstance(value, tuple):
        for item in value:
            yield from _leaves(item)
    else:
        yield value


@functools.cache
def _adapter(annotation: Any) -> Any:
    from pydantic import ConfigDict, TypeAdapter

    config = ConfigDict(allow_inf_nan=False, arbitrary_types_allowed=True)
    return TypeAdapter(annotation, config=config)


def _options(annotation: Any) -> list[Any]:
    """The members of a union, or the annotation alone, without their rules."""
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin is Annotated:
        return _options(arguments[0])
    if origin in (typing.Union, types.UnionType):
        return [option for argument in arguments for option in _options(argument)]
    return [annotation]


def _mentions(annotation: Any, kind: type) -> bool:
    return annotation is kind or any(_mentions(each, kind) for each in typing.get_args(annotation))


def _is_array_type(annotation: Any) -> bool:
    kind = typing.get_origin(annotation) or annotation
    return kind is np.ndarray or (isinstance(kind, type) and hasattr(kind, "coords"))


def _listed(annotation: Any) -> tuple[Any, ...]:
    if typing.get_origin(annotation) is Literal:
        return typing.get_args(annotation)
    return (False, True) if annotation is bool else (None,) if annotation is type(None) else ()


def _describe(annotation: Any, nyquist: float) -> str:
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin is Annotated:
        rules = [rule for rule in arguments[1:] if isinstance(rule, Allowed)]
        if not rules:
            return _describe(arguments[0], nyquist)
        words = rules[-1].describe(nyquist)
        inner = _describe(arguments[0], nyquist)
        # A rule on a list does not know the limit on its frequencies.
        if "Nyquist" in inner and "Nyquist" not in words:
            words += f", each {_describe(Frequency, nyquist)}"
        return words
    if origin in (typing.Union, types.UnionType):
        return "; or ".join(_describe(argument, nyquist) for argument in arguments)
    if origin is Literal:
        return " or ".join(map(repr, arguments))
    if origin in _SEQUENCES and arguments:
        if origin is not tuple or arguments[-1] is Ellipsis:
            return f"a list, each {_describe(arguments[0], nyquist)}"
        parts = [_describe(argument, nyquist) for argument in arguments]
        each = f"each {parts[0]}" if len(set(parts)) == 1 else f"({', '.join(parts)})"
        return f"{len(parts)} values, {each}"
    return _PLAIN_WORDS.get(annotation, f"a {getattr(annotation, '__name__', 'value')}")


def parameters_of(function: Callable[..., Any], helps: dict[str, str]) -> dict[str, Parameter]:
    """The parameters of a kernel: all its arguments but the traces and the tile."""
    hints = typing.get_type_hints(function, include_extras=True) if _is_plain(function) else {}
    return {
        name: Parameter(
            name, hints.get(name, _guess(argument.default)), argument.default, helps.get(name, "")
        )
        for name, argument in list(inspect.signature(function).parameters.items())[1:]
        if name != "tile" and argument.kind not in (argument.VAR_POSITIONAL, argument.VAR_KEYWORD)
    }


def _is_plain(function: Callable[..., Any]) -> bool:
    """Whether the annotations can be resolved; they may name what only a type checker imports."""
    try:
        typing.get_type_hints(function)
    except (NameError, TypeError):
        return False
    return True


def _guess(default: Any) -> Any:
    """The annotation for a parameter that has none."""
    if isinstance(default, bool | str | float):
        return type(default)
    return int | float if isinstance(default, int) else Any
