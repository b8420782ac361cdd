"""Pictures, horizons and the viewer."""

from importlib import import_module as _import_module
from typing import Any as _Any

# Names load on first use: reading a horizon needs no matplotlib, and a picture no Panel.
_HOMES = {
    "plot": "pictures",
    "read_horizon": "horizons",
    "along_horizon": "extraction",
    "view": "viewer.serving",
}

__all__ = sorted(_HOMES)


def __getattr__(name: str) -> _Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(_import_module(f"{__name__}.{_HOMES[name]}"), name)
