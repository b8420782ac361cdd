"""The options that override what is detected, and the recipes that hold them."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from numbers import Integral, Real
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from seiscube import files
from seiscube.errors import SeiscubeError, suggest
from seiscube.files import text_files
from seiscube.formats.segy import sample_formats, words
from seiscube.formats.segy.words import Word

MOST_SAMPLES = 2**24
MOST_EXTRA_HEADERS = 255
GRID_RATIO = 10.0


@dataclass(frozen=True, kw_only=True)
class Reading:
    """How to read a file. Whatever is left out is detected.

    Parameters
    ----------
    recipe
        These same options from a TOML file, or by name: petrel, seisware, standard, swapped,
        shots, cmps; and kingdom, landmark and geoframe, which their vendors' manuals have not
        confirmed. Options given beside it win.
    layout
        What the traces form.
    gather_by
        What each gather shares. "bin" is an inline and a crossline.
    inline_byte
        Where the inline number starts, counting from 1. Add a type if it is not a 4-byte
        integer, as in 189:int16, 189:ieee or 189:ibm. The other bytes are given likewise.
    crossline_byte
        Where the crossline number starts.
    cdp_byte
        Where the CDP number starts.
    shot_byte
        Where the shot number starts.
    offset_byte
        Where the offset starts.
    x_byte
        Where the CDP's X starts.
    y_byte
        Where the CDP's Y starts.
    source_x_byte
        Where the source's X starts.
    source_y_byte
        Where the source's Y starts.
    group_x_byte
        Where the receiver's X starts.
    group_y_byte
        Where the receiver's Y starts.
    scalar_byte
        Where the 2-byte coordinate scalar starts.
    t0_byte
        Where the 2-byte start time starts.
    coordinate_scalar
        Used for every trace in place of the headers' scalar: -100 or 0.01 divides by 100.
    length_unit
        The unit of positions, offsets and depths.
    crs
        The coordinate reference system to store, such as EPSG:23031.
    domain
        What the vertical axis measures.
    dt
        The sample interval, in ms (in the length unit for depth).
    t0
        The first sample's time in ms (or its depth), for every trace.
    duplicates
        What to keep where a stack has several traces in one place.
    dead_flag
        Whether the trace ids of dead, dummy and auxiliary traces make them dead. They do unless
        no trace would be left. In ZGY, VDS or NumPy: whether a trace of zeros is dead.
    weighting
        Whether the trace weighting factor (byte 169) is applied. If left out, it is where it
        varies among traces of integers.
    align
        Put several files whose traces start or end at different times on one axis, padded with
        zeros.
    max_grid_ratio
        How many times larger than the file the survey may be, once its gaps are filled. 10 if
        left out.
    salvage
        Take the whole traces of a file that is cut short.
    file_format
        SEG-Y or Seismic Unix.
    byte_order
        The order of bytes in numbers.
    sample_format
        ibm, ieee, float64, int8 to int64, uint8 to uint64, or the SEG-Y code.
    samples
        The number of samples in a trace.
    extended_headers
        The number of 3,200-byte text headers after the binary header.
    extra_trace_headers
        The number of 240-byte headers after each standard trace header.
    """

    recipe: str | None = None
    layout: Literal["cube", "line", "gathers"] | None = None
    gather_by: Literal["shot", "cdp", "bin"] | None = None
    inline_byte: str | None = None
    crossline_byte: str | None = None
    cdp_byte: str | None = None
    shot_byte: str | None = None
    offset_byte: str | None = None
    x_byte: str | None = None
    y_byte: str | None = None
    source_x_byte: str | None = None
    source_y_byte: str | None = None
    group_x_byte: str | None = None
    group_y_byte: str | None = None
    scalar_byte: str | None = None
    t0_byte: str | None = None
    coordinate_scalar: float | None = None
    length_unit: Literal["m", "ft"] | None = None
    crs: str | None = None
    domain: Literal["time", "depth"] | None = None
    dt: float | None = None
    t0: float | None = None
    duplicates: Literal["first", "last", "mean"] | None = None
    dead_flag: bool | None = None
    weighting: bool | None = None
    align: bool | None = None
    max_grid_ratio: float | None = None
    salvage: bool | None = None
    file_format: Literal["segy", "su"] | None = None
    byte_order: Literal["big", "little"] | None = None
    sample_format: str | None = None
    samples: int | None = None
    extended_headers: int | None = None
    extra_trace_headers: int | None = None

    def options(self) -> dict[str, Any]:
        """The options that were given."""
        return {name: value for name, value in vars(self).items() if value is not None}

    def word(self, name: str, default: Word) -> Word:
        """The word that the option ``<name>_byte`` names, or else ``default``."""
        return words.parse(getattr(self, f"{name}_byte"), default.type) or default

    def is_typed(self, name: str) -> bool:
        """Whether ``<name>_byte`` says how its word is stored, which is otherwise detected."""
        return not (getattr(self, f"{name}_byte") or "0").isdecimal()

    @property
    def grid_ratio(self) -> float:
        return self.max_grid_ratio or GRID_RATIO


_TYPES = {field.name: get_args(field.type)[0] for field in fields(Reading)}
_NUMBERS: dict[str, tuple[str, Callable[[float], bool]]] = {
    "coordinate_scalar": ("a number such as -100", lambda n: n == 0 or 1e-9 <= abs(n) <= 1e9),
    "dt": ("an interval above 0", lambda n: 1e-9 <= n <= 1e9),
    "t0": ("a time in ms, or a depth", lambda n: abs(n) <= 1e9),
    "max_grid_ratio": ("a number of 1 or more", lambda n: n >= 1),
    "samples": (f"a count from 1 to {MOST_SAMPLES:,}", lambda n: 1 <= n <= MOST_SAMPLES),
    "extended_headers": ("a count from 0 to 32,767", lambda n: 0 <= n < 2**15),
    "extra_trace_headers": ("a count from 0 to 255", lambda n: 0 <= n <= MOST_EXTRA_HEADERS),
}


def resolve(given: Mapping[str, Any]) -> Reading:
    """Checked options: those of the recipe, overridden by the others."""
    given = {name: value for name, value in given.items() if value is not None}
    from_recipe = load_recipe(given.pop("recipe")) if "recipe" in given else {}
    options = Reading(**from_recipe | {name: _checked(name, given[name]) for name in given})
    if options.gather_by and options.layout not in (None, "gathers"):
        raise SeiscubeError(
            f"gather_by={options.gather_by!r} contradicts layout={options.layout!r}. Leave one out."
        )
    return options


def _checked(name: str, value: Any) -> Any:
    if name not in _TYPES or name == "recipe":
        known = [other for other in _TYPES if other != "recipe"]
        raise SeiscubeError(f"{name!r} is not an option for reading SEG-Y. {suggest(name, known)}")
    kind = _TYPES[name]
    if name.endswith("_byte"):
        allowed = "a byte counted from 1, with a type if need be, such as 189 or '189:int16'"
        if words.parse(value):
            return str(value).replace(" ", "").lower()
    elif name == "sample_format":
        allowed = f"one of {', '.join(sample_formats.FORMATS)}, or its SEG-Y code"
        if form := sample_formats.find(value):
            return form.name
    elif get_origin(kind) is Literal:
        allowed = "one of " + ", ".join(get_args(kind))
        if isinstance(value, str) and value.strip().lower() in get_args(kind):
            return value.strip().lower()
    elif name in _NUMBERS:
        allowed, test = _NUMBERS[name]
        allowed += ", without quotes" if isinstance(value, str) else ""
        is_number = isinstance(value, Integral if kind is int else Real)
        if is_number and not isinstance(value, bool) and abs(value) < math.inf and test(value):
            return kind(value)
    elif kind is bool:
        allowed = "true or false"
        if isinstance(value, bool):
            return value
    else:
        allowed = "text, such as 'EPSG:23031'"
        if isinstance(value, str | Integral) and not isinstance(value, bool):
            return f"EPSG:{value}" if str(value).isdecimal() else value
    raise SeiscubeError(f"{name}={value!r} is not allowed: give {allowed}.")


def shipped_recipes() -> dict[str, Path]:
    """The recipes in conversion/, which a wheel carries as segy/recipes."""
    here = Path(__file__).parent
    folder = here / "recipes" if (here / "recipes").is_dir() else here.parents[2] / "conversion"
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def load_recipe(recipe: files.PathLike) -> dict[str, Any]:
    """The checked options of a recipe, which is given by name or by path."""
    path: files.PathLike = files.absolute(recipe)
    if isinstance(recipe, str) and recipe.replace("-", "_").isidentifier():
        shipped = shipped_recipes()
        if recipe.lower() not in shipped and not Path(path).is_file():
            raise SeiscubeError(
                f"There is no recipe {recipe!r}. {suggest(recipe, shipped)} A recipe of your own "
                "is given by its path, such as my.toml."
            )
        path = shipped.get(recipe.lower(), path)
    if not (table := text_files.read_toml(path)):
        raise SeiscubeError(f"The recipe {recipe} sets nothing. Add options, or leave it out.")
    try:
        return {name: _checked(name, value) for name, value in table.items()}
    except SeiscubeError as error:
        raise SeiscubeError(f"In the recipe {recipe}: {error}") from None
