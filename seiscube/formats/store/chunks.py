"""Reads and writes an array as plain zarr: chunks of bytes, Blosc and a CRC-32C, in shards.

zarr-python passes every chunk through one event loop and copies it on the way, which leaves cores
idle. It also reads a missing file as the fill value, where we must report damage.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, BinaryIO, Literal

import google_crc32c
import numpy as np
from numcodecs import blosc

from seiscube import files
from seiscube.engine.chunking import Region, common_part, length
from seiscube.errors import SeiscubeError
from seiscube.formats import blosc_frames
from seiscube.formats.store.folder import Folder

COMPRESSOR, LEVEL = "lz4", 1
_CHECKSUM_BYTES = 4
_ABSENT = 2**64 - 1  # in a shard's index

MayLack = Callable[[str], bool]  # whether a missing file is one that held only the fill value


@dataclass(frozen=True)
class ChunkedArray:
    """Without ``shards``, each chunk is a file, as in store format 1."""

    name: str
    dims: tuple[str, ...]
    shape: tuple[int, ...]
    chunks: tuple[int, ...]
    dtype: str
    shards: tuple[int, ...] | None = None

    @classmethod
    def from_json(cls, described: dict[str, Any]) -> ChunkedArray:
        dims, shape, chunks = (tuple(described[key]) for key in ("dims", "shape", "chunks"))
        shards = tuple(described.get("shards") or ()) or None
        return cls(described["name"], dims, shape, chunks, described["dtype"], shards)

    @property
    def fill_value(self) -> Any:
        kind = np.dtype(self.dtype)
        return kind.type(np.nan if kind.kind in "fc" else 0)

    @property
    def shuffle(self) -> Literal["bitshuffle", "shuffle"]:
        return "bitshuffle" if np.dtype(self.dtype).kind in "fc" else "shuffle"

    def encoding(self) -> dict[str, Any]:
        """What makes xarray describe the array as it is written here."""
        from zarr.codecs import BloscCodec, BytesCodec, Crc32cCodec, ShardingCodec

        compressor = BloscCodec(
            cname=COMPRESSOR,  # type: ignore[arg-type]
            clevel=LEVEL,
            shuffle=self.shuffle,
            typesize=np.dtype(self.dtype).itemsize,
        )
        fill = {"fill_value": self.fill_value, "_FillValue": None}
        if self.shards is None:
            return {"chunks": self.chunks, "compressors": (compressor, Crc32cCodec()), **fill}
        # With the index first, no reader needs the file's size, which is one more request.
        codecs = (BytesCodec(), compressor, Crc32cCodec())
        sharding = ShardingCodec(chunk_shape=self.chunks, codecs=codecs, index_location="start")
        return {"chunks": self.shards, "serializer": sharding, "compressors": None, **fill}

    def region(self, box: dict[str, slice]) -> Region:
        sizes = zip(self.dims, self.shape, strict=True)
        return tuple(box.get(dim, slice(0, size)) for dim, size in sizes)

    @property
    def file_shape(self) -> tuple[int, ...]:
        return self.shards or self.chunks

    def files_in(self, region: Region) -> dict[str, Region]:
        """The key of each file that ``region`` touches, and the part of the array that it spans."""
        return {
            "/".join([self.name, "c", *map(str, index)]): place
            for index, place in _cells(region, self.file_shape)
        }

    def _chunks_in(self, file: Region, region: Region) -> Iterator[tuple[tuple[int, ...], Region]]:
        """The chunks of a file that ``region`` touches: each one's index in it, and its span."""
        both = [
            slice(max(a.start, b.start), min(a.stop, b.stop))
            for a, b in zip(file, region, strict=True)
        ]
        for index, place in _cells(both, self.chunks):
            yield tuple(at % count for at, count in zip(index, self._grid, strict=True)), place

    @property
    def _grid(self) -> tuple[int, ...]:
        return tuple(
            size // chunk for size, chunk in zip(self.file_shape, self.chunks, strict=True)
        )

    @property
    def _index_bytes(self) -> int:
        return 16 * math.prod(self._grid) + _CHECKSUM_BYTES

    def stored(
        self, folder: Folder, region: Region, may_lack: MayLack
    ) -> Iterator[tuple[str, Region, bytes | None]]:
        """Each chunk that ``region`` touches: its file, its span, and its bytes.

        Those are empty for a chunk that holds only the fill value, and None for a damaged one.
        """
        places = self.files_in(region)
        if self.shards is None:
            for key, held in zip(places, folder.read_many(list(places)), strict=True):
                yield key, places[key], self._fitting(_checked(held, key, may_lack))
            return
        wanted = []
        heads = folder.read_spans((key, 0, self._index_bytes) for key in places)
        for key, head in zip(places, heads, strict=True):
            head = _checked(head, key, may_lack)
            if head and len(head) == self._index_bytes:
                index = np.frombuffer(head[:-_CHECKSUM_BYTES], "<u8").reshape(*self._grid, 2)
            else:
                yield key, places[key], head and None
                continue
            for at, place in self._chunks_in(places[key], region):
                start, size = index[at].tolist()
                if start == _ABSENT:
                    yield key, place, b""
                else:
                    wanted.append((place, (key, start, start + size)))
        found = folder.read_spans(span for _, span in wanted)
        for (place, (key, _, _)), held in zip(wanted, found, strict=True):
            yield key, place, self._fitting(held) if held and _is_sound(held) else None

    def _fitting(self, held: bytes | None) -> bytes | None:
        """A checksum does not show that a file was copied in from another array."""
        size = math.prod(self.chunks) * np.dtype(self.dtype).itemsize
        return None if held and blosc_frames.unpacked_size(held) != size else held

    def read(self, folder: Folder, region: Region, may_lack: MayLack) -> np.ndarray:
        block = np.empty([length(part) for part in region], self.dtype)
        chunk = np.empty(self.chunks, self.dtype)
        with files.reaching(folder.path):
            for key, place, held in self.stored(folder, region, may_lack):
                if held is None:
                    raise damage_error(folder, key)
                in_block, in_chunk = common_part(region, place)
                if held:
                    blosc_frames.unpack(memoryview(held)[:-_CHECKSUM_BYTES], chunk, in_chunk[0])
                block[in_block] = chunk[in_chunk] if held else self.fill_value
        return block

    def write(
        self,
        folder: Folder,
        region: Region,
        block: np.ndarray,
        is_wanted: Callable[[], bool] = lambda: True,
    ) -> None:
        """Write whole files. A part of one would lose what another task wrote there."""
        for part, step, size in zip(region, self.file_shape, self.shape, strict=True):
            if part.start % step or (part.stop % step and part.stop != size):
                raise AssertionError(f"{region} cuts the chunks {self.file_shape} of {self.name}")
        places = self.files_in(region).items()
        writers = ((key, partial(self._encode, place, region, block)) for key, place in places)
        folder.write_many(writers, is_wanted)

    def _encode(self, file: Region, region: Region, block: np.ndarray, out: BinaryIO) -> None:
        chunk = np.empty(self.chunks, self.dtype)
        index = np.full((*self._grid, 2), _ABSENT, "<u8")
        start = out.seek(self._index_bytes if self.shards else 0)
        for at, place in self._chunks_in(file, region):
            in_block, in_chunk = common_part(region, place)
            part = block[in_block]
            if part.shape != chunk.shape:
                chunk.fill(self.fill_value)
            chunk[in_chunk] = part
            packed = blosc.compress(
                chunk, COMPRESSOR.encode(), LEVEL, getattr(blosc, self.shuffle.upper())
            )
            out.writelines([packed, _checksum(packed)])
            index[at] = start, len(packed) + _CHECKSUM_BYTES
            start += len(packed) + _CHECKSUM_BYTES
        if self.shards:
            out.seek(0)
            out.write((head := index.tobytes()) + _checksum(head))


def _cells(
    region: Sequence[slice], shape: Sequence[int]
) -> Iterator[tuple[tuple[int, ...], Region]]:
    """The cells of a regular grid that ``region`` touches: each one's index, and its span."""
    ranges = [range(p.start // n, -(-p.stop // n)) for p, n in zip(region, shape, strict=True)]
    for index in itertools.product(*ranges):
        yield index, tuple(slice(i * n, (i + 1) * n) for i, n in zip(index, shape, strict=True))


def _checksum(packed: bytes) -> bytes:
    return google_crc32c.value(packed).to_bytes(_CHECKSUM_BYTES, "little")


def _is_sound(stored: bytes) -> bool:
    # The CRC of any message followed by its own CRC is a constant, which spares cutting a copy.
    return len(stored) > _CHECKSUM_BYTES and google_crc32c.value(stored) == 0x48674BC7


def _checked(held: bytes | None, key: str, may_lack: MayLack) -> bytes | None:
    if held is None:
        return b"" if may_lack(key) else None
    return held if _is_sound(held) else None


def unsound(folder: Folder, keys: list[str], may_lack: MayLack) -> list[str]:
    contents = zip(keys, folder.read_many(keys), strict=True)
    return [key for key, held in contents if _checked(held, key, may_lack) is None]


def damage_error(folder: Folder, key: str) -> SeiscubeError:
    return SeiscubeError(
        f"{folder.path} is damaged: the chunk {key} is missing or fails its checksum. Run "
        "'seiscube verify' on it, then repeat the command that made it."
    )
