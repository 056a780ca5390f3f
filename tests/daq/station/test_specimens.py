import asyncio
import math
import random

import pytest

from analysis.exposure import accumulate
from daq.errors import UserError
from daq.files.measurements import Measured
from daq.queries.campaign_data import CampaignData
from daq.station.measuring.form import delivery_from
from daq.station.measuring.intake import Delivery
from daq.worker import Worker, WorkerFailed
from tests.daq.station.bench import HOUR, POWER, bench, campaign, virtual

WARM = "hold: {temperature: 23 degC}, until: 100 h"


def campaign_data(lab):
    return CampaignData(lab.reader, lab.control.runs["test"].campaign)


async def refitted(lab):
    await lab.until(lambda: not lab.state()["refit_due"])
    await asyncio.sleep(1)
    stored = lab.reader.latest("fit")[0]
    assert stored.time == pytest.approx(lab.state()["fits"]["power"]["time"], abs=1e-3, rel=0)
    return lab.state()["fits"]["power"]


async def rounds(lab, count, drift=0.0):
    """Each hour, A to D lose about a watt in a hundred."""
    noise = random.Random(1)
    for hour in range(count):
        true = {name: 100 - hour * (0.9 + 0.05 * index) for index, name in enumerate("ABCD")}
        true |= dict.fromkeys(lab.control.runs["test"].campaign.controls, 100)
        await lab.enter({n: v * (1 + drift * hour) + noise.gauss(0, 0.03) for n, v in true.items()})
        await asyncio.sleep(HOUR)


@virtual
async def test_exposure_accrues_only_while_mounted(tmp_path):
    async with bench(tmp_path) as lab:
        await lab.start(campaign(WARM, specimens="A, B, C"))
        await asyncio.sleep(HOUR)
        await lab.commands.move(None, ["A"], "removed", "tester", time=lab.world.now() - HOUR / 2)
        with pytest.raises(UserError, match="A is removed already"):
            await lab.commands.move(None, ["B", "A"], "removed", "tester")
        await asyncio.sleep(HOUR)
        await lab.commands.move(None, ["A"], "mounted", "tester")
        await lab.commands.move(None, ["C"], "failed", "tester", "cracked")
        await asyncio.sleep(HOUR)
        await lab.station.journal.flush()
        histories = campaign_data(lab).histories([])
        hours = {name: accumulate(history, 1.0, [1e9])[0] for name, history in histories.items()}
        assert hours == pytest.approx({"A": 1.5, "B": 3, "C": 2}, abs=0.005)


@virtual
async def test_a_round_knows_who_is_missing_and_a_pull_ends_custody(tmp_path):
    async with bench(tmp_path) as lab:
        more = POWER + "\ncontrols: [REF]"
        await lab.start(campaign("measure: power", "pull: 1", "measure: power", more=more))
        await lab.polls(1)
        await lab.enter({"A": 10, "REF": 10})
        assert lab.state()["round"] == {"number": 1, "missing": {"power": ["B"]}}
        await lab.enter({"B": 10})
        await lab.polls(5)
        assert list(lab.tasks) == ["step/test/c/1"]
        for step in (1, 2):
            await lab.commands.confirm(f"step/test/c/{step}", "tester")
            await lab.polls(1)
        assert lab.state()["round"] == {"number": 2, "missing": {"power": ["B", "REF"]}}


@virtual
async def test_the_inbox_waits_for_whole_files_and_sets_bad_ones_aside(tmp_path):
    async with bench(tmp_path) as lab:
        await lab.start(campaign(WARM, more=POWER))
        inbox, table = lab.station.inbox.folder, "specimen,power\nA,10.5\nB,11.25\n"
        for length in range(0, len(table), 7):
            (inbox / "slow.csv").write_text(table[:length])
            await asyncio.sleep(60)
        assert not lab.reader.records(["measurement"])
        for name in ("slow.csv", "twin.csv", "draft.csv.part"):
            (inbox / name).write_text(table)
        (inbox / "stranger.csv").write_text("specimen,power\nA,9\nZ,9\n")
        (inbox / "noise.bin").write_bytes(bytes(range(256)))
        await asyncio.sleep(180)
        assert [(r.subject, r.data["value"]) for r in campaign_data(lab).measurements] == [
            ("A", 10.5),
            ("B", 11.25),
        ]
        assert sorted(path.name for path in (inbox / "done").iterdir()) == ["slow.csv", "twin.csv"]
        assert "'Z'" in (inbox / "refused" / "stranger.csv.why.txt").read_text()
        assert (inbox / "refused" / "noise.bin").exists()
        assert (inbox / "draft.csv.part").exists()
        assert "inbox/refused" in lab.alarms


@virtual
async def test_odd_values_are_flagged_at_entry_and_can_be_put_right(tmp_path):
    async with bench(tmp_path) as lab:
        await lab.start(campaign(WARM, specimens="A, B, C, D", more=POWER))
        await rounds(lab, 6)
        await refitted(lab)
        good, swapped, fraction = (await lab.enter({"B": 94.3, "A": 92.0, "C": 0.94})).stored
        assert good.data["flags"] == []
        assert "outside the predicted" in swapped.data["flags"][0]
        assert fraction.data["suspect"]
        assert "future" in (await lab.enter({"D": 93}, time=lab.world.now() + HOUR)).refusal
        assert (await lab.enter({"D": 93}, time=5.0)).stored[0].data["suspect"]
        assert len(campaign_data(lab).study("power", None).measurements) == 26

        await lab.station.intake.void(swapped.data["id"], "tester", "wrong specimen")
        await lab.station.intake.void(fraction.data["id"], "tester", "a fraction", 94.0)
        with pytest.raises(UserError, match="void already"):
            await lab.station.intake.void(swapped.data["id"], "tester", "again")
        values = [m.value for m in campaign_data(lab).study("power", None).measurements]
        assert values[-2:] == [94.3, 94.0]
        assert len(lab.reader.records(["measurement"])) == 29


@pytest.mark.parametrize(("correct", "life_h"), [(True, 10.3), (False, 7.0)])
@virtual
async def test_controls_show_drift_which_can_be_taken_out(tmp_path, correct, life_h):
    more = f"controls: [REF]\nproperties: {{power: {{stresses: {{}}, correct_drift: {correct}}}}}"
    async with bench(tmp_path) as lab:
        await lab.start(campaign(WARM, specimens="A, B, C, D", more=more))
        await rounds(lab, 5, drift=-0.005)
        assert (await refitted(lab))["life"]["0.5"]["estimate"] == pytest.approx(life_h, rel=0.05)
        warnings = lab.reader.latest("fit")[0].data["warnings"]
        assert any("drifted by up to -2.0%" in warning for warning in warnings) != correct


@pytest.mark.parametrize(
    "edit",
    [
        ("kind: chamber", "kind: chamber\n    temperature_uncertainty: 2 K"),
        (
            "poll: 10 s}",
            "poll: 10 s, calibration: {temperature: {polynomial: [0, 1], uncertainty: 2}}}",
        ),
    ],
    ids=["key", "calibration"],
)
@virtual
async def test_the_uncertainty_of_a_rigs_temperature_reaches_the_life(tmp_path, edit):
    more = "properties: {power: {fixed: {ea_ev: 0.7}, use: {temperature: 23 degC}}}"
    async with bench(tmp_path, "damp-heat", edit) as lab:
        await lab.start(campaign(WARM, specimens="A, B, C, D", more=more))
        await rounds(lab, 5)
        await refitted(lab)
        errors = lab.reader.latest("fit")[0].data["fit"]["state"]["predictor"]["errors"]
    of_rig, of_specimens = 2 * 0.7 * 11605 / 296.15**2, 0.066 / 2
    assert math.hypot(*errors[0]) == pytest.approx(math.hypot(of_rig, of_specimens), rel=0.03)


@virtual
async def test_the_data_end_a_step_and_a_failed_refit_keeps_the_last_fit(tmp_path):
    steps = "hold: {temperature: 23 degC}, until: 4.5 % loss", WARM
    async with bench(tmp_path) as lab:
        await lab.start(campaign(*steps, specimens="A, B, C, D", more=POWER))
        await rounds(lab, 5)
        fit = await refitted(lab)
        assert lab.condition["step"] == 1

        lab.station.refitter.worker._process.kill()
        await lab.enter({"A": 95.5, "B": 95.25, "C": 95.0, "D": 94.75})
        await lab.until(lambda: "refit/test" in lab.alarms)
        assert (lab.state()["fits"]["power"], lab.condition["is_counting"]) == (fit, True)
        await lab.restart()
        assert (await refitted(lab))["time"] > fit["time"]
        await lab.polls(1)
        assert lab.condition["step"] == 2


def test_a_worker_that_hangs_or_fails_is_replaced(no_shortcuts):
    worker = Worker(timeout_s=5)
    try:
        with pytest.raises(WorkerFailed, match="took over 5 s"):
            worker.call("time:sleep", 600)
        with pytest.raises(WorkerFailed, match="crashed"):
            worker.call("os:_exit", 1)
        with pytest.raises(WorkerFailed, match="ValueError: math domain error"):
            worker.call("math:sqrt", -1)
        assert worker.call("math:sqrt", 4) == 2
    finally:
        worker.close()


async def stored(lab):
    await lab.station.journal.flush()
    return [(record.subject, record.data["value"]) for record in campaign_data(lab).measurements]


@virtual
async def test_a_correction_ticks_nobody_off_in_the_next_round(tmp_path):
    async with bench(tmp_path) as lab:
        await lab.start(campaign(WARM, extra="measure_every: 10 min", more=POWER))
        await lab.enter({"A": 100, "B": 100})
        lab.clock_error_s = 7 * 24 * HOUR
        await lab.until(lambda: lab.state()["round"]["number"] == 2)
        await lab.station.intake.void(1, "tester", "typo", 101)
        assert lab.state()["round"]["missing"] == {"power": ["A", "B"]}


@virtual
async def test_a_corrected_value_does_not_come_back_with_its_table(tmp_path):
    async with bench(tmp_path) as lab:
        await lab.start(campaign(WARM))
        when = lab.world.now()
        await lab.enter({"A": 39.4}, time=when)
        await lab.station.intake.void(1, "tester", "typo", 93.4)
        await lab.enter({"A": 39.4}, time=when)
        assert await stored(lab) == [("A", 93.4)]


@virtual
async def test_a_refused_file_makes_no_duplicate_of_its_mended_copy(tmp_path):
    async with bench(tmp_path) as lab:
        await lab.start(campaign(WARM))
        now = lab.world.now()

        def row(name, value, unit, time=now):
            return Measured(name, "power", value, unit, time, "", "", {})

        await lab.station.intake.take([Delivery(measured=[row("B", 5, "W", now - 1)])], "tester")
        wrong = Delivery(measured=[row("A", 4, "W"), row("B", 4900, "mW")])
        mended = Delivery(measured=[row("A", 4, "W"), row("B", 4.9, "W")])
        await lab.station.intake.take([wrong, mended], "tester")
        assert ("A", 4) in await stored(lab)


@virtual
async def test_skipping_the_last_step_opens_the_last_round(tmp_path):
    async with bench(tmp_path) as lab:
        await lab.start(campaign(WARM, extra="measure_every: 1 h", more=POWER))
        await lab.commands.confirm("round/test", "tester")
        await lab.until(lambda: lab.condition["counted_s"] > HOUR / 2)
        await lab.commands.skip(None, None, "tester")
        await lab.polls(2)
        assert lab.state()["round"]["missing"]


@virtual
async def test_a_full_disk_says_that_nothing_was_entered(tmp_path):
    async with bench(tmp_path) as lab:
        await lab.start(campaign(WARM))
        with lab.station.store._database.transaction() as db:
            db.execute("PRAGMA max_page_count = 1")
        await lab.until(lambda: "store" in lab.alarms)
        with pytest.raises(UserError, match="Nothing was entered"):
            await lab.enter({"A": 100})
        with lab.station.store._database.transaction() as db:
            db.execute("PRAGMA max_page_count = 1000000")
        assert await stored(lab) == []


@virtual
async def test_a_mistyped_property_is_flagged_and_its_voiding_logged(tmp_path):
    async with bench(tmp_path) as lab:
        await lab.start(campaign(WARM, more=POWER))
        (other,) = (await lab.enter({"A": 3}, "mass")).stored
        (typo,) = (await lab.enter({"A": 250}, "powr")).stored
        assert not other.data["flags"] and "If it is power" in typo.data["flags"][0]
        await lab.station.intake.void(typo.data["id"], "tester", "a slip")
        assert [event["why"] for event in await lab.events("voided")] == ["a slip"]


def test_a_form_is_converted_as_a_file_is():
    message = {"specimen": "A", "property": "power", "value": 0.25, "unit": "kW"}
    (new,) = delivery_from(message).measured
    assert (new.value, new.unit) == (250, "W")
