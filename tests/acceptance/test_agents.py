"""Agent tasks: the real runner in real containers, against providers on loopback."""

import json
from datetime import timedelta

import pytest

from skirret import InvalidInput
from tests.support.podman import IMAGE
from tests.support.providers import VARIABLES, Asked, reply, running_providers
from tests.support.stack import TEST_SECRET, running_stack

RETRIED = {"retries": 2, "backoff": {"fixed": {"delay_ms": 1}}}
USAGE = {"input_tokens": 11, "output_tokens": 7}


@pytest.fixture(scope="module")
def stack(podman, tmp_path_factory):
    env = podman.env | {"SKIRRET_AGENT_MODELS": json.dumps({"small": "model-s", "gemini": "model-g"})}
    with running_stack(tmp_path_factory.mktemp("agents"), env=env) as stack:
        yield stack


@pytest.fixture
def providers():
    with running_providers() as server:
        server.key = TEST_SECRET
        yield server


@pytest.fixture
def run(stack, podman):
    def run(*tasks):
        flow = stack.run({"tasks": list(tasks)}, stack.queue(secrets={"KEY": {"env": "TEST_SECRET"}}))
        assert podman.containers(flow.id) == []
        return flow

    return run


def agent(providers, provider="claude", task=(), **config):
    config = {
        "provider": provider,
        "prompt": "Héllo",
        "env": providers.env(provider, "${secrets.KEY}"),
        **config,
    }
    return {"id": provider, "executor": "agent", "config": config, **dict(task)}


def spawning(task):
    return {"id": "plan", "executor": "spawn", "config": {"executor": "agent", "config": task["config"]}}


def test_each_provider_answers_with_no_image_named(stack, providers, run):
    flow = run(
        agent(providers, "claude", model="small"),
        agent(providers, "openai", model="gpt-4o", max_tokens=99),
        agent(providers, "gemini"),
    )
    assert [task.output for task in flow.tasks] == [
        {"provider": provider, "model": model, "response": "You said: Héllo", "usage": USAGE}
        for provider, model in (("claude", "small"), ("openai", "gpt-4o"), ("gemini", "model-g"))
    ]
    assert sorted(providers.asked, key=lambda asked: asked.provider) == [
        Asked("claude", TEST_SECRET, "model-s", "Héllo", 4096),
        Asked("gemini", TEST_SECRET, "model-g", "Héllo", 4096),
        Asked("openai", TEST_SECRET, "gpt-4o", "Héllo", 99),
    ]
    assert "You said: Héllo" in stack.log(flow.id, "claude")


def test_a_prompt_of_a_mebibyte_arrives_whole(providers, run):
    prompt = "é\r\n'" * (1024 * 1024 // 5 + 1)
    assert run(agent(providers, prompt=prompt)).state == "succeeded"
    assert providers.asked[0].prompt == prompt


def test_an_overloaded_provider_is_asked_again_when_it_wants(providers, run):
    providers.script += [(529, {"error": {"message": "Overloaded"}}), (429, b"", {"Retry-After": 1})]
    task = run(agent(providers, task=RETRIED)).task("claude")
    first, second, third = task.attempts
    assert task.state == "succeeded" and "HTTP 529: Overloaded" in first.error
    assert third.started_at - second.completed_at >= timedelta(seconds=1)


def test_a_missing_or_wrong_key_is_named_and_not_retried(providers, run):
    wrong = agent(providers, "gemini", RETRIED, env=providers.env("gemini", "wrong-key"))
    # With no network, so that this can never call the real provider.
    missing = agent(providers, "openai", RETRIED, env={}, network="none")
    for task in run(wrong, missing).tasks:
        assert VARIABLES[task.id][0] in task.error and len(task.attempts) == 1


def test_a_key_that_comes_back_is_masked(stack, providers, run):
    flow = run(agent(providers, prompt="${secrets.KEY}"))
    assert flow.task("claude").output["response"] == "You said: ***"
    assert TEST_SECRET not in stack.log(flow.id, "claude")


@pytest.mark.parametrize("wrapping", ["{}", "Here is the plan:\n\n```json\n{}\n```\nGood luck."])
def test_an_agent_generates_tasks(providers, run, wrapping):
    tasks = json.dumps([{"id": "a", "executor": "shell", "config": {"command": "echo planned"}}])
    providers.script.append((200, reply("claude", wrapping.format(tasks))))
    flow = run(spawning(agent(providers)))
    assert flow.task("plan/a").output["stdout"] == "planned\n"
    assert flow.task("plan").output["inner_output"]["usage"] == USAGE


def test_a_cut_off_response_is_marked_and_is_no_task_list(providers, run):
    providers.script += [(200, reply("claude", "- {id: a, executor: noop}", "max_tokens"))] * 2
    flow = run(agent(providers), spawning(agent(providers)))
    assert flow.task("claude").output["cut_off"] is True
    assert "cut off" in flow.task("plan").error and flow.task_count == 2


def test_an_image_of_ones_own_gets_the_variables_and_prints_json_or_text(podman, run):
    script = (
        'echo thinking >&2; printf "$FORM" "$AGENT_PROVIDER $AGENT_MODEL $AGENT_MAX_TOKENS $AGENT_PROMPT"'
    )
    template = podman.client.containers.create(IMAGE, ["true"])
    template.commit("localhost/own-agent", "1", changes=f"CMD {json.dumps(['sh', '-c', script])}")
    template.remove()
    forms = {"json": '{"response": "%s", "usage": {"output_tokens": 2}}', "text": "%s"}
    own = {"image": "localhost/own-agent:1", "model": "small"}
    flow = run(
        *(
            {
                "id": name,
                "executor": "agent",
                "config": {"provider": "own", "prompt": "Hi", "env": {"FORM": form}, **own},
            }
            for name, form in forms.items()
        )
    )
    output = {"provider": "own", "model": "small", "response": "own small 4096 Hi"}
    assert [task.output for task in flow.tasks] == [
        output | {"usage": {"output_tokens": 2}},
        output | {"usage": None},
    ]


def test_another_provider_needs_an_image(stack):
    with pytest.raises(InvalidInput) as refusal:
        stack.submit([{"id": "a", "executor": "agent", "config": {"provider": "own", "prompt": "Hi"}}])
    assert "needs its own `image`" in str(refusal.value.details)
