"""Sends a prompt to a language model, from a container."""

from dataclasses import replace
from importlib import resources

from orchestrator.errors import InvalidInput
from orchestrator.model.executors.agent import AgentConfig
from orchestrator.model.outcomes import Failed, Outcome, Succeeded
from workers.containers.connection import Connection, remove_orphans
from workers.containers.launch import FILES_DIR, Launch, encoded, fits_one_word
from workers.containers.reply import Reply, ReplyReader, unfenced
from workers.containers.runner.exchange import PROVIDERS
from workers.containers.runner.provider import Failure
from workers.executors.interface import Attempt, Executor, Host, LeaseCheck


class AgentExecutor(Executor[AgentConfig]):
    def __init__(self) -> None:
        self._connection = Connection()

    def start(self, attempt: Attempt, config: AgentConfig) -> Outcome:
        if config.image:
            model = config.model
            launch = _launch(config, config.image, model or "")
        else:
            model = config.model or attempt.host.settings.agent_model_id(config.provider)
            launch = _runner_launch(attempt, config, attempt.host.settings.agent_model_id(model))
        capture = attempt.capture()
        reader = ReplyReader(capture, attempt.host.settings.max_document_bytes)
        ending = self._connection.run(attempt, launch, reader)
        reply = reader.finish(ending.code)
        result = capture.result(ending.code, error=ending.error)
        if isinstance(result, Failed):
            return reply.failure or result
        return _success(attempt, config, model, reply, result)

    def tidy(self, host: Host, held: LeaseCheck) -> None:
        remove_orphans(host, held)


def _launch(config: AgentConfig, image: str, model: str) -> Launch:
    env = {
        name: value for name, value in config.env.items() if name not in ("AGENT_PROMPT", "AGENT_PROMPT_FILE")
    }
    env |= {
        "AGENT_PROVIDER": config.provider,
        "AGENT_MODEL": model,
        "AGENT_MAX_TOKENS": str(config.max_tokens),
    }
    if fits_one_word(f"AGENT_PROMPT={config.prompt}"):
        return Launch(image, config, env | {"AGENT_PROMPT": config.prompt})
    env["AGENT_PROMPT_FILE"] = f"{FILES_DIR}/prompt"
    return Launch(image, config, env, files={"prompt": encoded(config.prompt)})


def _runner_launch(attempt: Attempt, config: AgentConfig, model: str) -> Launch:
    try:
        # A missing key shows here, before an image is pulled for nothing.
        provider = PROVIDERS[config.provider](config.env)
    except Failure as failure:
        raise InvalidInput("invalid_agent", str(failure)) from failure
    if provider.key:
        attempt.conceal(provider.key)
    settings = attempt.host.settings
    launch = _launch(config, settings.agent_base_image, model)
    sources = resources.files("workers.containers.runner").iterdir()
    runner = {f"runner/{file.name}": file.read_bytes() for file in sources if file.name.endswith(".py")}
    local_server = settings.agent_local_servers and provider.url_variable in config.env
    return replace(
        launch,
        entrypoint=["python3"],
        command=["-E", "-B", "-X", "utf8", "-m", "runner"],
        working_dir=FILES_DIR,
        files={**launch.files, **runner},
        relayed=[provider.url_variable] if local_server else [],
    )


def _success(
    attempt: Attempt, config: AgentConfig, model: str | None, reply: Reply, printed: Succeeded
) -> Outcome:
    output = {
        "provider": config.provider,
        "model": model,
        "response": printed.output["stdout"],
        "usage": reply.usage,
    }
    if printed.output.get("stdout_truncated"):
        output["response_truncated"] = True
    if reply.cut_off:
        output["cut_off"] = True
        message = f"The response was cut off: max_tokens is {config.max_tokens}."
        if attempt.text_limit:
            # Half a YAML list would still parse, and pass for the whole.
            return Failed(f"{message} Its task list is not whole.", retryable=False, output=output)
        attempt.log(message)
    return Succeeded(output, text=None if printed.text is None else unfenced(printed.text))
