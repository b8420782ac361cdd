"""From an operator's declaration and a survey to the lazy, labelled result."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

import seiscube
from seiscube import survey
from seiscube._version import __version__
from seiscube.declaring import input_checks, labelling, second_inputs
from seiscube.declaring.declaration import Axis, Declaration, Result
from seiscube.declaring.kernel_call import KernelCall, Names
from seiscube.declaring.reach import Reach
from seiscube.engine.digests import digest
from seiscube.engine.nodes import Output
from seiscube.engine.overlap import Input, map_with_halo
from seiscube.survey import Geometry


def apply(op: Declaration, data: Any, given: Mapping[str, Any]) -> xr.DataArray | xr.Dataset:
    array = survey.quantity(seiscube.open(data) if isinstance(data, str | os.PathLike) else data)
    shape = survey.geometry(array)
    input_checks.check_axes(op, array, shape)
    if not shape.trace_dims:
        return _on_one_trace(op, array, given)

    context = {"survey": shape, "data": array, "given": frozenset(given)}
    values = _parameters(op, given, context)
    known = context | values
    consumed = op.option("consumes", known)
    input_checks.check_values(op, array, consumed)
    reach = Reach.of(op, known, shape)
    added = labelling.added_axis(op, known, array, reach.scope, consumed)
    results = labelling.results(op, known)

    array = second_inputs.with_shared_mask(array, second_inputs.surveys_among(op, values))
    variables = _lazy_results(op, array, values, known, reach, added, consumed, results)
    labelling.describe(op, variables, results, values, array)
    labelled = labelling.on_axes(variables, array, added, consumed)
    return op.option("finish", {**known, "result": labelled}, labelled)


def _on_one_trace(op: Declaration, array: xr.DataArray, given: Mapping[str, Any]) -> Any:
    dim = "cdp" if "inline" not in array.coords else "inline"
    line = array.expand_dims(dim)
    over = {name: line[name].expand_dims(dim) for name in ("trace_mask",) if name in line.coords}
    line = line.assign_coords({name: value.variable for name, value in over.items()})
    return apply(op, line, given).squeeze(dim)


def _parameters(
    op: Declaration, given: Mapping[str, Any], context: Mapping[str, Any]
) -> dict[str, Any]:
    shape = context["survey"]
    values = op.checked(given, shape.nyquist if shape.vertical == "time" else math.inf)
    values = {name: second_inputs.opened(op, name, value) for name, value in values.items()}
    return values | op.option("check", {**context, **values}, {})


def _lazy_results(
    op: Declaration,
    array: xr.DataArray,
    values: Mapping[str, Any],
    known: Mapping[str, Any],
    reach: Reach,
    added: Axis | None,
    consumed: str | None,
    results: Mapping[str, Result],
) -> dict[str, xr.Variable]:
    """Hand the kernel and its inputs to the engine."""
    shape: Geometry = known["survey"]
    vertical = str(shape.vertical)
    looped = (*(dim for dim in shape.extra_dims if dim != consumed), *shape.trace_dims)
    traces = array.variable.transpose(*filter(None, [consumed]), *looped, vertical)
    surveys = second_inputs.surveys_among(op, values)
    beside = second_inputs.beside(array, looped, surveys, op.option("inputs", known, {}))

    sizes = {dim: shape.sizes[dim] for dim in (*looped, vertical)}
    replaces_traces = added is not None and added.name in sizes
    if added is not None:
        sizes = sizes if replaces_traces else {added.name: 0, **sizes}
        sizes[added.name] = len(added.values)
    call = KernelCall(
        kernel=op.kernel,
        name=op.name,
        trusted=op.is_builtin,
        takes_views=bool(op.declared("takes_views")),
        parameters=second_inputs.for_kernel(op, values),
        reach=reach,
        dt=shape.dt,
        t0=shape.t0,
        looped=looped,
        vertical=vertical,
        consumes=consumed is not None,
        added=None if added is None else len(added.values),
        replaces_traces=replaces_traces,
        names=Names(*(tuple(group) for group in vars(beside).values())),
        metres_per_unit=second_inputs.metres_per_unit(array),
        dtypes={name: np.dtype(result.dtype) for name, result in results.items()},
    )
    haloed = [traces, *beside.cubes.values(), *beside.maps.values(), *beside.labels.values()]
    inputs = [Input(each, reach.halo(shape, looped)) for each in haloed]
    inputs += [Input(each, reach.halo_of_inputs(shape, looped)) for each in beside.inputs.values()]
    return map_with_halo(
        call,
        inputs,
        reach.cutting(shape, looped, surveys=1 + len(beside.cubes)),
        name=op.name,
        token=digest((vars(call), __version__)),
        sizes=sizes,
        outputs={name: Output(tuple(sizes), dtype) for name, dtype in call.dtypes.items()},
        workspace=op.option("memory", known, 1 if op.is_builtin else 4),
    )
