"""Heavy specimens take their temperature with them into their next rig."""

import math

import pytest

from tests.daq.station.bench import campaign, virtual
from tests.daq.station.jobs import HOT, LAB, WARM, WHO, confirm, lab_with
from tests.daq.station.mishaps import (
    rig,
)


@pytest.mark.parametrize("where", ["control", "moved"])
@virtual
async def test_hot_specimens_stay_hot_in_their_next_rig(tmp_path, where):
    text = LAB.replace("second.temperature}", "second.temperature, specimen_lag: 10 min}")
    async with lab_with(tmp_path, "specimen_lag: 10 min", text=text) as lab:
        name, state = "chamber-1", {"c": 23.0, "at": lab.world.now()}

        def follow():
            seconds, state["at"] = lab.world.now() - state["at"], lab.world.now()
            air = lab.world.truth(name)["temperature"]
            state["c"] += (1 - math.exp(-seconds / 600)) * (air - state["c"])

        lab.world.observers.append(follow)
        move = ("move_to: spare",) if where == "moved" else ()
        await lab.start(campaign(HOT % "30 min", *move, WARM % "9 h"))
        await lab.until(lambda: lab.condition["counted_s"] > 1780)
        await lab.polls(3)
        if move:
            await confirm(lab, "move/")
            name = "spare"
        await lab.commands.pause("test", WHO)
        await lab.until(lambda: rig(lab, name)["is_safe_to_open"], 3600)
        assert state["c"] < 51


@pytest.mark.parametrize("where", ["control", "moved"])
@virtual
async def test_no_dew_on_cold_specimens_in_their_next_rig(tmp_path, where):
    text = LAB.replace("second.temperature}", "second.temperature, specimen_lag: 10 min}")
    keys = "specimen_lag: 10 min", "humidity: oven.humidity"
    async with lab_with(tmp_path, *keys, text=text) as lab:
        name = "spare" if where == "moved" else "chamber-1"
        state, wet = {"c": 23.0, "at": lab.world.now()}, []

        def follow():
            seconds, state["at"] = lab.world.now() - state["at"], lab.world.now()
            air = lab.world.truth(name)["temperature"]
            state["c"] += (1 - math.exp(-seconds / 600)) * (air - state["c"])

        lab.world.observers.append(follow)
        move = ("move_to: chamber-1",) if where == "moved" else ()
        cold = "hold: {temperature: -20 degC}, until: 30 min"
        damp = "hold: {temperature: 30 degC, humidity: 85 %}, until: 9 h"
        await lab.start(campaign(cold, *move, damp, rig=name))
        await lab.until(lambda: lab.condition["counted_s"] > 1780)
        await lab.polls(3)
        if move:
            await confirm(lab, "move/")
            name = "chamber-1"
        for _ in range(90):
            await lab.polls()
            air = lab.world.truth(name)
            if air["humidity"] > 80 and state["c"] < air["temperature"] - 10:
                wet.append((air["temperature"], air["humidity"], state["c"]))
        assert not wet, (len(wet), wet[0])
