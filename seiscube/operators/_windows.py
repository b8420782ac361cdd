"""What the discontinuity operators share: checks on windows, halos, and dips as a second input."""

import math
from collections.abc import Collection
from typing import Annotated, Any, Literal

import numpy as np

from seiscube.errors import SeiscubeError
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


def check_window(window: tuple[int, ...], survey: Any, given: Collection[str] = ()) -> Any:
    return {"window": fitted("window", window, survey, given)}


def halo(window: tuple[int, ...]) -> tuple[int, ...]:
    """Half the window, and then as far again as a stand-in can be."""
    from seiscube.kernels.nearest import stand_in_reach

    margin = tuple(width // 2 for width in window[:-1])
    return tuple(width + stand_in_reach(margin) for width in margin)


def dip_names(survey: Any) -> tuple[str, ...]:
    return tuple(f"{dim}_dip" for dim in survey.lateral)


def dip_inputs(data: Any, dip: Any, survey: Any) -> dict[str, Any]:
    """The dip along each lateral axis, in the order of the axes."""
    if dip is None:
        return {}
    if isinstance(dip, str):
        from seiscube.operators.dip import dip as estimate

        dip = estimate(data)
    held = dict(dip.data_vars) if hasattr(dip, "data_vars") else {dip.name: dip}
    return {f"dip ({name})": _one_dip(name, held, survey) for name in dip_names(survey)}


def _one_dip(name: str, held: dict[Any, Any], survey: Any) -> Any:
    # A job saves the results of a step under the step's name, as dips_inline_dip.
    matches = [key for key in held if key == name] or [
        key for key in held if str(key).endswith(f"_{name}")
    ]
    if not matches and len(survey.lateral) == 1:
        units = f"{survey.vertical_units}/trace"
        matches = [key for key, array in held.items() if array.attrs.get("units") == units]
    if len(matches) != 1:
        raise SeiscubeError(
            f"dip must hold {' and '.join(dip_names(survey))}, but it holds "
            f"{', '.join(map(str, held)) or 'nothing'}. Give 'auto', or the result of the dip "
            "operator on the same survey."
        )
    array = held[matches[0]]
    if survey.vertical not in array.dims:
        raise SeiscubeError(
            f"dip is on another grid: {matches[0]} has no {survey.vertical} dimension. Give a dip "
            "for every sample, computed from the same survey."
        )
    return array


def measured(measure: Any, traces: np.ndarray, tile: Tile, window: tuple[int, ...]) -> np.ndarray:
    """Run a ``kernels.windows.Measure`` over the kept traces, steered if the tile has dips."""
    from seiscube.kernels.windows import sweep

    dips = tuple(dip[tile.keep] for dip in tile.inputs.values())
    dt = tile.dt if math.isfinite(tile.dt) else 1.0  # a trace of one sample has no interval
    return sweep(measure, traces, tile.live, tile.keep, window, dips, dt)
