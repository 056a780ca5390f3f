from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from daq.config.campaign import parse_campaign
from daq.config.document import Document
from daq.config.lab import parse_lab
from daq.config.wiring import wire
from daq.errors import UserError
from daq.examples import EXAMPLES, example_files

BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(40))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a: 1\nb: 2\na: 3", "f:3: 'a' is given twice"),
        ("a:\n\tb: 1", "f:2: .*Indent with spaces"),
        ("a: [1, 2\nb: 3", "f:2: This is not YAML"),
        ("a: \x00", "control characters"),
        ("# \ufffd\na: \ufffd", "f:2: .*unknown code page"),
        ("a: *b", "f:1: .*needs an &b"),
        ("a: &a [*a]", "needs an &a"),
        ("", "Expected one set"),
        ("- a", "Expected one set"),
        ("a: 1\n---\nb: 2", "Expected one set"),
        ("a: " + "[" * 100_000, "over 32 levels"),
        (BOMB, "aliases come to over"),
        ("#" * 1_000_001, "over the limit"),
    ],
    ids=lambda value: value[:20],
)
def test_refuses(text, message):
    with pytest.raises(UserError, match=message):
        Document(text, "f")


def test_names_that_look_like_numbers_keep_their_spelling():
    text = example_files("damp-heat")["campaign.yaml"].replace(
        "A1, A2, A3", "007, 1.10, 1.1, 7, no, 1e3"
    )
    assert parse_campaign(text, "f").roster() == ["007", "1.10", "1.1", "7", "no", "1e3"]


def test_merges():
    assert Document("a: &a {x: 1, y: 2}\nb: {<<: *a, y: 3}", "f").content["b"] == {"x": 1, "y": 3}


JUNK = ["", "[]", "{}", "null", "true", "-1", "0", "0 s", "x", "[1, 2]", "{a: b}", "1e99 h", "5 %"]


@settings(max_examples=100)
@given(st.sampled_from(list(EXAMPLES)), st.sampled_from(["lab.yaml", "campaign.yaml"]), st.data())
def test_any_one_wrong_value_is_taken_or_refused_with_a_message(example, name, data):
    files = example_files(example)
    places = [index for index in range(len(files[name])) if files[name].startswith(": ", index)]
    start = data.draw(st.sampled_from(places)) + 2
    end = min(i for i in (files[name].find(mark, start) for mark in ",}\n") if i >= 0)
    files[name] = files[name][:start] + data.draw(st.sampled_from(JUNK)) + files[name][end:]
    with suppress(UserError):
        rigs = wire(parse_lab(files["lab.yaml"], Path("lab.yaml"))).capabilities
        assert parse_campaign(files["campaign.yaml"], "campaign.yaml", rigs).conditions
