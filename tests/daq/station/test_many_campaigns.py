"""Campaigns that are over cost a running station nothing."""

import cProfile

from tests.daq.station.bench import POWER, bench, campaign, virtual

HOLD = "hold: {temperature: 25 degC}, until: 100 h"


def calls_made_by(action):
    with cProfile.Profile() as profile:
        action()
    return sum(entry.callcount for entry in profile.getstats())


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
