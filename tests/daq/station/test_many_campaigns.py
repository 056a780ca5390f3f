"""Campaigns that are over cost a running station nothing."""

import cProfile
import json
from unittest import mock

from daq.outputs.broker_status import BrokerStatus
from daq.outputs.followers.messages import encode
from daq.outputs.snapshots import SnapshotCache
from daq.queries import listings
from daq.station import checking
from daq.station.handle import StationHandle
from daq.store import keys
from tests.daq.station.bench import POWER, bench, campaign, virtual

HOLD = "hold: {temperature: 25 degC}, until: 100 h"


def calls_made_by(action):
    action()  # fills the caches
    with cProfile.Profile() as profile:
        action()
    return sum(entry.callcount for entry in profile.getstats())


def json_read_by(action):
    """In characters."""
    with mock.patch("json.loads", wraps=json.loads) as loads:
        action()
    return sum(len(call.args[0]) for call in loads.call_args_list)


async def add_ended(lab, numbers):
    for number in numbers:
        await lab.start(campaign(HOLD, name=f"old-{number}", specimens=f"S{number}"))
        await lab.commands.abort(f"old-{number}", "tester")
    await lab.polls(3)


@virtual
async def test_a_cycle_does_no_more_work_after_more_campaigns(tmp_path):
    async with bench(tmp_path) as lab:
        await add_ended(lab, range(2))
        before = calls_made_by(lab.control.decide)
        await add_ended(lab, range(2, 12))
        assert calls_made_by(lab.control.decide) == before
        await lab.restart()
        assert not lab.control.open_runs


@virtual
async def test_a_finished_campaign_is_open_until_its_round_is_in(tmp_path):
    async with bench(tmp_path) as lab:
        short = "hold: {temperature: 25 degC}, until: 2 min"
        await lab.start(campaign(short, extra="measure_every: 1 h", more=POWER))
        await lab.until(lambda: lab.state()["state"] == "finished")
        await lab.restart()
        assert "round/test" in lab.tasks
        await lab.enter({"A": 99, "B": 99})
        await lab.polls()
        assert not lab.tasks
        assert not lab.control.open_runs


@virtual
async def test_a_brief_status_does_not_grow_and_the_whole_has_every_campaign(tmp_path):
    def brief():
        return lab.station.status(is_brief=True)

    async with bench(tmp_path) as lab:
        await add_ended(lab, range(12))
        before = calls_made_by(brief)
        await add_ended(lab, range(12, 20))
        assert calls_made_by(brief) == before
        whole = lab.station.status()
        assert (len(whole["campaigns"]), whole["campaigns_left_out"]) == (20, 0)
        assert brief() == whole | {"campaigns": whole["campaigns"][10:], "campaigns_left_out": 10}


@virtual
async def test_a_long_campaign_stays_in_the_brief_status_when_it_ends(tmp_path):
    async with bench(tmp_path) as lab:
        await lab.start(campaign(HOLD, name="long"))
        await add_ended(lab, range(11))
        await lab.commands.abort("long", "tester")
        first = lab.station.status(is_brief=True)["campaigns"][0]
        assert (first["name"], first["state"]) == ("long", "aborted")


@virtual
async def test_the_broker_gets_the_brief_status_once_the_whole_is_too_large(tmp_path, monkeypatch):
    async with bench(tmp_path) as lab:
        status = BrokerStatus(SnapshotCache(StationHandle(lab.station), {}, dict))
        await add_ended(lab, range(12))
        await status.refresh()
        assert len(status.last()["campaigns"]) == 12
        monkeypatch.setattr("daq.outputs.broker_status.LARGEST_OUT", len(encode(status.last())))
        await status.refresh()
        assert (len(status.last()["campaigns"]), status.last()["campaigns_left_out"]) == (10, 2)


@virtual
async def test_the_page_of_one_campaign_reads_nothing_of_the_others(tmp_path):
    def page():
        checking.plan(lab.control.runs["old-1"].campaign, lab.station.wiring)
        listings.specimens(lab.reader, "old-1")

    async with bench(tmp_path) as lab:
        await add_ended(lab, [1])
        before = json_read_by(page)
        await add_ended(lab, range(10, 14))  # whose names begin with its name
        assert json_read_by(page) == before > 0


@virtual
async def test_the_plan_of_a_campaign_that_is_over_waits_for_no_later_one(tmp_path):
    async with bench(tmp_path) as lab:
        await add_ended(lab, [1])
        await lab.start(campaign(HOLD))
        plan = checking.plan(lab.control.runs["old-1"].campaign, lab.station.wiring)
        assert (plan["queue"], plan["timeline"][0]["start_s"]) == ([], 0)


@virtual
async def test_neither_a_start_nor_a_forecast_reads_the_charts_of_fits(tmp_path):
    async with bench(tmp_path) as lab:
        await add_ended(lab, [1])
        charts = {"filling": "x" * 100_000}
        lab.station.journal.keep(keys.CHARTS.of("old-1", "power"), charts)
        with mock.patch("json.loads", wraps=json.loads) as loads:
            await lab.restart()
            checking.under_way(lab.station.wiring)
        assert max(len(call.args[0]) for call in loads.call_args_list) < 100_000
        assert keys.CHARTS.of("old-1", "power").read(lab.reader) == charts


@virtual
async def test_a_void_refits_no_campaign_that_had_left_the_rig_before_it(tmp_path):
    async with bench(tmp_path) as lab:
        for name in "earlier", "later":
            began = lab.world.now()
            await lab.start(campaign(HOLD, name=name, specimens=name, more=POWER))
            await lab.polls(90)
            await lab.commands.abort(name, "tester")
            await lab.polls(60)
        await lab.station.history.void("chamber-1", began + 300, began + 600, "tester", "A fault.")
        refits_due = [
            each["name"] for each in lab.station.status()["campaigns"] if each["refit_due"]
        ]
        assert refits_due == ["later"]
