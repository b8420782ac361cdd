"""The public operators. Each module here that has a plain name is one family."""

import functools
import importlib
import pkgutil

from seiscube.operators._declare import Operator, operator

__all__ = ["operator"]


@functools.cache
def registry() -> dict[str, Operator]:
    """Every operator that seiscube ships, by name."""
    families = [
        importlib.import_module(f"{__name__}.{module.name}")
        for module in pkgutil.iter_modules(__path__)
        if not module.name.startswith("_")
    ]
    return {
        name: member
        for family in families
        for name, member in vars(family).items()
        if isinstance(member, Operator) and not name.startswith("_")
    }
