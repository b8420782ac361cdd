"""Discontinuity: how much neighbouring traces differ, which shows faults and channel edges."""

import math
from collections.abc import Collection, Mapping
from typing import Annotated, Any, Literal

import numpy as np

from seiscube.declaring.declaration import Tile
from seiscube.declaring.operator import operator
from seiscube.declaring.parameters import Allowed, NonNegative, refuse
from seiscube.declaring.trace_windows import (
    Window,
    check_window,
    fitted,
    halo,
    measured,
    reach_in_time,
)
from seiscube.operators.faults.steering import Dips, dip_inputs

MOST_EIGEN_TRACES = 225  # the work grows as the cube of the count, and the memory as its square


def _half_window(known: Mapping[str, Any]) -> int:
    return max(window[-1] for window in known.get("windows") or [known["window"]]) // 2


_WINDOWED: dict[str, Any] = {
    "halo": halo,
    "fill": "zero",
    "check": check_window,
    "inputs": dip_inputs,
    "takes_views": True,
    "units": "1",
    "memory": 0.25,
    **reach_in_time(_half_window),
}
_CENTRED = _WINDOWED | reach_in_time(_half_window, centred=True)


@operator(long_name="Local structural entropy", **_CENTRED)
def lse(
    traces: np.ndarray, tile: Tile, *, window: Window = (4, 4, 15), dip: Dips = None
) -> np.ndarray:
    """Local structural entropy: 0 on continuous layers, rising towards 1 on faults.

    Each trace's mean is removed, and the window is cut into four quadrants. With S the 4 × 4
    matrix of their dot products, LSE = trace(S) / ‖S‖ − 1, in the Frobenius norm (Cohen and
    Coifman, 2002). A line has two halves, and its result is divided by √2 − 1. A window with no
    energy gives 0. Zeros at either end of a trace are a mute, which the mean leaves alone.

    The nearest live trace stands in for one that is dead or past the edge, so the halo is half
    the window and that reach. Samples past a trace's ends are zero.

    Parameters
    ----------
    window
        Inlines, crosslines and an odd number of samples; on a line, traces and samples. The
        default suits small throws, and 6, 6, 31 noisy data.
    dip
        Follows the layers, which otherwise look like faults where they are steep: "auto", or
        dips saved from the dip operator.

    Examples
    --------
    >>> model = sc.synthetic.fault_scoring_model(snr=None, shape=(30, 30, 60))
    >>> faults, distance = sc.lse(model, window=(4, 4, 15)), model.fault_distance
    >>> bool(faults.where(distance < 1).mean() > 10 * faults.where(distance > 5).mean())
    True
    """
    from seiscube.kernels.faults import entropy

    return measured(entropy.lse(window), traces, tile, window)


def _check_scales(
    windows: tuple[tuple[int, ...], ...],
    weights: tuple[float, ...] | None,
    combine: str,
    survey: Any,
    given: Collection[str],
) -> dict[str, Any]:
    if weights is not None and (len(weights) != len(windows) or not any(weights)):
        refuse("weights", weights, f"one for each of the {len(windows)} windows, not all 0")
    if weights is not None and combine == "max":
        refuse("weights", weights, "None with combine='max', which does not weigh")
    return {"windows": tuple(fitted("windows", window, survey, given) for window in windows)}


def _widest_halo(windows: tuple[tuple[int, ...], ...]) -> tuple[int, ...]:
    return tuple(map(max, zip(*map(halo, windows), strict=True)))


@operator(
    long_name="Multiscale local structural entropy",
    **_CENTRED | {"halo": _widest_halo, "check": _check_scales, "memory": 1.25},
)
def multiscale_lse(
    traces: np.ndarray,
    tile: Tile,
    *,
    windows: Annotated[
        tuple[Window, ...], Allowed(f"one window or more, each {Window.__metadata__[0].words}", len)
    ] = ((2, 2, 7), (4, 4, 15), (6, 6, 31)),
    combine: Literal["mean", "geometric", "max"] = "mean",
    weights: tuple[NonNegative, ...] | None = None,
    dip: Dips = None,
) -> np.ndarray:
    """Local structural entropy over several windows, combined in one read of the survey.

    With Eₖ the ``lse`` of window k and weights wₖ scaled to sum to 1, the mean is Σ wₖEₖ, the
    geometric mean Π Eₖ^wₖ, and the maximum max Eₖ (Cohen and Coifman, 2002). The halo and the
    edges are those of ``lse`` with the widest window.

    Parameters
    ----------
    windows
        Each is inlines, crosslines and an odd number of samples; on a line, traces and samples.
    combine
        "geometric" keeps what every window sees, and "max" what any window sees.
    weights
        One for each window, for either mean. They are equal by default.
    dip
        Follows the layers: "auto", or dips saved from the dip operator.

    Examples
    --------
    >>> model = sc.synthetic.faulted_survey(shape=(12, 12, 40))
    >>> either = sc.multiscale_lse(model, windows=[(2, 2, 7), (4, 4, 15)], combine="max")
    >>> bool((either >= sc.lse(model, window=(2, 2, 7))).all())
    True
    """
    from seiscube.kernels.faults import entropy

    shares = np.divide(weights, max(weights)) if weights else np.ones(len(windows))
    join = {"mean": np.add, "geometric": np.multiply, "max": np.maximum}[combine]
    combined = np.full(traces[*tile.keep, tile.keep_times].shape, join.identity or 0, "f4")
    for window, share in zip(windows, (shares / shares.sum()).tolist(), strict=True):
        scale = measured(entropy.lse(window), traces, tile, window)
        if combine == "mean":
            scale *= share
        elif combine == "geometric":
            scale **= share
        join(combined, scale, out=combined)
    return np.minimum(combined, 1, out=combined)


@operator(long_name="Normalised trace of the covariance", **_CENTRED)
def ntc(
    traces: np.ndarray, tile: Tile, *, window: Window = (3, 3, 9), dip: Dips = None
) -> np.ndarray:
    """Normalised trace of the covariance: 0 on continuous layers, rising towards 1 on faults.

    With C the matrix of dot products of the window's J traces, NTC = (trace(C) / ‖C‖ − 1) /
    (√J − 1), in the Frobenius norm (Cohen and Coifman, 2002). The division by √J − 1, which makes
    it reach 1, is not confirmed against that paper. A window with no energy gives 0.
    Means, mutes, the halo and the edges are as for ``lse``.

    Parameters
    ----------
    window
        Inlines, crosslines and an odd number of samples; on a line, traces and samples.
    dip
        Follows the layers: "auto", or dips saved from the dip operator.

    Examples
    --------
    >>> layers = sc.from_numpy(np.tile(np.sin(np.arange(40)), (5, 6, 1)), dt=4)
    >>> round(float(sc.ntc(layers).max()), 4)
    0.0
    """
    from seiscube.kernels.faults import coherence

    return measured(coherence.ntc(math.prod(window[:-1])), traces, tile, window)


@operator(long_name="Semblance", **_WINDOWED)
def semblance(
    traces: np.ndarray, tile: Tile, *, window: Window = (3, 3, 9), dip: Dips = None
) -> np.ndarray:
    """Semblance: 1 on continuous layers, falling towards 0 on faults.

    Over the window's J traces u, it is Σₜ (Σⱼ u)² / (J · Σₜ Σⱼ u²) (Marfurt et al., 1998). A
    window with no energy gives 1. The halo and the edges are as for ``lse``.

    Parameters
    ----------
    window
        Inlines, crosslines and an odd number of samples; on a line, traces and samples.
    dip
        Follows the layers: "auto", or dips saved from the dip operator.

    Examples
    --------
    >>> layers = sc.from_numpy(np.tile(np.sin(np.arange(40)), (5, 6, 1)), dt=4)
    >>> round(float(sc.semblance(layers).min()), 4)
    1.0
    """
    from seiscube.kernels.faults import coherence

    return measured(coherence.semblance(), traces, tile, window)


def _check_matrix(window: tuple[int, ...], survey: Any, given: Collection[str]) -> Any:
    if math.prod(window[:-1]) > MOST_EIGEN_TRACES:
        refuse("window", window, f"at most {MOST_EIGEN_TRACES} traces in all, or use semblance")
    return check_window(window, survey, given)


@operator(long_name="Eigenstructure coherence", **_WINDOWED | {"check": _check_matrix})
def eigenstructure(
    traces: np.ndarray, tile: Tile, *, window: Window = (3, 3, 9), dip: Dips = None
) -> np.ndarray:
    """Eigenstructure coherence: 1 on continuous layers, falling on faults.

    With C the matrix of dot products of the window's traces, it is λ_max(C) / trace(C)
    (Gersztenkorn and Marfurt, 1999). Unlike semblance, it ignores sideways changes of amplitude.
    A window with no energy gives 1. The halo and the edges are as for ``lse``.

    Parameters
    ----------
    window
        Inlines, crosslines and an odd number of samples; on a line, traces and samples.
    dip
        Follows the layers: "auto", or dips saved from the dip operator.

    Examples
    --------
    >>> brightening = np.arange(1, 7)[:, None] * np.sin(np.arange(40))
    >>> round(float(sc.eigenstructure(sc.from_numpy(brightening, dt=4)).min()), 4)
    1.0
    """
    from seiscube.kernels.faults.eigenstructure import eigenstructure as measure

    return measured(measure(math.prod(window[:-1])), traces, tile, window)


def _pair_window(axes: int, samples: int = 1) -> tuple[int, ...]:
    """The least centred window that holds the next trace along each lateral axis."""
    return (*(3,) * axes, samples)


@operator(
    long_name="Cross-correlation coherence",
    halo=lambda survey: halo(_pair_window(len(survey.lateral))),
    fill="zero",
    units="1",
    memory=0.25,
    **reach_in_time(lambda known: known["window"] // 2 + known["max_lag"]),
)
def cross_correlation(
    traces: np.ndarray,
    tile: Tile,
    *,
    window: Annotated[int, Allowed("an odd number of samples", lambda n: n > 0 and n % 2)] = 15,
    max_lag: Annotated[int, Allowed("a whole number of samples, 0 or more", lambda n: n >= 0)] = 3,
) -> np.ndarray:
    """Cross-correlation coherence: 1 on continuous layers, falling towards 0 on faults.

    It is √(ρ_inline · ρ_crossline), or on a line ρ alone. Each ρ is the largest normalised
    correlation with the next trace over the lags, floored at 0 (Bahorich and Farmer, 1995), and
    is 1 if either trace has no energy there. The search over lags follows dipping layers, but it
    also hides throws of up to ``max_lag`` samples. The halo is 2 traces, and the edges are as for
    ``lse``.

    Parameters
    ----------
    window
        The odd number of samples to correlate.
    max_lag
        The largest shift to try, up and down, in samples.

    Examples
    --------
    >>> dipping = np.sin(np.arange(60) - 2 * np.arange(8)[:, None])
    >>> round(float(sc.cross_correlation(sc.from_numpy(dipping, dt=4))[3, 30]), 4)
    1.0
    """
    from seiscube.kernels.faults import coherence

    measure = coherence.cross_correlation(min(max_lag, traces.shape[-1] - 1))
    return measured(measure, traces, tile, _pair_window(traces.ndim - 1, window))
