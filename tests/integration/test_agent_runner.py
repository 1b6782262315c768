"""The agent runner against each provider's protocol."""

import ast
import sys
from pathlib import Path

import pytest

from orchestrator.model.executors import agent
from tests.support.providers import KEY, VARIABLES, Asked, reply, running_providers
from workers.containers import runner
from workers.containers.runner.exchange import PROVIDERS, ask
from workers.containers.runner.provider import Answer, Failure, Question

each_provider = pytest.mark.parametrize("name", PROVIDERS)
CUT_OFF = {"claude": "max_tokens", "openai": "length", "gemini": "MAX_TOKENS"}


@pytest.fixture
def providers():
    with running_providers() as server:
        yield server


def answer(providers, name, key=KEY):
    return ask(PROVIDERS[name](providers.env(name, key)), Question("model-1", 'Grüße "x"\n', 50))


def failure(providers, name, *scripted, key=KEY):
    providers.script += scripted
    with pytest.raises(Failure) as caught:
        answer(providers, name, key)
    return caught.value


def test_the_runner_imports_only_the_standard_library():
    nodes = [
        node
        for file in Path(runner.__path__[0]).glob("*.py")
        for node in ast.walk(ast.parse(file.read_text()))
    ]
    imported = {alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names}
    imported |= {node.module for node in nodes if isinstance(node, ast.ImportFrom) and not node.level}
    assert {name.partition(".")[0] for name in imported} <= sys.stdlib_module_names


def test_submission_knows_the_runners_providers():
    assert tuple(PROVIDERS) == agent.PROVIDERS


@each_provider
def test_a_prompt_is_answered_with_its_usage(providers, name):
    assert answer(providers, name, f"{KEY}\n") == Answer('You said: Grüße "x"\n', 11, 7, cut_off=False)
    assert providers.asked == [Asked(name, KEY, "model-1", 'Grüße "x"\n', 50)]


@each_provider
def test_a_server_of_ones_own_needs_no_key(providers, name):
    providers.key = None
    assert answer(providers, name, key=None).text.startswith("You said")


@each_provider
def test_a_missing_key_is_named(providers, name):
    with pytest.raises(Failure, match=VARIABLES[name][0]):
        PROVIDERS[name]({})
    assert f'needs a key: put "{VARIABLES[name][0]}"' in str(failure(providers, name, key=None))


@each_provider
@pytest.mark.parametrize("key", ["sk-wrong", "sk-a\r\nX-Other: b"])
def test_a_wrong_key_is_named_and_not_retried(providers, name, key):
    failed = failure(providers, name, key=key)
    assert VARIABLES[name][0] in str(failed) and "sk-" not in str(failed)
    assert not failed.retryable


@pytest.mark.parametrize(
    ("status", "retryable"), [(400, False), (403, False), (404, False), (429, True), (500, True), (529, True)]
)
def test_only_passing_errors_are_retried(providers, status, retryable):
    failed = failure(providers, "claude", (status, {"error": {"message": "the cause"}}))
    assert f"HTTP {status}: the cause" in str(failed)
    assert failed.retryable is retryable


def test_a_wanted_delay_is_passed_on(providers):
    assert failure(providers, "openai", (429, b"slow down", {"Retry-After": 7})).retry_after == 7
    details = [{"@type": "type.googleapis.com/google.rpc.RetryInfo", "retryDelay": "17s"}]
    assert failure(providers, "gemini", (429, {"error": {"details": details}})).retry_after == 17


@pytest.mark.parametrize(
    ("name", "document", "cause"),
    [
        ("claude", reply("claude", "I", "refusal"), "refusal"),
        ("claude", reply("claude", "", "refusal") | {"stop_details": {"explanation": "policy"}}, "policy"),
        ("openai", reply("openai", "I", "content_filter"), "content_filter"),
        ("openai", {"choices": [{"message": {"content": None, "refusal": "I cannot"}}]}, "I cannot"),
        ("gemini", {"candidates": [{"finishReason": "SAFETY"}]}, "SAFETY"),
        ("gemini", {"promptFeedback": {"blockReason": "BLOCKLIST"}}, "BLOCKLIST"),
    ],
)
def test_a_refusal_fails_for_good(providers, name, document, cause):
    failed = failure(providers, name, (200, document))
    assert "refused to answer" in str(failed) and cause in str(failed)
    assert not failed.retryable


@each_provider
def test_a_cut_off_reply_is_marked_and_an_empty_one_fails(providers, name):
    providers.script.append((200, reply(name, "Once upon", CUT_OFF[name])))
    assert answer(providers, name) == Answer("Once upon", 11, 7, cut_off=True)
    failed = failure(providers, name, (200, reply(name, "", CUT_OFF[name])))
    assert "max_tokens (50)" in str(failed) and not failed.retryable


def test_a_reply_that_gemini_would_continue_is_cut_off(providers):
    providers.script.append((200, reply("gemini", "Once upon", "CONTINUATION")))
    assert answer(providers, "gemini").cut_off


def test_a_path_that_is_not_found_points_at_the_base_url(providers):
    failed = failure(providers, "openai", (404, b"404 page not found"))
    assert "OPENAI_BASE_URL: its default is https://api.openai.com/v1" in str(failed)


@each_provider
@pytest.mark.parametrize("scripted", [(200, b"<html>"), (200, []), (200, b"{", {"Content-Length": 99})])
def test_a_broken_reply_is_retried(providers, name, scripted):
    assert failure(providers, name, scripted).retryable


def test_a_redirect_is_not_followed(providers):
    assert "HTTP 302" in str(failure(providers, "openai", (302, b"", {"Location": "/elsewhere"})))


def test_a_model_name_stays_within_the_path(providers):
    ask(PROVIDERS["gemini"](providers.env("gemini")), Question("models/a/b?c", "hi", 5))
    assert providers.asked[0].model == "a%2Fb%3Fc"
