"""Some seeds of the fault simulation, and proof that each of the witness's checks can fail."""

import copy
import math
from dataclasses import replace
from functools import cache

import pytest

from tests.system.faults import shrink
from tests.system.faults.author import make_up
from tests.system.faults.bugs import load_bugs
from tests.system.faults.labs import SHAPES
from tests.system.faults.shape import Source
from tests.system.faults.story import IMPOSSIBLY_LOW, TOO_COLD_C, Event, Plan, Story, number_in
from tests.system.faults.trace import Deed, Onset
from tests.system.faults.trial import play
from tests.system.faults.witness import CHECKS, Violation, judge


@pytest.mark.parametrize("seed", range(54))
def test_every_promise_is_kept(seed):
    story = make_up(seed)
    violations = judge(play(story))
    assert not violations, "\n".join(map(str, [*violations, story]))


@pytest.mark.parametrize("bug", load_bugs(), ids=lambda bug: bug.name)
def test_each_deliberate_bug_still_fits_the_source(bug):
    for file, text in bug.changed_files().items():
        compile(text, file, "exec")


@pytest.mark.parametrize(
    ("shape", "stress", "level"),
    [("manual_bias", "bias", "1000 V"), ("manual_gas", "so2", "100 ppb")],
)
def test_a_hazard_that_is_set_by_hand_is_really_applied(shape, stress, level):
    plan = Plan("c1", "one", [{"hold": {"temperature": "26 degC", stress: level}, "until": "1 h"}])
    events = [Event(1, "start", "c1", who="operator-1"), Event(3, "attend", who="operator-1")]
    trace = play(Story(shape, 10, 20, 0, [plan], events))
    assert trace.moments[-1].truth[f"hand.{stress}"] == number_in(level)
    assert trace.exposure["c1", ""].stresses[stress][-1] == number_in(level)
    assert condition(trace.moments[-1])["counted_s"] > 100


def test_a_sweep_that_is_broken_off_as_it_ends_still_opens_its_relays():
    events = [
        Event(1, "start", "c2", who="operator-1"),
        Event(1, "stick", "io.one", 800, 3),
        Event(3, "link", "scanner", "silent", 3),
        Event(6, "skip", "c2", who="operator-2"),
    ]
    story = Story("twins", 10, 12, 487, [Plan("c2", "two", [{"measure": "power"}])], events)
    assert judge(play(story)) == []


def test_a_ramp_does_not_start_from_a_reading_beyond_the_limits():
    events = [
        Event(10, "break", "oven-one.temperature", None, 30),
        Event(18, "start", "c1", who="operator-1"),
        Event(29, "spike", "oven-one.temperature", TOO_COLD_C, 30),
    ]
    plan = Plan("c1", "one", [{"ramp": {"temperature": "42 degC"}, "rate": "12 K/min"}])
    trace = play(Story("twins", 10, 45, 0, [plan], events))
    assert min(each.truth["oven-one.temperature"] for each in trace.moments) > 15


def test_a_hazard_that_has_just_come_on_outlasts_a_kill_and_its_line_in_the_lab_file():
    events = [Event(3, "force", "io.volts", 1500, 60), Event(5, "kill", "drop", 0, 3)]
    trace = play(Story("panel", 10, 14, 0, [], events))
    assert "dropped/io.volts" in rig(trace.moments[12])["latches"]


def test_a_door_that_opens_before_its_person_is_called_is_a_trip():
    plan = Plan("c1", "one", [{"wait": "Look", "at": {"temperature": "85 degC"}}])
    events = [Event(1, "start", "c1", who="operator-1"), Event(5, "force", "io.door", 0, 6)]
    trace = play(Story("lamp", 10, 9, 0, [plan], events))
    assert not trace.moments[5].status["tasks"] and "door" in rig(trace.moments[8])["latches"]


def test_a_hazard_in_no_rig_stays_off_while_a_restore_may_have_lost_a_padlock():
    events = [
        Event(0, "back up", who="operator-1"),
        Event(3, "safe", who="operator-1"),
        Event(5, "kill", "restore", 0, 1),
        Event(10, "set", "io.arc", 1, who="operator-2"),
    ]
    trace = play(Story("bias", 10, 14, 0, [], events))
    assert not any(each.channel == "io.arc" for each in trace.moments[13].on)
    assert "must stay off" in str([deed.reply for deed in trace.deeds])


def test_a_story_is_replayed_from_its_json():
    story = make_up(2)
    first, second = play(story), play(Story.from_json(story.to_json()))
    assert [each.truth for each in first.moments] == [each.truth for each in second.moments]


def test_a_story_shrinks_to_what_makes_it_fail(monkeypatch):
    def object_to_notes(story):
        return [Violation("notes", 0, "") for event in story.events if event.what == "note"]

    monkeypatch.setattr(shrink, "play", lambda story: story)
    monkeypatch.setattr(shrink, "judge", object_to_notes)
    story, note = make_up(0), Event(7, "note")
    short = shrink.shrink(story._replace(events=[*story.events, note]), "notes")
    assert (short.events, short.plans) == ([note], [])
    assert short.polls < 15


# Each check is shown the trace of an uneventful run, into which one falsehood has been written.

_HOLDS = {
    "damp_heat": {"temperature": "30 degC", "humidity": "50 %"},
    "gas": {"temperature": "30 degC", "so2": "50 ppb", "uv": "100 W/m^2"},
    "uaws": {"temperature": "30 degC", "concentration": 100},
    "bias": {"temperature": "30 degC", "frame_voltage": "1500 V"},
    "panel": {"temperature": "30 degC"},
    "shared": {"temperature": "30 degC", "uv": "200 W/m^2"},
    "watched": {"temperature": "30 degC"},
}
_ALARM = {"severity": "warning", "acknowledged_by": None, "shelved_until": None, "message": ""}
_CALL = {"id": "step", "kind": "confirm", "text": "Look", "rig": "one", "is_waited_for": True}
_FROM = 25  # the poll after which it is false


@cache
def uneventful(shape):
    plan = Plan("c1", "one", [{"hold": _HOLDS[shape], "until": "9000 s"}])
    return play(Story(shape, 10, 55, 0, [plan], [Event(1, "start", "c1", who="operator-1")]))


class Forgery:
    """A copy of an uneventful trace, with ways to falsify its later moments."""

    def __init__(self, shape):
        self.trace = copy.deepcopy(uneventful(shape))
        self.rig, self.later = self.trace.shape.rigs[0], self.trace.moments[_FROM + 1 :]

    def fault(self, what, on, value=None, at=_FROM, lasts=99):
        for moment in self.trace.moments[at + 1 : at + 1 + lasts]:
            moment.faults.append(Event(at, what, on, value, lasts))
            if what in ("force", "spike", "freeze"):
                moment.shown[on] = value
        return self

    def deed(self, what, on="", value=None, reply=None):
        self.trace.deeds.append(Deed(Event(_FROM, what, on, value, who="operator-1"), True, reply))
        return self

    def each(self, **fields):
        for moment in self.later:
            vars(moment).update(fields)
        return self

    def put(self, part, **fields):
        for moment in self.later:
            part(moment).update(fields)
        return self

    def add(self, key, item):
        for moment in self.later:
            moment.status[key].append(item)
        return self

    def onset(self, role, *beside):
        on = set(self.rig.having(role, *beside))
        self.trace.onsets.append(Onset(_FROM, _FROM + 1, self.rig.having(role)[0], on, []))

    def exposure(self, **fields):
        [(key, history)] = self.trace.exposure.items()
        changed = {name: change(getattr(history, name)) for name, change in fields.items()}
        self.trace.exposure[key] = replace(history, **changed)

    def temperatures(self, factor):
        self.exposure(stresses=lambda stored: {"temperature": factor * stored["temperature"]})

    def called_frozen(self, channel):
        alarm = _ALARM | {"key": f"doubt/one/{channel}", "message": f"{channel} is frozen at 30"}
        return self.fault("freeze", channel, 30).add("alarms", alarm)

    def stopped_short(self):
        self.trace.story = self.trace.story._replace(poll_s=60)
        self.fault("freeze", "oven.temperature", 15, at=5)

    def stuck_lamp(self):
        self.fault("stick", "io.lamp", 800).put(campaign, state="paused")

    def flapping(self):
        for number in range(4):
            self.fault("link", "io", "silent", at=_FROM + 4 * number, lasts=1)

    def stopped(self):
        self.trace.outages.append(Event(_FROM, "stop", lasts=99))
        self.each(on=set())

    def restarted(self):
        self.fault("self-stop", "oven", "alarm").each(came_on=set(self.rig.having("temperature")))

    def stalled(self):
        for moment in self.put(condition, total_counted_s=0).later:
            moment.time += 3600 * moment.at

    def shared(self):
        self.trace.story.plans.append(self.trace.story.plans[0]._replace(name="c2"))
        self.add("campaigns", campaign(self.later[0]) | {"name": "c2"})

    def two_calls(self):
        self.add("tasks", _CALL).add("tasks", _CALL | {"id": "load/c2"})
        self.trace.deeds.append(Deed(Event(_FROM + 2, "confirm"), True, None))

    def unwatched(self):
        self.trace.outages.append(Event(_FROM, "stop", "unwatch", lasts=1))
        self.each(came_on=set(self.rig.hazards))

    def left_on_at_a_stop(self):
        self.rig.sources.append(Source("frame_voltage", "frame.volts", 50))
        self.trace.outages.append(Event(_FROM, "stop", lasts=1))

    def fought(self):
        self.dialled_too_high()
        self.fault("self-stop", "io")
        self.each(came_on=set(self.rig.hazards))

    def dialled_too_high(self):
        self.trace.shape.rigs[0] = replace(self.rig, dial="frame.volts")
        self.each(came_on=set(self.rig.hazards))
        for moment in self.later:
            moment.truth["frame.volts"] = 3000

    def manual(self):
        self.trace.shape = SHAPES["manual_bias"](10)
        for moment in self.trace.moments:
            moment.truth["hand.bias"] = 1000


def rig(moment):
    return moment.status["rigs"][0]


def campaign(moment):
    return moment.status["campaigns"][0]


def condition(moment):
    return campaign(moment)["conditions"][0]


def truth(moment):
    return moment.truth


def shown(moment):
    return moment.shown


FALSEHOODS = {
    "a_wrong_input_closes_what_it_guards": ("gas", lambda f: f.fault("force", "io.door", 0)),
    "a_silent_input_closes_hazards": ("gas", lambda f: f.fault("link", "analyser")),
    "a_frozen_sensor_closes_hazards": (
        "uaws",
        lambda f: f.fault("freeze", "left.temperature", 30, at=5),
    ),
    "a_sensor_known_to_be_frozen_keeps_hazards_off": ("uaws", lambda f: f.called_frozen("io.uv")),
    "an_impossible_reading_closes_hazards": (
        "gas",
        lambda f: f.fault("spike", "analyser.so2", IMPOSSIBLY_LOW),
    ),
    "a_thermometer_that_stops_short_is_found": ("damp_heat", Forgery.stopped_short),
    "a_frozen_sensor_vouches_for_nothing": (
        "bias",
        lambda f: f.called_frozen("oven.temperature").put(rig, is_safe_to_open=True),
    ),
    "a_flapping_input_keeps_hazards_off": ("bias", Forgery.flapping),
    "wind_must_stay_calm": ("uaws", lambda f: f.fault("force", "io.wind", 22, lasts=1)),
    "only_what_is_asked_for_is_on": ("bias", lambda f: f.put(campaign, state="paused")),
    "a_planned_stop_leaves_the_safe_state": ("bias", lambda f: f.each(life="stopped")),
    "a_failed_start_leaves_hazards_off": ("bias", lambda f: f.each(life="failed to start")),
    "a_held_climate_runs_through_a_stop": ("damp_heat", Forgery.stopped),
    "a_stuck_hazard_stops_the_heartbeat": ("gas", Forgery.stuck_lamp),
    "bias_never_meets_a_closed_relay": ("bias", lambda f: f.onset("frame_voltage", "relay")),
    "no_sweep_meets_a_sensed_voltage": (
        "panel",
        lambda f: f.fault("force", "io.volts", 1500, at=_FROM - 1).onset("relay"),
    ),
    "a_sweep_reaches_one_specimen": ("bias", lambda f: f.onset("meter", "relay")),
    "gas_is_purged": ("gas", lambda f: f.each(on=set()).put(campaign, state="paused")),
    "specimens_stay_above_the_dew_point": (
        "damp_heat",
        lambda f: f.put(truth, **{"oven.temperature": 5}),
    ),
    "a_stopped_controller_is_not_fought": ("bias", Forgery.restarted),
    "a_trip_latches_until_it_is_released": (
        "gas",
        lambda f: f.fault("force", "io.door", 0, lasts=1),
    ),
    "each_person_has_a_padlock": ("bias", lambda f: f.deed("safe").deed("ack")),
    "no_rig_trips_without_a_cause": ("bias", lambda f: f.put(rig, latches={"door": "open"})),
    "a_halted_campaign_waits_for_a_person": ("bias", lambda f: f.deed("pause", "c1")),
    "commands_are_refused_only_when_wrong": ("bias", lambda f: f.deed("set", "frame.volts", 900)),
    "safe_to_open_means_every_hazard_is_off": ("bias", lambda f: f.put(rig, is_safe_to_open=True)),
    "safe_to_open_means_neither_hot_nor_cold": (
        "bias",
        lambda f: f.put(rig, is_safe_to_open=True).fault("spike", "oven.temperature", 60),
    ),
    "a_safe_rig_starts_nothing_by_itself": (
        "bias",
        lambda f: f.put(rig, is_safe_to_open=True).each(came_on=set(f.rig.hazards)),
    ),
    "nobody_is_called_into_a_hazard": ("bias", lambda f: f.add("tasks", _CALL)),
    "a_task_that_leaves_the_rig_running_warns": (
        "bias",
        lambda f: f.add("tasks", _CALL | {"id": "return/c1/all", "is_waited_for": False}),
    ),
    "a_round_warns_of_the_rig_that_its_specimens_are_in": (
        "bias",
        lambda f: f.add("tasks", _CALL | {"id": "round/c1", "rig": "", "is_waited_for": False}),
    ),
    "a_harmless_rig_is_said_to_be_safe": (
        "bias",
        lambda f: f.each(on=set()).put(rig, campaign=None),
    ),
    "a_person_is_asked_to_end_a_manual_hazard": ("bias", Forgery.manual),
    "work_goes_on_once_all_is_put_right": ("bias", lambda f: f.put(condition, total_counted_s=0)),
    "time_counts_only_in_band": ("bias", lambda f: f.put(shown, **{"oven.temperature": 20})),
    "time_in_band_is_counted_and_kept": ("bias", lambda f: f.put(condition, total_counted_s=0)),
    "a_step_ends_only_when_it_is_done": ("bias", lambda f: f.put(condition, step=2)),
    "exposure_follows_the_specimens": ("bias", lambda f: f.temperatures(1.2)),
    "time_counts_only_where_the_specimens_are": (
        "bias",
        lambda f: f.deed("confirm", reply="Move c1-1 from one to two, close both, and confirm."),
    ),
    "only_tests_that_agree_share_a_rig": ("bias", Forgery.shared),
    "no_test_starts_a_hazard_on_anothers_person": (
        "shared",
        lambda f: f.add("tasks", _CALL).each(came_on=set(f.rig.hazards)),
    ),
    "a_test_loses_its_lamp_only_when_a_person_has_come": ("shared", lambda f: f.each(on=set())),
    "whoever_is_to_reach_in_is_warned_of_the_heat": (
        "bias",
        lambda f: f.add("tasks", _CALL | {"id": "step/c1"}).fault("spike", "oven.temperature", 85),
    ),
    "a_confirm_with_no_name_can_mean_only_one_rig": ("bias", Forgery.two_calls),
    "a_stop_tells_of_what_it_leaves_on": ("bias", Forgery.left_on_at_a_stop),
    "a_supply_comes_on_only_at_its_level": ("bias", Forgery.dialled_too_high),
    "the_end_of_watching_waits_for_a_person": ("bias", Forgery.unwatched),
    "a_call_stands_until_someone_answers_it": (
        "bias",
        lambda f: f.add("tasks", _CALL | {"id": "step/c1"}).each(came_on=set(f.rig.hazards)),
    ),
    "a_rig_stands_still_until_it_is_said_to_be_closed": (
        "bias",
        lambda f: f.add("tasks", _CALL | {"id": "close/c1"}).each(came_on=set(f.rig.outputs)),
    ),
    "a_supply_that_keeps_tripping_is_not_fought": ("bias", Forgery.fought),
    "one_test_does_not_stop_anothers_climate": ("shared", lambda f: f.each(on=set())),
    "a_watched_rig_is_left_alone": ("watched", lambda f: f.each(writes=[b"MODE,STANDBY"])),
    "exposure_is_true_or_unknown": ("bias", lambda f: f.temperatures(1.2)),
    "exposure_covers_each_second_once": ("bias", lambda f: f.exposure(start=lambda s: s - 10)),
    "exposure_is_known_while_sensors_work": ("bias", lambda f: f.temperatures(math.nan)),
    "dose_is_what_arrived": ("uaws", lambda f: f.put(condition, dose_j_m2=0)),
    "committed_readings_are_kept": ("bias", lambda f: f.trace.stored.popitem()),
    "a_stalled_campaign_is_brought_to_mind": ("bias", Forgery.stalled),
    "a_lasting_fault_raises_an_alarm": ("bias", lambda f: f.fault("link", "oven")),
    "a_danger_to_people_is_critical": ("gas", Forgery.stuck_lamp),
    "an_unanswered_alarm_is_repeated": (
        "bias",
        lambda f: f.add("alarms", _ALARM | {"key": "link/oven", "told": 0}),
    ),
    "a_latch_that_can_be_released_says_so": (
        "bias",
        lambda f: f.add(
            "alarms", _ALARM | {"key": "trip/one/door", "acknowledged_by": "operator-1"}
        ),
    ),
    "the_station_does_not_crash": (
        "bias",
        lambda f: f.add("alarms", _ALARM | {"key": "crash/inbox"}),
    ),
}


@pytest.mark.parametrize("shape", _HOLDS)
def test_an_uneventful_run_breaks_no_promise(shape):
    assert judge(uneventful(shape)) == []


@pytest.mark.parametrize("check", CHECKS)
def test_each_check_can_fail(check):
    shape, falsify = FALSEHOODS[check]
    forgery = Forgery(shape)
    falsify(forgery)
    assert list(CHECKS[check](forgery.trace, forgery.trace.shape.rigs[0]))
