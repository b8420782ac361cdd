"""Reads boxes of one array in another package's zarr store.

zarr-python decodes a whole chunk for any part of it, takes a missing chunk for the fill value, and
in some versions cannot open an array of records. So the usual layout is decoded here, and only the
others are left to it.
"""

from __future__ import annotations

import itertools
import json
import struct
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numcodecs
import numpy as np

from seiscube import files
from seiscube.engine.chunking import Region, common_part, length
from seiscube.errors import SeiscubeError
from seiscube.formats import blosc_frames
from seiscube.formats.containers.cube import damaged
from seiscube.formats.store.folder import Folder

_COMPRESSORS = ("blosc", "zstd", "gzip", "zlib")


def read_json(folder: Folder, key: str) -> dict[str, Any] | None:
    with files.reaching(folder.path):
        raw = folder.read(key)
    try:
        return None if raw is None else dict(json.loads(raw))
    except (ValueError, TypeError, RecursionError):
        raise damaged(folder.path, f"{key} is not valid JSON") from None


def group_attributes(folder: Folder) -> dict[str, Any]:
    root = read_json(folder, "zarr.json")
    found = read_json(folder, ".zattrs") if root is None else root.get("attributes")
    return found if isinstance(found, dict) else {}


@dataclass(frozen=True, eq=False)
class ZarrArray:
    folder: Folder
    name: str
    dims: tuple[str, ...]
    shape: tuple[int, ...]
    chunks: tuple[int, ...]
    dtype: np.dtype
    fill: Any
    attributes: dict[str, Any]
    key: tuple[tuple[str, ...], str]  # what starts a chunk's key, and what joins its parts
    compressors: tuple[str, ...] | None  # None for a layout that is left to zarr-python

    @classmethod
    def open(cls, folder: Folder, name: str) -> ZarrArray | None:
        try:
            if (meta := read_json(folder, f"{name}/zarr.json")) is not None:
                return cls._of_format_3(folder, name, meta) if "shape" in meta else None
            meta = read_json(folder, f"{name}/.zarray")
            return None if meta is None else cls._of_format_2(folder, name, meta)
        except SeiscubeError:
            raise
        except (LookupError, TypeError, ValueError, AttributeError) as error:
            raise damaged(folder.path, f"the description of {name} has {error!r}") from None

    @classmethod
    def _of_format_3(cls, folder: Folder, name: str, meta: dict[str, Any]) -> ZarrArray:
        first, *rest = meta["codecs"]
        compressors = tuple(codec["name"] for codec in rest)
        is_plain = (
            first["name"] == "bytes" and first.get("configuration", {}).get("endian") != "big"
        )
        encoding = meta["chunk_key_encoding"]
        prefix, separator = (("c",), "/") if encoding["name"] == "default" else ((), ".")
        dtype = _dtype(meta["data_type"])
        return cls(
            folder,
            name,
            tuple(meta.get("dimension_names") or ()),
            tuple(meta["shape"]),
            tuple(meta["chunk_grid"]["configuration"]["chunk_shape"]),
            dtype,
            _fill(meta["fill_value"], dtype),
            meta.get("attributes", {}),
            (prefix, encoding.get("configuration", {}).get("separator", separator)),
            compressors if is_plain and set(compressors) <= set(_COMPRESSORS) else None,
        )

    @classmethod
    def _of_format_2(cls, folder: Folder, name: str, meta: dict[str, Any]) -> ZarrArray:
        attributes = read_json(folder, f"{name}/.zattrs") or {}
        compressors = (meta["compressor"]["id"],) if meta["compressor"] else ()
        is_plain = meta["order"] == "C" and not meta.get("filters")
        kind = meta["dtype"]
        dtype = np.dtype(kind if isinstance(kind, str) else list(map(tuple, kind)))
        return cls(
            folder,
            name,
            tuple(attributes.get("_ARRAY_DIMENSIONS", ())),
            tuple(meta["shape"]),
            tuple(meta["chunks"]),
            dtype,
            _fill(meta["fill_value"], dtype),
            attributes,
            ((), meta.get("dimension_separator") or "."),
            compressors if is_plain and set(compressors) <= set(_COMPRESSORS) else None,
        )

    def whole(self, needed: Callable[[tuple[int, ...]], bool] | None = None) -> np.ndarray:
        return self.read(tuple(slice(0, size) for size in self.shape), needed)

    def read(
        self, region: Region, needed: Callable[[tuple[int, ...]], bool] | None = None
    ) -> np.ndarray:
        """``needed`` says, of a chunk's index, whether the store is damaged without that chunk."""
        if self.compressors is None:
            with self._decoding(self.name):
                return np.array(self._with_zarr()[region])
        block = np.empty([length(part) for part in region], self.dtype)
        chunk = np.empty(self.chunks, self.dtype)
        sides = zip(region, self.chunks, strict=True)
        indices = list(itertools.product(*(range(p.start // n, -(-p.stop // n)) for p, n in sides)))
        prefix, separator = self.key
        keys = [f"{self.name}/{separator.join([*prefix, *map(str, at)])}" for at in indices]
        for index, key, stored in zip(indices, keys, self._stored(keys), strict=True):
            place = tuple(
                slice(i * n, (i + 1) * n) for i, n in zip(index, self.chunks, strict=True)
            )
            in_block, in_chunk = common_part(region, place)
            if stored is not None:
                with self._decoding(key):
                    self._decode(stored, chunk, in_chunk[0])
                block[in_block] = chunk[in_chunk]
            elif needed is not None and needed(index):
                raise damaged(self.folder.path, f"the chunk {key} is missing")
            else:
                block[in_block] = self.fill
        return block

    def _stored(self, keys: list[str]) -> Iterator[Any]:
        with files.reaching(self.folder.path):
            if self.folder.is_remote:
                for first in range(0, len(keys), 8):  # chunks may be tens of megabytes each
                    yield from self.folder.read_many(keys[first : first + 8])
                return
            for key in keys:
                try:
                    with open(f"{self.folder.path}/{key}", "rb", buffering=0) as file:
                        yield _FileBytes(file)
                except FileNotFoundError:
                    yield None

    def _decode(self, stored: Any, chunk: np.ndarray, rows: slice) -> None:
        """Fill at least these rows of ``chunk``."""
        if self.compressors == ("blosc",):
            blosc_frames.unpack(stored, chunk, rows)
            return
        raw = stored[0 : len(stored)]
        for name in reversed(self.compressors or ()):
            raw = numcodecs.get_codec({"id": name}).decode(raw)
        target = chunk.reshape(-1).view(np.uint8)
        target[:] = np.frombuffer(raw, np.uint8).reshape(target.shape)

    @contextmanager
    def _decoding(self, key: str) -> Iterator[None]:
        with files.reaching(self.folder.path):
            try:
                yield
            except (RuntimeError, ValueError, EOFError, struct.error) as error:
                raise damaged(self.folder.path, f"{key} cannot be decoded ({error})") from None

    def _with_zarr(self) -> Any:
        import zarr

        return zarr.open_array(self.folder.for_zarr(), path=self.name, mode="r")


class _FileBytes:
    """A file that is sliced as bytes are, so that only the part needed is read."""

    def __init__(self, file: Any) -> None:
        self._file = file

    def __len__(self) -> int:
        return self._file.seek(0, 2)

    def __getitem__(self, part: slice) -> bytes:
        self._file.seek(part.start)
        return self._file.read(length(part))


def _dtype(described: Any) -> np.dtype:
    if isinstance(described, str):
        return np.dtype("O" if described == "string" else described).newbyteorder("<")
    if "fields" not in described["configuration"]:
        return np.dtype("O")  # text or dates, of which only the attributes are wanted
    fields = described["configuration"]["fields"]
    pairs = [(f["name"], f["data_type"]) if isinstance(f, dict) else f for f in fields]
    return np.dtype([(name, _dtype(kind)) for name, kind in pairs])


def _fill(value: Any, dtype: np.dtype) -> Any:
    if dtype.kind == "f" and isinstance(value, str):
        return np.nan if value.startswith("0x") else float(value)
    return value or 0 if dtype.kind in "biuf" else np.zeros((), dtype)
