from urllib.parse import unquote

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from requests import Request as LibraryRequest

from tests.support.compiling import compiled, problems
from workers.rest.caller import retry_after
from workers.rest.messages import CallFailed, Request, Response, same_site
from workers.rest.pagination import next_link
from workers.rest.templates import Templates


@pytest.mark.parametrize(
    ("status", "value", "seconds"),
    [
        (429, "7", 7),
        (503, " 1.5 ", 1.5),
        (403, "60", 60),
        (429, "9" * 400, 86400),
        (503, "Sun, 06 Nov 1994 08:50:07 GMT", 30),
        (503, "Sun Nov  6 08:50:07 1994", 30),
        (503, "Sun, 06 Nov 1994 08:00:00 GMT", 0),
        (429, "-5", None),
        (429, "nan", None),
        (429, "soon", None),
        (404, "7", None),
    ],
)
def test_retry_after(status, value, seconds):
    headers = {"Retry-After": value, "Date": "Sun, 06 Nov 1994 08:49:37 GMT"}
    assert retry_after(Response(Request("GET", "http://a"), status, "", headers, b"", False)) == seconds


@pytest.mark.parametrize(
    ("header", "link"),
    [
        ('<a>; rel="prev", <b?ids=1,2>; rel="next"', "b?ids=1,2"),
        ("<a>;REL=Next", "a"),
        ('<a>; rel="next last"', "a"),
        ('<a>; title="x, <c>; rel=next"; rel=prev, <b>; rel=next', "b"),
        ('<a>; rel="next-archive"', None),
        ("", None),
    ],
)
def test_the_next_link(header, link):
    assert next_link(header) == link


@pytest.mark.parametrize(
    ("url", "other", "same"),
    [
        ("https://a.example/x", "https://A.example:443/y", True),
        ("http://a.example", "https://a.example", True),
        ("https://a.example", "http://a.example", False),
        ("https://a.example", "https://a.example:8443", False),
        ("https://a.example", "https://b.a.example", False),
        ("https://a.example", "https://a.example@b.example", False),
    ],
)
def test_where_credentials_may_go(url, other, same):
    assert same_site(url, other) == same


@settings(derandomize=True, deadline=None, max_examples=200, database=None)
@given(
    st.lists(st.sampled_from([".", "..", "/", "\\", "?", "#", "%2e", "%2F", ";", " ", "é", "${params.v}"]))
)
def test_a_parameter_fills_one_segment_or_fails(pieces):
    value = "".join(pieces)
    try:
        path = Templates({"v": value}, None).path("/a/${params.v}/b")
    except CallFailed:
        assert value in ("", ".", "..")
    else:
        sent = LibraryRequest("GET", f"http://a.example{path}").prepare().path_url
        assert [unquote(segment) for segment in sent.split("/")] == ["", "a", value, "b"]


def test_a_parameter_within_the_host_cannot_leave_it():
    url = Templates({"team": "b.example/#@"}, None).url("https://${params.team}.a.example/v1", "base_url")
    assert url == "https://b.example%2F%23%40.a.example/v1"


@pytest.mark.parametrize("executor", ["http", "remote"])
def test_a_reference_does_not_hide_a_mistake_beside_it(executor):
    def flow(**config):
        return [{"id": "a", "executor": executor, "config": config}]

    url, header = problems(flow(url="a.example/${secrets.X}", headers={"X Key": "${secrets.X}"}))
    assert "url: must start with http" in url and "'X Key' is not a valid header name" in header
    for fine in ("${secrets.X}/a", "http${secrets.X}://a.example", "HTTPS://${secrets.X}"):
        assert compiled(flow(url=fine)).tasks[0].config["url"] == fine
