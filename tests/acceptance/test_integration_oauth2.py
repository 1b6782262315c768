import json
import stat

import pytest

from tests.support.http_server import Reply
from tests.support.http_tasks import all_stored, inline, run_task, task


class Provider:
    """Rotates its refresh token, and refuses one that has been used."""

    def __init__(self, server, expires_in=3600):
        self.server, self.expires_in, self.issued = server, expires_in, 0
        self.revoked = set()
        server.on("/token", self.refresh)
        server.on("/items", self.serve)

    def refresh(self, request):
        if request.form["refresh_token"] != f"refresh-{self.issued}":
            return Reply({"error": "invalid_grant", "error_description": request.form["refresh_token"]}, 400)
        self.issued += 1
        tokens = {"access_token": f"access-{self.issued}", "refresh_token": f"refresh-{self.issued}"}
        return {**tokens, "expires_in": str(self.expires_in)}

    def serve(self, request):
        token = request.headers["Authorization"].removeprefix("Bearer ")
        return Reply("revoked", 401) if token in self.revoked else {"saw": [token, f"refresh-{self.issued}"]}

    def config(self, scopes="read write"):
        auth = {
            "type": "oauth2",
            "token_url": self.server.url + "/token",
            "client_id_template": "${credential.id}",
            "client_secret_template": "${credential.secret}",
            "refresh_token_template": "${credential.refresh}",
            "scopes": scopes,
        }
        credential = {"id": f"client-{id(self)}", "secret": "s3cret&=", "refresh": "refresh-0"}
        return inline(self.server, auth=auth) | {"credential": json.dumps(credential)}


def test_parallel_tasks_share_one_refresh(stack, http_server):
    provider = Provider(http_server)
    flow = stack.run({"tasks": [task("api", provider.config(), id=f"t{n}") for n in range(8)]})
    assert flow.state == "succeeded"
    (refresh,) = http_server.requests_to("/token")
    assert refresh.form == {
        "grant_type": "refresh_token",
        "refresh_token": "refresh-0",
        "client_id": f"client-{id(provider)}",
        "client_secret": "s3cret&=",
        "scope": "read write",
    }
    assert all(each.output["body"] == {"saw": ["***", "***"]} for each in flow.tasks)
    assert stat.S_IMODE((stack.data_dir / "tokens.db").stat().st_mode) == 0o600


def test_an_expired_token_is_renewed_with_the_rotated_one(stack, http_server):
    provider = Provider(http_server, expires_in=0)
    flow = stack.run({"tasks": [task("api", provider.config(), id=f"t{n}") for n in range(4)]})
    assert (flow.state, provider.issued) == ("succeeded", 4)


def test_a_lifetime_that_is_no_number_does_not_lose_the_tokens(stack, http_server):
    provider = Provider(http_server, expires_in="an hour")
    assert [run_task(stack, "api", provider.config()).state for _ in range(2)] == ["succeeded"] * 2
    assert provider.issued == 1


def test_other_scopes_get_their_own_token_from_the_rotated_one(stack, http_server):
    provider = Provider(http_server)
    states = [run_task(stack, "api", provider.config(scopes)).state for scopes in ("read", ["a", "b"])]
    assert states == ["succeeded"] * 2
    assert [each.form["scope"] for each in http_server.requests_to("/token")] == ["read", "a b"]


@pytest.mark.parametrize(
    ("revoked", "state"), [({"access-1"}, "succeeded"), ({"access-1", "access-2"}, "failed")]
)
def test_a_401_earns_one_more_refresh(stack, http_server, revoked, state):
    provider = Provider(http_server)
    provider.revoked = revoked
    assert run_task(stack, "api", provider.config(), retries=2).state == state
    assert (provider.issued, len(http_server.requests_to("/items"))) == (2, 2)


@pytest.mark.parametrize(
    ("reply", "cause", "tries"),
    [
        (Reply({"error": "invalid_grant", "error_description": "refresh-0"}, 400), "invalid_grant: ***", 1),
        ({"error": "bad_refresh_token"}, "bad_refresh_token", 1),
        ("access_token=access-unmasked", "not JSON with an access_token", 1),
        (Reply("", 503), "HTTP 503", 2),
    ],
)
def test_a_failed_refresh(stack, http_server, reply, cause, tries):
    provider = Provider(http_server)
    http_server.on("/token", reply)
    done = run_task(stack, "api", provider.config(), retries=1)
    assert "could not be refreshed" in done.error and cause in done.error
    assert "access-unmasked" not in all_stored(stack, done)
    assert [each.path for each in http_server.received] == ["/token"] * tries


def test_a_refresh_is_not_sent_on_to_another_host(stack, http_server, other_http_server):
    provider = Provider(http_server)
    http_server.on("/token", Reply(status=307, headers={"Location": other_http_server.url}))
    assert "another host" in run_task(stack, "api", provider.config()).error
    assert not other_http_server.received


def test_the_named_cache_carries_a_rotated_token_from_run_to_run(skirret, http_server, tmp_path):
    provider = Provider(http_server, expires_in=0)
    (tmp_path / "flow.json").write_text(json.dumps({"tasks": [task("api", provider.config())]}))
    cache = tmp_path / "kept" / "tokens.db"
    first = skirret("run", "flow.json", "--token-cache", str(cache), cwd=tmp_path)
    second = skirret("run", "flow.json", cwd=tmp_path, env={"TASKED_TOKEN_CACHE": str(cache)})
    assert (first.returncode, second.returncode, provider.issued) == (0, 0, 2), first.stderr + second.stderr
