"""Telling a horizon file's format from its content."""

import re

from seiscube import files
from seiscube.errors import SeiscubeError
from seiscube.files import text_files
from seiscube.horizons.files import limits
from seiscube.horizons.files.picks import Picks, Request
from seiscube.horizons.files.tables import column_text
from seiscube.horizons.files.tables.text_tables import plain
from seiscube.horizons.files.vendors import gocad, iesx, irap, other_grids, zmap
from seiscube.units import size_text

_TEXT_FORMATS = (
    ("GXF", other_grids.GXF, other_grids.read_gxf),
    ("ZMAP+", zmap.START, zmap.read),
    ("GOCAD", gocad.START, gocad.read),
    ("IESX", iesx.START, iesx.read),
    ("CPS-3", other_grids.CPS3, other_grids.read_cps3),
    ("Surfer", other_grids.SURFER, other_grids.read_surfer),
    ("Esri", other_grids.ESRI, other_grids.read_esri),
    ("IRAP", irap.TEXT_START, irap.read_text),
)
_EXPORT = "Export the horizon as ZMAP+, IRAP, or text with X, Y and Z."
# What is known by its first bytes but not read, and what to do about it.
_NOT_READ = {
    rb"DSBB|DSRB": ("a binary Surfer grid", _EXPORT),
    rb"II[*+]\0|MM\0[*+]": ("a TIFF picture or GeoTIFF grid", _EXPORT),
    rb"CDF[\x01\x02\x05]|\x89HDF": ("a netCDF or HDF5 file", _EXPORT),
    rb"roff-(bin|asc)": ("an RMS ROFF file", _EXPORT),
    rb"(?s).{0,8}FileType=GridMap": ("a PetroMod grid", _EXPORT),
    rb"dTect V": ("a file of OpendTect's own", "Export the horizon from OpendTect as ASCII."),
    rb"PK\x03\x04|\xd0\xcf\x11\xe0": (
        "a workbook or a zip archive",
        "Save it as CSV, or unpack it.",
    ),
    rb"\x1f\x8b": ("compressed with gzip", "Unpack it."),
    rb"\s*\d+ +-?[\d.]+\s+(\S+ +[PTZ] +\w+\s+)+#2D": ("a WinPICS file of 2D lines", _EXPORT),
    rb"(?m)(!.*\n)*@.*,\s*(FALT|FAULT|CNTR|CONTOUR)\b": ("ZMAP+ faults or contours", _EXPORT),
}
_OPENING = 4096


def read_picks(request: Request) -> Picks:
    opening = _bytes(request.source, _OPENING)
    if irap.byte_order(opening):
        _refuse_columns("IRAP", request)
        return irap.read_binary(_bytes(request.source, -1), request)
    for pattern, (kind, remedy) in _NOT_READ.items():
        if re.match(pattern, opening):
            raise SeiscubeError(f"{request.source} is {kind}, which is not read. {remedy}")
    text = text_files.read_text(request.source)
    head = plain(text[: limits.HEADER_CHARACTERS])
    for kind, start, read in _TEXT_FORMATS:
        if found := start.search(head):
            _refuse_columns(kind, request)
            return read(plain(text), found.start(), request)
    # What the opening already shows is refused before the rest is split into lines.
    limits.check_lines(head.splitlines(), request.source)
    if len(text) > limits.HEADER_CHARACTERS and not re.search(r"\d[^\d\n]++\d", head):
        raise limits.long_header(request.source)
    return column_text.read(plain(text), request)


def is_binary_grid(path: str) -> bool:
    """Whether this is a horizon file although it is not text."""
    filesystem, inner = files.locate(path)
    with files.reaching(path):
        return filesystem.isfile(inner) and bool(irap.byte_order(filesystem.head(inner, 8)))


def _bytes(path: str, count: int) -> bytes:
    """Nothing if there is no such file, which `read_text` then explains."""
    filesystem, inner = files.locate(path)
    with files.reaching(path):
        if not filesystem.isfile(inner):
            return b""
        if (size := filesystem.size(inner)) > limits.FILE_BYTES:
            raise SeiscubeError(
                f"{path} holds {size_text(size)}, and the limit for a horizon is "
                f"{size_text(limits.FILE_BYTES)}. Check that it is the right file, or export less."
            )
        with filesystem.open(inner, "rb") as file:
            return file.read(count)


def _refuse_columns(kind: str, request: Request) -> None:
    if request.columns is not None:
        raise SeiscubeError(
            f"{request.source} is in {kind} format, which fixes what each number is. "
            "Leave out `columns`."
        )
