"""The routes behind the form for a campaign."""

import time

import pytest

from daq.examples import example_files
from tests.daq.web.running import Running, campaign, ok, refusal, start

HOUR_S = 3600
LAB = """
station: three
web: {port: 0}
instruments:
  a: {driver: watlow-f4t, address: "tcp://127.0.0.1:15020"}
  b: {driver: watlow-f4t, address: "tcp://127.0.0.1:15021"}
  c: {driver: watlow-f4t, address: "tcp://127.0.0.1:15022"}
rigs:
  dry: {kind: chamber, temperature: a.temperature, limits: {temperature: [-40 degC, 150 degC]}}
  oven: {kind: chamber, temperature: b.temperature, limits: {temperature: [30 degC, 150 degC]}}
  wet:
    kind: chamber
    temperature: c.temperature
    humidity: c.humidity
    limits: {temperature: [-40 degC, 150 degC]}
"""
CALIBRATION = "calibration: {temperature: {polynomial: [0, 1], due: 2020-01-01}}"


def draft(client, **source):
    return ok(client.get("/campaign/draft", params=source))


def review(client, text, **more):
    return ok(client.post("/campaign/draft/review", json={"text": text, **more}))


def places(found):
    return [each["location"] for each in found["problems"]]


def lab(folder, text):
    (folder / "lab.yaml").write_text(text, "utf-8")
    return Running(folder, lab=folder / "lab.yaml")


def test_examples_take_rigs_that_can_run_them_and_are_free(tmp_path):
    with lab(tmp_path, LAB) as running:
        client = running.client("operator")
        rigs = {x["name"]: x["rigs"] for x in ok(client.get("/campaign/choices"))["examples"]}
        assert rigs == {
            "damp-heat": ["wet"],
            "thermal-cycling": ["dry"],
            "sequence": ["dry", "wet"],
            "life-study": ["dry", "oven", "wet"],
            "uaws": [],
            "pid": [],
        }
        for name, used in rigs.items():
            found = review(client, draft(client, example=name)["text"])
            assert bool(found["problems"]) == (not used), name
        start(client, draft(client, example="thermal-cycling")["text"])
        second = review(client, draft(client, example="thermal-cycling")["text"])
        [condition] = second["content"]["conditions"]
        assert second["content"]["name"] == "thermal-cycling-2"
        assert (condition["rig"], condition["specimens"]) == ("wet", ["T4", "T5", "T6"])
        assert second["outlook"]["warnings"] and second["outlook"]["lab_warnings"] == []
        elsewhere = review(client, campaign().replace("chamber-1", "oven"))["outlook"]
        assert elsewhere["warnings"] == []
        assert elsewhere["lab_warnings"] == second["outlook"]["warnings"]


def test_an_overdue_calibration_is_a_warning_of_the_campaigns_that_rely_on_it(tmp_path):
    with lab(tmp_path, LAB.replace(" b: {", f" b: {{{CALIBRATION}, ")) as running:
        client = running.client("operator")
        for rig, key in ("oven", "warnings"), ("dry", "lab_warnings"):
            found = review(client, campaign().replace("chamber-1", rig))["outlook"]
            assert "The calibration of b.temperature was due on 2020-01-01." in found[key]


@pytest.mark.parametrize("name", ["uaws", "pid"])
def test_an_example_for_special_equipment_runs_where_that_is(tmp_path, name):
    with lab(tmp_path, example_files(name)["lab.yaml"].replace("8750", "0")) as running:
        client = running.client("operator")
        start(client, draft(client, example=name)["text"])


def test_a_sequence_in_a_lab_with_one_rig_has_no_move(operator):
    text = draft(operator, example="sequence")["text"]
    assert "move_to" not in text
    start(operator, text)


def test_a_copy_can_start_beside_its_original_and_knows_when(operator):
    text = campaign().replace("{wait: Look at them.}", "{pull: [A2]}")
    start(
        operator,
        text + "report: {number: R-1, customer: ACME, deviations: No dwell}  # as ordered\n",
    )
    found = review(operator, draft(operator, like="damp-heat")["text"])
    content, [planned] = found["content"], found["outlook"]["conditions"]
    assert content["conditions"][0]["specimens"][:2] == ["A3", "A4"]
    assert content["conditions"][0]["steps"][1] == {"pull": ["A4"]}
    assert (content["specimens"], content["controls"]) == ({"A3": {"lot": "L7"}}, ["C2"])
    assert content["report"] == {"customer": "ACME"} and "# as ordered" in found["text"]
    [rig] = ok(operator.get("/campaign/choices"))["rigs"]
    assert rig["campaigns"] == ["damp-heat"]
    for moment, hours in (
        (rig["free_at"], 1010),
        (planned["starts_at"], 1010),
        (planned["ends_at"], 2020),
    ):
        assert (moment - time.time()) / HOUR_S == pytest.approx(hours, abs=0.5)
    assert start(operator, found["text"])["campaign"] == "damp-heat-2"


def test_every_mistake_comes_with_its_keys_and_its_line(operator):
    text = campaign(last_hold="60").replace(", until: 1000 h", "") + "colour: red\n"
    steps = ["conditions", 0, "steps"]
    assert [(each["location"], each["line"]) for each in review(operator, text)["problems"]] == [
        ([*steps, 0, "until"], 8),
        ([*steps, 2, "hold", "temperature"], 10),
        (["colour"], 13),
    ]
    assert places(review(operator, campaign(last_hold="600 degC"))) == [[*steps, 2]]
    unreadable = review(operator, "name: a\nconditions: [\n}")
    assert unreadable["content"] is None and unreadable["problems"][0]["line"] == 3
    start(operator)
    assert places(review(operator, campaign())) == [["name"]]
    assert places(review(operator, campaign("other"))) == [["conditions", 0, "specimens"]]


def test_an_empty_draft_asks_for_what_it_lacks(operator):
    assert places(review(operator, draft(operator)["text"])) == [
        ["name"],
        ["conditions", 0, "specimens"],
        ["conditions", 0, "steps", 0, "until"],
    ]


def test_the_time_before_a_start_is_reviewed_too(operator):
    found = review(operator, campaign(), since=time.time() - 600 * HOUR_S)
    assert "The rig has no history for 600 h" in found["outlook"]["notes"][0]
    [problem] = review(operator, campaign(), since=time.time() + HOUR_S)["problems"]
    assert "last 30 years" in problem["message"]


def test_a_change_is_previewed_and_nothing_is_stored(running, operator):
    start(operator)
    before = running.records("audit"), running.records("campaign")
    found = review(operator, campaign().replace("10 h", "110 h"), campaign="damp-heat")
    assert found["changes"] == ["the steps of hot"]
    assert (found["outlook"]["ends_at"] - time.time()) / HOUR_S == pytest.approx(1110, abs=0.5)
    refused = review(operator, campaign().replace("85 degC", "80 degC"), campaign="damp-heat")
    assert "is at step 1" in refused["problems"][0]["message"]
    assert places(refused) == [["conditions", 0, "steps"]]
    assert places(review(operator, campaign("other"), campaign="damp-heat")) == [["name"]]
    assert (running.records("audit"), running.records("campaign")) == before
    assert draft(operator, campaign="damp-heat")["text"] == campaign()


def test_the_second_of_two_changes_to_one_version_is_refused(operator):
    start(operator)
    opened = {"campaign": "damp-heat", "version": draft(operator, campaign="damp-heat")["version"]}
    first, second = campaign(last_hold="70 degC"), campaign(last_hold="75 degC")

    def amend(text):
        return operator.post("/campaign/amend", files={"file": text}, data=opened | {"why": "test"})

    assert review(operator, second, **opened)["newer_version"] is None
    ok(amend(first))
    assert review(operator, second, **opened)["newer_version"]["who"] == "operator (token)"
    assert "Someone else has changed" in refusal(amend(second), 400)
    assert draft(operator, campaign="damp-heat")["text"] == first


def test_an_upload_is_decoded_and_bad_requests_are_refused(operator):
    file = {"file": ("old.yaml", "name: 85 °C".encode("utf-16"))}
    assert ok(operator.post("/campaign/draft/upload", files=file))["text"] == "name: 85 °C"
    too_long = "x" * 2_000_001
    refusal(operator.post("/campaign/draft/upload", files={"file": too_long}), 413)
    refusal(operator.post("/campaign/draft/review", json={"text": too_long}), 413)
    refusal(operator.post("/campaign/draft/review", json={"text": "", "campaign": "none"}), 404)
    for key in ("example", "like", "campaign"):
        refusal(operator.get("/campaign/draft", params={key: "none"}), 404)
    both = operator.get("/campaign/draft", params={"example": "pid", "like": "a"})
    assert "only one" in refusal(both, 400)


def test_an_end_that_is_too_far_off_has_no_date(tmp_path):
    with Running(tmp_path) as running:
        client, text = running.client("operator"), campaign().replace("1000 h", "100000000000 h")
        outlook = review(client, text)["outlook"]
        assert outlook["ends_at"] is None and outlook["conditions"][0]["ends_at"] is None
        start(client, text)
        assert ok(client.get("/campaign/choices"))["rigs"][0]["free_at"] is None
