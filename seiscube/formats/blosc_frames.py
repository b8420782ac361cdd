"""Decompresses a part of a chunk. A halo or a slice needs a few of its rows.

A Blosc frame is a header, the offset of each block, and the blocks, so some of them make a frame.
"""

import math
import struct
from typing import Any

import numpy as np
from numcodecs import blosc

_HEADER = struct.Struct("<4B3i")  # versions, flags, item size; bytes, block size, packed size
_STORED_PLAIN = 2

# Blosc's own threads would compete with dask's, behind a global lock.
blosc.use_threads = False


def unpacked_size(frame: bytes) -> int:
    return int.from_bytes(frame[4:8], "little")


def unpack(frame: Any, chunk: np.ndarray, rows: slice) -> None:
    """Fill at least these rows of ``chunk``, from anything that is sliced as bytes are."""
    target, head = chunk.reshape(-1).view(np.uint8), _HEADER.size
    *marks, size, step, packed = _HEADER.unpack(frame[0:head])
    if size != target.size or packed != len(frame) or step < 1:
        raise ValueError("its size is wrong")
    start, stop = rows.start * chunk.strides[0], rows.stop * chunk.strides[0]
    count = math.ceil(size / step)
    # A short last block cannot stand alone.
    first, last = max(min(start // step, size // step - 1), 0), math.ceil(stop / step)
    if marks[2] & _STORED_PLAIN or last - first == count:
        blosc.decompress(frame[0:packed], target)
        return
    offsets = np.frombuffer(frame[head : head + 4 * count], "<i4").astype(np.int64)
    if offsets.min() < head + 4 * count or offsets.max() >= packed:
        raise ValueError("its index is wrong")
    wanted = offsets[first:last]  # in any order, if threads wrote them
    low, high = int(wanted.min()), int(offsets[offsets > wanted.max()].min(initial=packed))
    part, body = target[first * step : last * step], head + 4 * len(wanted)
    header = _HEADER.pack(*marks, part.size, step, body + high - low)
    index = (wanted - low + body).astype("<i4").tobytes()
    blosc.decompress(b"".join([header, index, frame[low:high]]), part)
