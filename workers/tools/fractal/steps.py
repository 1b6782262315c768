"""What each part of a Fractal task does. `orchestrator.tools.fractal.parts` shows how they fit."""

from orchestrator.errors import InvalidInput
from orchestrator.model.base import JsonObject
from orchestrator.model.executors.tool import ToolConfig
from orchestrator.model.fractal import UnitKind
from orchestrator.model.images import InitOutput, UnitOutput
from orchestrator.model.outcomes import Failed, Outcome, Succeeded, Waiting
from orchestrator.model.tool import Tool
from orchestrator.tools.fractal.parts import INIT, PartOf, unit_name
from workers.tools.fractal import image_list
from workers.tools.fractal.fan_out import unit_tasks
from workers.tools.fractal.inputs import Inputs, gather_inputs
from workers.tools.fractal.unit import Answer, run_unit
from workers.tools.inner import InnerCall
from workers.tools.parameters import resolved_parameters


class FannedOut(Inputs):
    """The output of the part that generates the units."""

    units: int


class FractalSteps:
    def __init__(self, inner: InnerCall, tool: Tool, config: ToolConfig) -> None:
        assert tool.fractal
        self._inner = inner
        self._attempt = inner.attempt
        self._tool = tool
        self._task = tool.fractal
        self._config = config

    def run(self, part: PartOf | None) -> Outcome:
        if part and part.role == "unit":
            return self._unit(part.arguments)
        if part and part.role == "collect":
            return self._collect()
        parameters = resolved_parameters(self._tool, self._config.parameters)
        inputs = gather_inputs(self._attempt, self._task, self._config)
        return self._fan_out(parameters, inputs) if part else self._whole(parameters, inputs)

    def _whole(self, parameters: JsonObject, inputs: Inputs) -> Outcome:
        output = self._call("non_parallel", {**parameters, **self._all_images(inputs)}, UnitOutput)
        return self._finish(inputs, [output]) if isinstance(output, UnitOutput) else output

    def _fan_out(self, parameters: JsonObject, inputs: Inputs) -> Outcome:
        supplied = [{"zarr_url": url} for url in inputs.zarr_urls]
        if self._task.is_compound:
            arguments = {**parameters["non_parallel"], **self._all_images(inputs)}
            output = self._call("non_parallel", arguments, InitOutput)
            if not isinstance(output, InitOutput):
                return output
            supplied = [item.model_dump() for item in image_list.distinct(output.parallelization_list)]
        self._attempt.log(f"Units to run: {len(supplied):,}")
        return Succeeded(
            FannedOut(**dict(inputs), units=len(supplied)).model_dump(),
            new_tasks=unit_tasks(self._attempt.task, self._config, self._task, parameters, supplied),
        )

    def _unit(self, supplied: JsonObject) -> Outcome:
        output = self._call("parallel", {**(self._config.parameters or {}), **supplied}, UnitOutput)
        return Succeeded(output.model_dump()) if isinstance(output, UnitOutput) else output

    def _collect(self) -> Outcome:
        init = f"{self._attempt.task.id}/{INIT}"
        fanned_out = self._attempt.output_of(init)
        if not isinstance(fanned_out, dict) or "units" not in fanned_out:
            raise InvalidInput("invalid_task_output", f"{init} was skipped, so there is nothing to collect.")
        inputs = FannedOut.model_validate(fanned_out)
        units = (f"{init}/{unit_name(number)}" for number in range(1, inputs.units + 1))
        return self._finish(
            inputs, [UnitOutput.model_validate(self._attempt.output_of(each)) for each in units]
        )

    def _finish(self, inputs: Inputs, outputs: list[UnitOutput]) -> Succeeded:
        dataset = image_list.apply(inputs.dataset, inputs.zarr_urls, outputs, self._task.output_types)
        self._attempt.log(f"Images in the list: {len(dataset.images):,}")
        return Succeeded(dataset.model_dump())

    def _all_images(self, inputs: Inputs) -> JsonObject:
        zarr_dir = {"zarr_dir": inputs.dataset.zarr_dir}
        return zarr_dir if self._task.converts else {**zarr_dir, "zarr_urls": inputs.zarr_urls}

    def _call(self, kind: UnitKind, arguments: JsonObject, answer: type[Answer]) -> Answer | Failed | Waiting:
        return run_unit(self._inner, self._task.python, self._task.units[kind].executable, arguments, answer)
