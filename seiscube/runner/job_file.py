"""Reads a job file, and checks all that can be checked without opening the survey."""

import math
import os
import re
from dataclasses import dataclass
from typing import Any

from pydantic import BaseModel, ConfigDict, Field

from seiscube import files
from seiscube.declaring.operator import Operator
from seiscube.declaring.parameters import Parameter
from seiscube.errors import SeiscubeError, suggest
from seiscube.files import PathLike, text_files
from seiscube.runner import horizon_steps
from seiscube.runner.arithmetic import Expression, parse
from seiscube.runner.horizon_steps import HorizonStep
from seiscube.runner.references import JOB_INPUT, Reference, Scope
from seiscube.runner.tables import blaming, check_keys, validated
from seiscube.runner.user_operators import find_operator
from seiscube.survey import TRACE_DIMS, VERTICAL_DIMS

MODEL_PREFIX = "synthetic:"
_MOST_STEPS = 200
_RESERVED_NAMES = (JOB_INPUT, "auto", "none")


class _JobTable(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True)

    input: str = Field(min_length=1, description='the survey, such as input = "survey.sgy"')
    output: str | None = Field(None, min_length=1)
    read: dict[str, Any] = {}
    select: dict[str, Any] = {}
    steps: dict[str, Any] = {}


class _StepTable(BaseModel):
    model_config = ConfigDict(extra="allow", strict=True)

    operator: str = Field(description='its operator, such as operator = "lse"')
    input: str = JOB_INPUT
    keep: bool = True


class _ArithmeticTable(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True)

    expression: str
    long_name: str | None = None
    units: str = "1"
    keep: bool = True


@dataclass(frozen=True)
class Arithmetic:
    """A step that is an expression of earlier ones."""

    name: str
    expression: Expression
    operands: dict[str, Reference]
    attrs: dict[str, str]
    keep: bool


@dataclass(frozen=True)
class Step:
    name: str
    operator: Operator
    input: Reference
    parameters: dict[str, Any]
    keep: bool


@dataclass(frozen=True)
class Job:
    """A job file's content, with every path made absolute."""

    path: PathLike
    input: str
    output: str | None
    writes_volumes: bool  # or else only horizons and maps, each to its step's outputs
    read: dict[str, Any]
    select: dict[str, tuple[float, float]]
    steps: list[Step | Arithmetic | HorizonStep]
    input_replaced: bool

    @property
    def reads_model(self) -> bool:
        return self.input.startswith(MODEL_PREFIX)


def read_job(
    path: PathLike, *, input: PathLike | None = None, output: PathLike | None = None
) -> Job:
    """`input` and `output` replace the file's own, and are relative to the current folder."""
    if files.absolute(path).endswith(".py"):
        raise SeiscubeError(f"{path} is a Python script, not a job file. Run it with python.")
    table = text_files.read_toml(path)
    folder = os.path.dirname(files.absolute(path))
    folder = folder if files.is_remote(folder) else os.path.realpath(folder)
    if input is not None and str(table.get("input")).startswith(MODEL_PREFIX):
        table.pop("read", None)  # those were the model's options
    if input is not None:
        table["input"] = input if str(input).startswith(MODEL_PREFIX) else files.absolute(input)
    if output is not None:
        table["output"] = files.absolute(output)

    with blaming(path):
        if "system" in table and "steps" not in table:
            raise SeiscubeError(
                "this is a cluster profile. Give it as --cluster, after a job file."
            )
        job = validated(_JobTable, table)
        if len(job.steps) > _MOST_STEPS:
            raise SeiscubeError(
                f"there are {len(job.steps):,} steps, and the limit is {_MOST_STEPS}. Split it up."
            )
        steps: list[Step | Arithmetic | HorizonStep] = []
        for name, step in job.steps.items():
            steps.append(_step(name, step, Scope(folder, [s.name for s in steps], list(job.steps))))
        if not steps and not job.select:
            raise SeiscubeError('there are no steps: add [steps.faults] with operator = "lse".')
        scope = Scope(folder)
        if input is None and not job.input.startswith(MODEL_PREFIX):
            job.input = scope.path("input", job.input)
        if output is None and job.output is not None:
            job.output = scope.path("output", job.output)
        steps, writes_volumes = horizon_steps.with_outputs(steps, job.output)
        _check_something_is_written(steps, writes_volumes)
        read = {key.replace("-", "_"): value for key, value in job.read.items()}
        if isinstance(read.get("recipe"), str) and re.search(r"[./\\]", read["recipe"]):
            read["recipe"] = scope.path("read.recipe", read["recipe"])
        select, is_replaced = _ranges(job.select), input is not None
        return Job(path, job.input, job.output, writes_volumes, read, select, steps, is_replaced)


def _check_something_is_written(steps: list[Any], writes_volumes: bool) -> None:
    if not writes_volumes and not any(getattr(step, "outputs", ()) for step in steps):
        raise SeiscubeError('output is missing: add the result, such as output = "faults.zarr".')
    volumes = [step for step in steps if not horizon_steps.is_surface(step)]
    if writes_volumes and steps and not any(step.keep for step in volumes):
        raise SeiscubeError("every step has keep = false, so there is no output. Keep one.")


def _ranges(select: dict[str, Any]) -> dict[str, tuple[float, float]]:
    check_keys(select, (*TRACE_DIMS, *VERTICAL_DIMS), "select.")
    ranges = {}
    for dim, value in select.items():
        ends = value if isinstance(value, list) else [value]
        numbers = all(type(end) in (int, float) and not math.isnan(end) for end in ends)
        if not numbers or len(ends) not in (1, 2) or ends[0] > ends[-1]:
            raise SeiscubeError(
                f"select.{dim} is {value!r}, but must be one number or [lowest, highest]."
            )
        ranges[dim] = ends[0], ends[-1]
    return ranges


def _step(name: str, table: Any, scope: Scope) -> Step | Arithmetic | HorizonStep:
    key = f"steps.{name}"
    if not isinstance(table, dict):
        raise SeiscubeError(f"{key} is not a step. Start each with a name, as in [steps.faults].")
    if not re.fullmatch(r"[^\W_][\w-]*", name) or name in _RESERVED_NAMES:
        raise SeiscubeError(
            f"a step cannot be named {name!r}. Use letters, digits, _ and -, and none of "
            f"{', '.join(_RESERVED_NAMES)}."
        )
    if "operator" not in table:
        if "expression" in table:
            return _arithmetic(name, table, scope)
        for word in table:
            if suggest(word, ["operator", "expression"]).startswith("Did"):
                check_keys([word], ["operator", "expression"], f"{key}.")
    step = validated(_StepTable, table, f"{key}.")
    given = {word.replace("-", "_"): value for word, value in (step.model_extra or {}).items()}
    if named := horizon_steps.operator_named(step.operator):
        return horizon_steps.parsed(name, named, _source(key, step, scope), given, step.keep, scope)
    with blaming(f"{key}.operator"):
        operator = find_operator(step.operator, scope.folder)

    for word in given.keys() & _JobTable.model_fields.keys() - operator.parameters.keys():
        raise SeiscubeError(f"{key}.{word} belongs to the job: move it above the first [table].")
    check_keys(given, [*operator.parameters, *_StepTable.model_fields], f"{key}.")
    parameters = {}
    for word, value in given.items():
        with blaming(f"{key}.{word}"):
            parameters[word] = _value(operator.parameters[word], value, scope)
    with blaming(key):
        # A step's name stands where a store's path could.
        operator.checked(
            {word: "step" if isinstance(v, Reference) else v for word, v in parameters.items()}
        )
    return Step(name, operator, _source(key, step, scope), parameters, step.keep)


def _source(key: str, step: _StepTable, scope: Scope) -> Reference:
    with blaming(f"{key}.input"):
        source = scope.reference(step.input)
        if source is None:
            choices = [*scope.earlier, JOB_INPUT]
            raise SeiscubeError(f"there is no step {step.input!r}. {suggest(step.input, choices)}")
    return source


def _arithmetic(name: str, table: dict[str, Any], scope: Scope) -> Arithmetic:
    step = validated(_ArithmeticTable, table, f"steps.{name}.")
    with blaming(f"steps.{name}.expression"):
        expression = parse(step.expression, [JOB_INPUT, *scope.earlier])
    parts = {text: text.partition(".") for text in expression.names}
    operands = {text: Reference(whole, part or None) for text, (whole, _, part) in parts.items()}
    long_name = step.long_name or name.replace("_", " ").capitalize()
    return Arithmetic(
        name, expression, operands, {"long_name": long_name, "units": step.units}, step.keep
    )


def _value(parameter: Parameter, value: Any, scope: Scope) -> Any:
    if not isinstance(value, str):
        return value
    if parameter.takes_path and value.lower() != "none":
        return scope.path("it", value)
    if not parameter.takes_data:
        return None if value.lower() == "none" and not _accepts(parameter, value) else value
    if value.lower() in ("auto", "none"):
        return "auto" if value.lower() == "auto" else None
    # "dips.zarr" is a store, even beside a step named "dips".
    if not value.lower().endswith(".zarr") and (step := scope.reference(value)):
        return step
    path = scope.path("it", value)
    if not files.is_remote(path) and not os.path.exists(path):
        nearest = suggest(value, [*scope.earlier, "auto"])
        raise SeiscubeError(f"there is no step {value!r}, and no store {path}. {nearest}")
    return path


def _accepts(parameter: Parameter, value: str) -> bool:
    try:
        parameter.checked(value)
    except SeiscubeError:
        return False
    return True
