import pytest
from hypothesis import given
from hypothesis import strategies as st

from schedules.moisture import humidity_at
from schedules.sequencer import Progress, Seen, advance, interrupt, skip
from schedules.timeline import timeline
from schedules.until import Finding
from tests.schedules.campaigns import RIGS, in_oven, on_uaws

HOLD = "hold: {temperature: 85 degC}, until: 100 s"


class Bench:
    def __init__(self, campaign):
        self.campaign, self.group = campaign, campaign.conditions
        self.progress = {condition.name: Progress() for condition in self.group}
        self.wanted, self.events = {}, []

    def look(self, seconds, *seen, **stresses):
        seen = dict(zip(self.progress, seen or [Seen(stresses)], strict=True))
        self.progress, self.wanted, events = advance(
            self.campaign, self.group, self.progress, seen, seconds
        )
        self.events += [event.type for event in events]
        return next(iter(self.progress.values()))

    def follow(self, seconds):
        """A perfect chamber, to the end. Gives each set point."""
        self.look(0, temperature=23.0)
        self.look(0, **self.wanted["c"])
        trace = []
        while "done" not in self.events:
            trace.append(self.wanted["c"])
            self.look(seconds, **self.wanted["c"])
        return trace


def test_time_counts_only_inside_the_bands():
    bench = Bench(in_oven(HOLD + ", within: {temperature: 1 K}"))
    temperatures = [23, 83.9, 84.5, 85, 86.1, 85, 85]
    counted = [bench.look(10, temperature=t).counted_s for t in temperatures]
    assert counted == [0, 0, 0, 10, 10, 10, 20]
    assert bench.events == ["excursion", "back in band"]


def test_a_missing_reading_never_counts():
    bench = Bench(in_oven(HOLD))
    bench.look(0, temperature=85)
    assert bench.look(50).counted_s == 0


def test_settling_after_an_interruption_is_no_excursion():
    bench = Bench(in_oven(HOLD))
    bench.progress["c"] = interrupt(bench.look(0, temperature=85))
    bench.look(10, temperature=40)
    assert bench.look(10, temperature=85).counted_s == 0
    assert bench.events == []


@given(st.lists(st.tuples(st.floats(0, 5), st.booleans()), max_size=19))
def test_counted_time_is_the_stretches_in_band_at_both_ends(looks):
    bench, expected, before = Bench(in_oven(HOLD)), 0.0, False
    for seconds, inside in looks:
        expected += seconds * (inside and before)
        before = inside
        assert bench.look(seconds, temperature=85 if inside else 20).counted_s == expected


def test_a_ramp_starts_where_the_rig_is_and_keeps_its_rate():
    trace = Bench(in_oven("ramp: {temperature: 33 degC}, rate: 2 K/min")).follow(60)
    assert [s["temperature"] for s in trace] == pytest.approx([23, 25, 27, 29, 31])


def test_a_ramp_starts_from_the_step_before_and_waits_for_a_slow_rig():
    bench = Bench(in_oven(HOLD, "ramp: {temperature: 25 degC}, over: 1 h"))
    bench.look(0, temperature=85)
    bench.look(100, temperature=84)
    for _ in range(50):
        bench.look(60, temperature=84)
    assert bench.wanted["c"]["temperature"] == pytest.approx(78)


def test_cycles_dwell_at_both_ends_and_are_counted():
    campaign = in_oven(
        "cycle: {temperature: [20 degC, 26 degC]}, rate: 3 K/min, dwell: 2 min, until: 2 cycles"
    )
    trace = [setpoints["temperature"] for setpoints in Bench(campaign).follow(60)]
    assert trace == pytest.approx([23, 26, 26, 26, 23, 20, 20, 20] * 2)
    assert timeline(campaign, RIGS)[0].duration_s == pytest.approx(16 * 60)


def test_constant_water_follows_the_mead_report():
    step = in_oven(
        "cycle: {temperature: [-5 degC, 55 degC], humidity: 60 %}, rate: 1 K/min, "
        "constant_water: true, until: 1 cycle"
    ).conditions[0].schedule[0]  # fmt: skip
    assert step.at(55)["humidity"] == pytest.approx(12, abs=0.1)
    assert humidity_at(16.7, 60, 25) == pytest.approx(100, abs=0.1)
    assert step.at(10)["humidity"] == 95
    assert "humidity" not in step.at(-5)


def test_repeats_unroll_and_the_timeline_matches_the_run():
    campaign = in_oven(
        f"repeat: 3, steps: [{{{HOLD}}}, {{ramp: {{temperature: 80 degC}}, over: 200 s}}]"
    )
    slots = timeline(campaign, RIGS)
    assert [slot.start_s for slot in slots] == [0, 100, 300, 400, 600, 700]
    assert len(Bench(campaign).follow(1)) == pytest.approx(900, abs=3)


def test_any_all_and_the_data_end_a_step():
    until = "until: {any: [5 % loss, {all: [100 s, measurable]}]}"
    campaign = in_oven(f"hold: {{temperature: 85 degC}}, {until}")

    def ends(seconds, finding):
        bench = Bench(campaign)
        bench.look(0, temperature=85)
        return bench.look(seconds, Seen({"temperature": 85}, finding)).step == 1

    assert not ends(500, {})
    assert not ends(99, {"power": Finding(4.9, True)})
    assert ends(100, {"power": Finding(1, True)})
    assert ends(1, {"power": Finding(5, False)})


def test_a_timeout_moves_on_and_says_so():
    bench = Bench(in_oven(HOLD + ", timeout: 200 s"))
    assert bench.look(199, temperature=20).step == 0
    assert bench.look(1, temperature=20).step == 1
    assert bench.events == ["timeout", "done"]


def test_nobody_is_asked_to_open_a_rig_before_it_is_safe():
    bench = Bench(in_oven("pull: 1, at: {temperature: 25 degC}"))
    assert not bench.look(1, Seen({"temperature": 60}, answered=True)).asked
    assert not bench.look(1, Seen({"temperature": 25}, safe_to_open=False)).asked
    assert bench.look(1, temperature=25).asked
    assert bench.look(1, Seen({"temperature": 25}, answered=True)).step == 1


@pytest.mark.parametrize(("every", "rounds"), [("25 s", 5), ("40 s", 4)])
def test_rounds_open_at_the_start_at_intervals_and_at_the_end(every, rounds):
    bench = Bench(in_oven(HOLD, extra=f"measure_every: {every}"))
    bench.follow(1)
    assert bench.events.count("round") == rounds


def plate(celsius, until):
    return [
        f"hold: {{temperature: {celsius} degC, concentration: {times}}}, until: {until}"
        for times in (100, 50)
    ]


def test_dose_counts_out_of_band_and_the_plates_step_together():
    bench = Bench(on_uaws(plate(30, "1 equivalent year"), plate(60, "1 equivalent year")))
    cool = Seen({"temperature": 30, "concentration": 100, "uv": 2800})
    hot = Seen({"temperature": 70, "concentration": 100, "uv": 2800})
    assert bench.look(99_999, cool, hot).step == 0
    bench.look(1, cool, hot)
    assert [wanted["concentration"] for wanted in bench.wanted.values()] == [50, 50]


def test_zones_ramp_only_together():
    steps = ["ramp: {temperature: 80 degC}, rate: 1 K/min"]
    bench, seen = Bench(on_uaws(steps, steps)), Seen({"temperature": 20})
    for hot in seen, seen, Seen({}), Seen({}), seen, seen:
        bench.look(10, seen, hot)
    assert [progress.counted_s for progress in bench.progress.values()] == [20, 20]


def test_a_step_does_not_ask_on_the_strength_of_the_one_before():
    bench = Bench(in_oven(HOLD, "pull: 1"))
    bench.look(0, temperature=85)
    progress = bench.look(100, temperature=85)
    assert (progress.step, progress.asked) == (1, False)


def test_a_plate_waits_for_the_other_to_count_its_time():
    bench = Bench(on_uaws(plate(30, "10 s"), plate(60, "10 s")))
    seen = Seen({"temperature": 30, "concentration": 100})
    for _ in range(5):
        assert bench.look(10, seen, seen).step == 0
    assert [
        p.step for p in skip(bench.campaign, bench.group, bench.progress).progress.values()
    ] == [1, 1]
