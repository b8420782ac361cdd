"""Finds a step's operator: one of seiscube's, or a user's own in a file or a package."""

import copy
import importlib
import inspect
import os
import sys
import threading
import traceback
import types
from dataclasses import dataclass
from hashlib import sha256
from typing import Any

from seiscube.declaring.operator import Operator
from seiscube.engine.digests import digest
from seiscube.errors import SeiscubeError, suggest
from seiscube.files import text_files
from seiscube.operators import registry

_LARGEST_SOURCE = 10**6  # bytes, which travel with every task
_loading = threading.RLock()


def find_operator(reference: str, folder: str) -> Operator:
    """`reference` is "lse", "my_ops.py:median" (relative to `folder`) or "package.module:name"."""
    place, _, name = (part.strip() for part in reference.rpartition(":"))
    if name.endswith(".py"):
        raise SeiscubeError(f'name the function too, as in "{reference}:median".')
    if not place:
        name = name.lower().replace("-", "_")
        if name not in registry():
            raise SeiscubeError(f"there is no operator {reference!r}. {suggest(name, registry())}")
        return registry()[name]
    if not place.endswith(".py"):
        return _declared(_imported(place), name, place)

    path = os.path.join(folder, os.path.expanduser(place.replace("\\", "/")))
    source = text_files.read_text(path, _LARGEST_SOURCE)
    module = _executed(path, source)
    found = _declared(module, name, place)
    if found.is_builtin:
        return found
    shipped = copy.copy(found)
    shipped.parameters = found.parameters
    shipped.kernel = _ShippedKernel(path, source, name, _digest_as_loaded(module, name))
    return shipped


@dataclass(frozen=True)
class _ShippedKernel:
    """A kernel that travels as its file's text, which a worker runs once.

    So workers need not see the file, and an edit during a run cannot reach half of them. A resume
    compares the same text.
    """

    path: str
    source: str
    name: str
    digest: str

    @property
    def _kernel(self) -> Any:
        return getattr(_executed(self.path, self.source), self.name).kernel

    @property
    def __signature__(self) -> inspect.Signature:
        return inspect.signature(self._kernel)

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self._kernel(*arguments, **keywords)

    def __dask_tokenize__(self) -> Any:
        return self.source, self.name, self.digest


def _executed(path: str, source: str) -> types.ModuleType:
    name = f"_seiscube_user_{sha256(f'{path}{source}'.encode(errors='replace')).hexdigest()[:16]}"
    with _loading:
        if name not in sys.modules:
            module = sys.modules[name] = types.ModuleType(name)
            module.__file__ = path
            if os.path.dirname(path) not in sys.path:  # for the file's own imports
                sys.path.append(os.path.dirname(path))
            try:
                exec(compile(source, path, "exec"), vars(module))
            except Exception as error:
                del sys.modules[name]
                raise SeiscubeError(f"{_place_of(error, path)}: {_words(error)}") from error
        return sys.modules[name]


def _imported(name: str) -> types.ModuleType:
    try:
        return importlib.import_module(name)
    except Exception as error:
        raise SeiscubeError(
            f'cannot import {name!r} ({_words(error)}). For a file, write "{name}.py".'
        ) from error


def _declared(module: types.ModuleType, name: str, place: str) -> Operator:
    found = getattr(module, name, None)
    if isinstance(found, Operator):
        return found
    if callable(found):
        raise SeiscubeError(f"{name} in {place} is no operator: put @seiscube.operator above it.")
    names = [key for key, value in vars(module).items() if isinstance(value, Operator)]
    raise SeiscubeError(f"{place} has no operator {name!r}. {suggest(name, names)}")


def _digest_as_loaded(module: types.ModuleType, name: str) -> str:
    """Covers what the kernel takes from other files. Running it may change its own variables."""
    known = vars(module).setdefault("__digests__", {})
    return known.setdefault(name, digest(getattr(module, name).kernel))


def _place_of(error: Exception, path: str) -> str:
    lines = [f.lineno for f in traceback.extract_tb(error.__traceback__) if f.filename == path]
    return f"{path}, line {lines[-1] if lines else getattr(error, 'lineno', 1)}"


def _words(error: Exception) -> str:
    text = error.msg if isinstance(error, SyntaxError) else str(error)
    return f"{type(error).__name__}: {' '.join(text.split())}"
