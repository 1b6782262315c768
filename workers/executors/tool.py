"""Runs a tool: built in, a Fractal task, or the executor that its definition names."""

from orchestrator.model.executors.tool import ToolConfig
from orchestrator.model.outcomes import Outcome, Result
from orchestrator.model.tool import Tool
from orchestrator.tools.fractal.parts import PartOf
from workers.executors.interface import Attempt, Executor
from workers.tools.fractal.steps import FractalSteps
from workers.tools.inner import InnerCall
from workers.tools.parameters import resolved_parameters


class ToolExecutor(Executor[ToolConfig]):
    def start(self, attempt: Attempt, config: ToolConfig) -> Outcome:
        return self._run(InnerCall(attempt), config)

    def resume(self, attempt: Attempt, config: ToolConfig, result: Result | None) -> Outcome:
        return self._run(InnerCall(attempt, resuming=True, result=result), config)

    def _run(self, inner: InnerCall, config: ToolConfig) -> Outcome:
        attempt = inner.attempt
        tool = Tool.model_validate(attempt.definition("tool"))
        if tool.fractal:
            return FractalSteps(inner, tool, config).run(PartOf.read({"part": config.part}))
        parameters = resolved_parameters(tool, config.parameters)
        if tool.executor:
            return inner.run(parameters)
        # Imported here, with the HTTP and S3 clients that only these tools need.
        from workers.tools.storage.transfer import run_storage_tool

        return run_storage_tool(attempt, tool.name, parameters)
