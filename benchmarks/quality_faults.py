"""How well each discontinuity measure finds the scoring model's fault, as a ROC area.

`--quick` prints only the table that has a target.
"""

import itertools
import os
import sys
from concurrent.futures import ThreadPoolExecutor

import dask
import numpy as np
from harness import report

import seiscube as sc
from seiscube.synthetic import fault_roc_area, fault_scoring_model

DIPS, THROWS, RATIOS = (0, 1, 2), (1, 2, 4), (0.5, 1, 3)
GRID_SEEDS, GRID_SHAPE, TARGET_SEEDS = 4, (40, 40, 120), 8
METHODS = [
    (sc.lse, (4, 4, 15)),
    (sc.lse, (6, 6, 31)),
    (sc.multiscale_lse, None),
    (sc.ntc, (3, 3, 9)),
    (sc.ntc, (4, 4, 15)),
    (sc.semblance, (3, 3, 9)),
    (sc.semblance, (4, 4, 15)),
    (sc.semblance, (6, 6, 31)),
    (sc.eigenstructure, (3, 3, 9)),
    (sc.eigenstructure, (4, 4, 15)),
    (sc.cross_correlation, 15),
]
LOW_ON_FAULTS = (sc.semblance, sc.eigenstructure, sc.cross_correlation)


def scores(methods, seed, **settings):
    """Plain and steered, for each method. Each seed has another strike too."""
    strike = np.random.default_rng(seed).uniform(0, 180)
    model = fault_scoring_model(seed=seed, strike=strike, **settings)
    dips = sc.dip(model).compute()
    found = np.full((len(methods), 2), np.nan)
    for row, (operator, window) in zip(found, methods, strict=True):
        parameters = {"window": window} if window else {}
        for column, steering in enumerate(
            [{}, {"dip": dips}][: 1 + ("dip" in operator.parameters)]
        ):
            area = fault_roc_area(operator(model, **parameters, **steering).compute(), model)
            row[column] = 1 - area if operator in LOW_ON_FAULTS else area
    return found


def over_seeds(methods, seeds, **settings):
    with ThreadPoolExecutor(min(os.cpu_count(), seeds)) as pool:
        return np.array(list(pool.map(lambda s: scores(methods, s, **settings), range(seeds))))


def target():
    rows = []
    for dip in DIPS:
        plain, steered = over_seeds([(sc.lse, (6, 6, 31))], TARGET_SEEDS, dip=dip)[:, 0].T
        spread = f"{steered.min():.2f}-{steered.max():.2f}"
        rows.append((dip, f"{plain.mean():.3f}", f"{steered.mean():.3f}", spread, "0.88"))
    report(
        f"ROC area of LSE (6, 6, 31): throw 2, ratio 1, mean of {TARGET_SEEDS} seeds and strikes",
        ["dip, samples a trace", "plain", "steered", "steered, range", "target"],
        rows,
    )


def table(title, columns):
    """``columns`` maps a heading to (methods, plain or steered)."""

    def cell(pair):
        return " / ".join(f"{area:.2f}" for area in pair if not np.isnan(area))

    rows = [
        (f"`{operator.name}` {window or ''}".strip(), *(cell(c[index]) for c in columns.values()))
        for index, (operator, window) in enumerate(METHODS)
    ]
    report(f"ROC area, plain / steered: {title}", ["method", *columns], rows)


def every_method():
    areas = {
        (dip, throw, snr): over_seeds(
            METHODS, GRID_SEEDS, dip=dip, throw=throw, snr=snr, shape=GRID_SHAPE
        ).mean(0)
        for dip, throw, snr in itertools.product(DIPS, THROWS, RATIOS)
    }
    for dip in DIPS:
        columns = {f"throw {t}, ratio {r}": a for (d, t, r), a in areas.items() if d == dip}
        table(f"a dip of {dip} samples a trace, mean of {GRID_SEEDS} seeds and strikes", columns)
    means = {
        f"{name} {value}": np.mean([a for key, a in areas.items() if key[axis] == value], axis=0)
        for axis, (name, values) in enumerate([("dip", DIPS), ("throw", THROWS), ("ratio", RATIOS)])
        for value in values
    }
    table("each column averaged over the other two settings", means)


if __name__ == "__main__":
    with dask.config.set(scheduler="synchronous"):
        target()
        if "--quick" not in sys.argv:
            every_method()
