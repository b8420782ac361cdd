"""Surveys and results as zarr stores. docs/store.md describes the format."""

from seiscube.store.checking import status, verify
from seiscube.store.opening import open
from seiscube.store.saving import plan, save

__all__ = ["open", "plan", "save", "status", "verify"]
