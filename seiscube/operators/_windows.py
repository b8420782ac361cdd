"""What the discontinuity operators share: checks on windows, halos, and dips as a second input."""

from collections.abc import Collection
from typing import Annotated, Any, Literal

import numpy as np

from seiscube.errors import SeiscubeError, warn
from seiscube.operators._declare import Tile
from seiscube.operators._parameters import Allowed, SecondInput, refuse

WIDEST = 64  # traces; a halo for more would outgrow a tile

Window = Annotated[
    tuple[int, ...],
    Allowed(
        "(inlines, crosslines, samples), or (traces, samples) on a line: whole numbers, with 2 "
        f"traces or more in all, at most {WIDEST} a side, and an odd number of samples",
        lambda window: (
            len(window) in (2, 3)
            and min(window) >= 1
            and window[-1] % 2 == 1
            and 2 <= max(window[:-1]) <= WIDEST
        ),
    ),
]
Dips = Annotated[Literal["auto"] | None, SecondInput("dips")]


def fitted(name: str, sizes: tuple[Any, ...], survey: Any, given: Collection[str]) -> Any:
    """Sizes with one value for each axis of the survey. Only a default is cut down for a line."""
    if len(sizes) == len(survey.lateral) + 1:
        return sizes
    if name not in given:
        return sizes[1:]
    if len(survey.lateral) == 2:
        example = (sizes[0], *sizes)
        refuse(name, sizes, f"(inlines, crosslines, samples) for a cube, such as {example}")
    layout = "a line" if survey.layout == "line" else "gathers"
    refuse(name, sizes, f"(traces, samples) for {layout}, such as {sizes[1:]}")


def check_window(window: tuple[int, ...], survey: Any, given: Collection[str]) -> Any:
    return {"window": fitted("window", window, survey, given)}


def halo(window: tuple[int, ...]) -> tuple[int, ...]:
    """Half the window, and then as far again as a stand-in can be."""
    from seiscube.kernels.nearest import stand_in_reach

    margin = tuple(width // 2 for width in window[:-1])
    return tuple(width + stand_in_reach(margin) for width in margin)


def descending(data: Any, dim: str) -> bool:
    numbers = data[dim].values
    return bool(numbers.dtype.kind in "iuf" and numbers[-1] < numbers[0])


def negated(array: Any) -> Any:
    return array.copy(data=-array.data)


def dip_inputs(data: Any, dip: Any, survey: Any) -> dict[str, Any]:
    """The dip along each lateral axis, in the order of the axes and towards higher positions."""
    if dip is None:
        return {}
    if isinstance(dip, str):
        from seiscube.operators.dip import dip as estimate

        if survey.extra_dims:
            allowed = (
                f"the dips of the amplitudes, since this data has a {survey.extra_dims[0]} axis"
            )
            refuse("dip", dip, allowed)
        dip = estimate(data)
    found = {dim: _dip_along(dim, dip, survey) for dim in survey.lateral}
    return {
        f"dip (along {dim})": negated(array) if descending(data, dim) else array
        for dim, array in found.items()
    }


def _dip_along(dim: str, dips: Any, survey: Any) -> Any:
    held = dict(dips.data_vars) if hasattr(dips, "data_vars") else {dips.name or "dip": dips}
    on_line, units = len(survey.lateral) == 1, f"{survey.vertical_units}/trace"
    # A job saves results under its step's name: dips_inline_dip, or on a line just dips.
    names = [name for name in held if name == f"{dim}_dip" or (on_line and name == "dip")]
    names = names or [name for name in held if str(name).endswith(f"_{dim}_dip")]
    if on_line and not names:
        names = [name for name, array in held.items() if array.attrs.get("units") == units]
    if len(names) != 1:
        wanted = "one dip" if on_line else "one inline_dip and one crossline_dip"
        raise SeiscubeError(
            f"dip must hold {wanted}, but it holds {', '.join(map(str, held)) or 'nothing'}. "
            "Give 'auto', or the result of the dip operator on the same survey."
        )
    array = held[names[0]]
    if survey.vertical not in array.dims:
        raise SeiscubeError(
            f"dip is on another grid: {names[0]} has no {survey.vertical} dimension. Give a dip "
            "for every sample, computed from the same survey."
        )
    stated = str(array.attrs.get("units") or "1")
    if stated != "1" and stated.replace("/", " ").split()[:1] != [survey.vertical_units]:
        warn(
            f"The units of {names[0]} are {stated!r}, but steering reads it as {units}. Convert "
            "it, or correct its units attribute."
        )
    return array


def measured(measure: Any, traces: np.ndarray, tile: Tile, window: tuple[int, ...]) -> np.ndarray:
    """Run a ``kernels.windows.Measure`` over the kept traces, steered if the tile has dips."""
    from seiscube.kernels.windows import sweep

    dips = tuple(tile.inputs.values())
    return sweep(measure, traces, tile.live, tile.keep, window, dips, tile.dt)
