import json

from hypothesis import given, settings
from hypothesis import strategies as st

from workers.capture import OutputCapture
from workers.masking import Masker
from workers.rest.messages import compact_json


def masker(*secrets):
    made = Masker()
    for secret in secrets:
        made.add(secret)
    return made


def captured(secrets, pieces, limit=10_000):
    logged = []
    capture = OutputCapture(masker(*secrets), lambda stream, text: logged.append(text), limit, 0)
    for piece in pieces:
        capture.write("stdout", piece)
    return capture.result(0).output, "".join(logged)


@settings(derandomize=True, max_examples=300, deadline=None)
@given(st.data())
def test_where_a_stream_is_cut_makes_no_difference(data):
    secrets = ["hunter2", "hunter2-and-more", "two\nlines", "pässwörd"]
    text = "".join(
        data.draw(st.lists(st.sampled_from([*secrets, "hunt", " ", "\n", "é", "two"]), max_size=8))
    ).encode()
    cuts = sorted(data.draw(st.lists(st.integers(0, len(text)), max_size=6)))
    pieces = [text[start:end] for start, end in zip([0, *cuts], [*cuts, len(text)], strict=True)]
    output, logged = captured(secrets, pieces)
    assert output["stdout"] == logged == masker(*secrets).text(text.decode())
    assert not any(secret in logged for secret in secrets)


def test_a_secret_at_the_limit_is_masked_before_it_is_cut():
    output, _ = captured(["hunter2"], [b"12345hunter2 and so on"], limit=10)
    assert (output["stdout"], output["stdout_truncated"]) == ("12345*** a", True)


def test_each_string_of_a_json_secret_and_its_escaped_forms_are_masked():
    hidden = masker(json.dumps({"id": "short", "keys": ['a"b/c d'], "tiny": "abc"}))
    assert hidden.text('short a"b/c d a\\"b/c d a%22b%2Fc%20d abc') == "*** *** *** *** abc"


def test_keys_and_numbers_are_masked_too():
    assert masker("123456").json({"123456": [123456, 12, True, None]}) == {"***": ["***", 12, True, None]}


def test_a_secret_is_masked_as_a_request_body_and_an_unquoted_reference_spell_it():
    assert masker('pä"ssword').text(compact_json({"key": 'pä"ssword'})) == '{"key":"***"}'
    assert masker("BEGIN\n  the key\nEND").text("BEGIN the key END\n") == "***\n"
    assert masker("a    b", "      ").text("a b") == "a b"
