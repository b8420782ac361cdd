"""SEG-Y and Seismic Unix files.

Reading goes in stages, a module each: ``source`` (bytes), ``fitting`` (where the traces lie),
``headers`` (one pass over the trace headers), ``sampling``, ``layout`` (which words place a trace),
``positions`` and ``grid``. ``inspection`` runs them, and ``scanning`` and ``reading`` use what it
found. ``writing`` exports at a ``site``, with headers from ``filling``, ``file_header`` and
``carried``.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from seiscube.segy.reading import convert, read
    from seiscube.segy.scanning import scan
    from seiscube.segy.writing import export

__all__ = ["convert", "export", "read", "scan"]

# Loaded on first use, so that the command's help need not wait for xarray.
_HOMES = {"convert": "reading", "read": "reading", "scan": "scanning", "export": "writing"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
