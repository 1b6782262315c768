import re
import stat
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from orchestrator.access import admin_key, sign_in
from orchestrator.errors import InvalidInput
from orchestrator.model.key import matches
from orchestrator.settings import Settings


@settings(derandomize=True, deadline=None, database=None)
@given(st.text("ab/?[*", max_size=6), st.text("ab/?[", max_size=6))
def test_only_a_star_is_special_in_a_permission(pattern, text):
    expected = re.fullmatch(".*".join(map(re.escape, pattern.split("*"))), text)
    assert matches(pattern, text) == bool(expected)


@pytest.mark.parametrize(
    ("pattern", "text", "allowed"),
    [
        ("queues/ci-*", "queues/ci-web", True),
        ("queues/ci", "queues/ci-web", False),
        ("arn:vtk:api::acme:jobs/*", "arn:vtk:api::acme:jobs/1/tasks/2/log", True),
        ("arn:vtk:api::*:jobs/*/tasks", "arn:vtk:api::acme:jobs/1/tasks/2", False),
        ("ab*ba", "aba", False),
    ],
)
def test_wildcards(pattern, text, allowed):
    assert matches(pattern, text) is allowed


def test_processes_that_start_together_agree_on_one_private_admin_key(tmp_path):
    settings = Settings(data_dir=tmp_path / "new")
    assert admin_key.load(settings) is None
    with ThreadPoolExecutor(8) as pool:
        keys = set(pool.map(admin_key.load_or_create, [settings] * 8))
    assert keys == {admin_key.load(settings)}
    assert [each.name for each in settings.data_dir.iterdir()] == ["admin.key"]
    assert stat.S_IMODE(admin_key.path(settings).stat().st_mode) == 0o600


def test_a_given_admin_key_is_never_written(tmp_path):
    assert admin_key.load_or_create(Settings(data_dir=tmp_path, api_key="given\n")) == "given"
    assert not list(tmp_path.iterdir())


def test_an_empty_admin_key_opens_nothing(tmp_path):
    (tmp_path / "admin.key").write_text("\n")
    with pytest.raises(InvalidInput, match="is empty"):
        admin_key.load_or_create(Settings(data_dir=tmp_path))
    with pytest.raises(InvalidInput, match="SKIRRET_API_KEY is empty"):
        admin_key.load_or_create(Settings(data_dir=tmp_path, api_key=" "))


def test_a_pass_serves_one_purpose_on_one_server_for_a_while(monkeypatch):
    passes = sign_in.Passes("one")
    token = passes.issue("link", "admin")
    assert passes.subject("link", token) == "admin"
    assert passes.subject("session", token) is None
    assert sign_in.Passes("another").subject("link", token) is None
    for mangled in ("", ".", "é.é", token.replace("admin", "other"), token[:-1]):
        assert passes.subject("link", mangled) is None
    later = time.time() + sign_in.LIFETIME_SECS["link"] + 1
    monkeypatch.setattr(time, "time", lambda: later)
    assert passes.subject("link", token) is None


@pytest.mark.parametrize(("host", "shown"), [("0.0.0.0", "127.0.0.1"), ("::", "[::1]"), ("localhost",) * 2])
def test_the_link_opens_from_this_machine_and_holds_no_key(tmp_path, host, shown):
    link = sign_in.link(Settings(data_dir=tmp_path, api_key="the-admin-key", host=host, port=9))
    assert link.startswith(f"http://{shown}:9/sign-in/link?token=")
    assert "the-admin-key" not in link
