"""Builds the store of a lab that has worked for years, in about a minute.

Four bays of three chambers each run one life study after another. A real station runs the last
study on emulators, with real refits. The others are copies of its records and saved state, under
their own names, rigs and times. The readings and histories are drawn at random around the set
points. All of it is written by the product's own `Store`.
"""

import asyncio
import hashlib
import json
import math
import re
import shutil
import sqlite3
from contextlib import closing

import numpy as np

from daq.config.lab import load_lab
from daq.config.wiring import wire
from daq.documents.records import AttachmentData
from daq.files.measurements import Measured
from daq.simulation.lockstep import emulated_lab, run_flat_out
from daq.simulation.world import open_world
from daq.station.measuring.intake import Delivery
from daq.station.station import Station
from daq.store import Reader, Store, keys, kinds
from daq.store.database import FILE_NAME
from daq.store.model import Batch, Exposure, File, Reading, Record
from drivers.channels import Quality
from tests.servers import free_port

HOUR = 3600.0
BAYS = 4
CELSIUS = {"hot": 90, "middle": 75, "warm": 60}  # by condition, and by chamber in a bay
TURN_H = 526  # from one study to the next in a bay: 50 turns are three years
POLL_S = HOUR
# The histories of the last study have an hour to a slice, as at any poll up to this one.
FINE_POLL_S = 18.0
PHOTO_BYTES = 100_000
LAST = "T000"  # the study that was really run. The others count back from it
NOT_IN_FORMAT_1 = "    path: auto\n    pass_if: {loss_below: 15 %}\n"
SECONDS_SINCE_1970 = re.compile(r"(?<=[:,\[ ])[12]\d{9}\.\d+")


def write_lab(folder, bays=BAYS):
    chambers = [f"bay{bay}-{name}" for bay in range(bays) for name in CELSIUS]
    lab = {
        "station": "years",
        "timezone": "UTC",
        "web": {"port": 0},
        "instruments": {
            f"{rig}-f4t": {"driver": "watlow-f4t", "address": f"tcp://127.0.0.1:{free_port()}"}
            for rig in chambers
        },
        "rigs": {
            rig: {
                "kind": "chamber",
                "temperature": f"{rig}-f4t.temperature",
                "humidity": f"{rig}-f4t.humidity",
            }
            for rig in chambers
        },
    }
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "lab.yaml").write_text(json.dumps(lab, indent=1))
    return folder / "lab.yaml"


def study_file(name, bay):
    """Three weeks, with 24 specimens and a control, which are measured seven times."""
    conditions = "".join(
        f"  - name: {condition}\n"
        f"    rig: bay{bay}-{condition}\n"
        f"    specimens: [{', '.join(f'{name}-{condition}-{n}' for n in range(1, 9))}]\n"
        "    measure_every: 84 h\n"
        "    steps:\n"
        f"      - hold: {{temperature: {celsius} degC}}\n"
        "        until: 504 h\n"
        for condition, celsius in CELSIUS.items()
    )
    return (
        f"name: {name}\nconditions:\n{conditions}controls: [{name}-control]\n"
        "properties:\n"
        "  reflectance:\n"
        "    stresses: {temperature: arrhenius}\n"
        "    fails_at_loss: 10 %\n"
        "    use: {temperature: 35 degC}\n"
        f"{NOT_IN_FORMAT_1}"
    )


def run_last_study(folder, end):
    """Leaves the store of one bay, whose one turn ends at `end`."""
    run_flat_out(_run_study(load_lab(write_lab(folder, bays=1)), end - TURN_H * HOUR))


async def _run_study(lab, start):
    random, stop = np.random.default_rng(0), asyncio.Event()
    lab = emulated_lab(lab, POLL_S)
    async with open_world(lab, free_ports=True, wall=lambda: start) as world:
        with Store(lab.data) as store:
            station = Station(wire(world.lab), store, world.now)
            running = asyncio.create_task(station.run(stop))
            await asyncio.sleep(POLL_S / 2)
            await station.commands.start(study_file(LAST, 0), "study.yaml", "operator")
            register = station.control.runs[LAST].register
            rates = {
                name: _loss_an_hour(place.condition) * random.lognormal(0, 0.1)
                for name, place in register.places.items()
            }
            for hour in range(TURN_H - 2):
                values = {
                    name: 94 * (1 - rates[name] * hour) + random.normal(0, 0.1)
                    for name in register.round.missing.get("reflectance", ())
                }
                if values:
                    new = [
                        Measured(name, "reflectance", value, "%", None, "", "", {})
                        for name, value in values.items()
                    ]
                    await station.intake.take([Delivery(measured=new)], "operator")
                await asyncio.sleep(POLL_S)
            assert station.control.runs[LAST].is_closed
            assert station.refitter.headlines[LAST]["reflectance"]["life"]
            stop.set()
            await running


def _loss_an_hour(condition):
    """As a share, with an activation energy of 0.6 eV. A control loses nothing."""
    if condition not in CELSIUS:
        return 0.0
    return 2e-4 * math.exp(6963 * (1 / 363.15 - 1 / (CELSIUS[condition] + 273.15)))


def build(folder, last_study, studies, end):
    """Gives the lab file. `last_study` is the folder that `run_last_study` wrote."""
    lab = load_lab(write_lab(folder))
    wiring, original, random = wire(lab), Reader(last_study / "data"), np.random.default_rng(0)
    records, state = original.records(), original.state()
    state = {key: value for key, value in state.items() if LAST in key}
    last_id = keys.LAST_MEASUREMENT.read(original)["last_id"]
    with Store(lab.data) as store:
        store.declare({name: channel.unit for name, channel in wiring.channels.items()})
        for turns_ago in reversed(range(studies // BAYS)):
            for number in reversed(range(BAYS * turns_ago, BAYS * (turns_ago + 1))):
                batch = _copy_of_study(records, state, number, last_id)
                batch.state[f"campaign/T{number:03}"]["number"] = studies - 1 - number
                _add_photos(batch, random)
                store.commit(batch)
            start = end - (turns_ago + 1) * TURN_H * HOUR
            _store_polls(store, wiring, start, random, is_last=turns_ago == 0)
        _store_fine_histories(store, end - TURN_H * HOUR, end, random)
        last = {
            keys.LAST_MEASUREMENT.name: {"last_id": studies * last_id},
            keys.LAST_CYCLE.name: {"time": end},
        }
        store.commit(Batch(state=last))
    return folder / "lab.yaml"


def _copy_of_study(records, state, number, last_id):
    turns_ago, bay = divmod(number, BAYS)
    shift_s = turns_ago * TURN_H * HOUR
    text = json.dumps([records, state]).replace(LAST, f"T{number:03}").replace("bay0", f"bay{bay}")
    text = SECONDS_SINCE_1970.sub(lambda time: repr(float(time[0]) - shift_s), text)
    records, state = json.loads(text)
    batch = Batch(records=[Record(*record) for record in records], state=state)
    for record in kinds.MEASUREMENT.among(batch.records):
        record.data["id"] += number * last_id
    return batch


def _add_photos(batch, random):
    for specimen in kinds.SPECIMEN.among(batch.records):
        content = b"\xff\xd8\xff" + random.bytes(PHOTO_BYTES)
        file = File(hashlib.sha256(content).hexdigest(), f"{specimen.subject}.jpg", content)
        data = AttachmentData(
            name=file.name,
            sha256=file.sha256,
            size_bytes=len(content),
            image_type="image/jpeg",
            caption="As received",
            round=None,
            who="operator",
        )
        batch.files.append(file)
        batch.records.append(specimen._replace(kind=kinds.ATTACHMENT.name, data=data))


def _store_polls(store, wiring, start, random, *, is_last):
    """One turn of every rig, but for the histories that get a finer poll."""
    for times in np.array_split(start + POLL_S * np.arange(1, TURN_H * HOUR / POLL_S + 1), 2):
        batch = Batch()
        for name, rig in wiring.rigs.items():
            stresses = _stresses(name, len(times), random)
            for channel in wiring.channels:
                instrument, _, quantity = channel.partition(".")
                if instrument in rig.instruments:
                    values = stresses.get(quantity, [0.0] * len(times))
                    batch.readings += [
                        Reading(channel, time, value, Quality.GOOD)
                        for time, value in zip(times.tolist(), values, strict=True)
                    ]
            if not (is_last and name.startswith("bay0")):
                batch.exposure += _history(name, times, POLL_S, stresses)
        store.commit(batch)
        for _ in range(2):
            store.maintain(times[-1])


def _store_fine_histories(store, start, end, random):
    for hour in np.arange(start, end, HOUR):
        times, batch = hour + FINE_POLL_S * np.arange(1, HOUR / FINE_POLL_S + 1), Batch()
        for rig in (f"bay0-{name}" for name in CELSIUS):
            batch.exposure += _history(rig, times, FINE_POLL_S, _stresses(rig, len(times), random))
        store.commit(batch)
        store.maintain(times[-1])


def _stresses(rig, count, random):
    levels = {"temperature": CELSIUS[rig.partition("-")[2]], "humidity": 10}
    return {name: random.normal(x, 0.1, count).round(2).tolist() for name, x in levels.items()}


def _history(rig, times, poll_s, stresses):
    return [
        Exposure(rig, "", time, poll_s, dict(zip(stresses, levels, strict=True)))
        for time, *levels in zip(times.tolist(), *stresses.values(), strict=True)
    ]


def copy_in_format_1(lab_file, folder):
    """The same lab as release 0.1.0 would have stored it. Gives the copy's lab file.

    The photos stay among its files, so that it has the same size.
    """
    shutil.copytree(lab_file.parent, folder)
    reader = Reader(lab_file.parent / "data")
    with closing(sqlite3.connect(folder / "data" / FILE_NAME)) as db:
        with db:
            change = json.dumps(NOT_IN_FORMAT_1).strip('"'), "campaign/*"
            db.execute("UPDATE state SET data = replace(data, ?, '') WHERE key GLOB ?", change)
            for name, progress in keys.PROGRESS.read_all(reader).items():
                for condition in CELSIUS:
                    _insert_old_exposure(db, name, condition, reader.exposure(name, condition))
                saved = keys.PROGRESS.of(name).encode(progress)
                old_keys = "phase", "progress", "exposers", "answered", "to_pull"
                saved["groups"] = [{key: each[key] for key in old_keys} for each in saved["groups"]]
                change = json.dumps(saved), keys.PROGRESS.of(name).name
                db.execute("UPDATE state SET data = ? WHERE key = ?", change)
        db.executescript(
            """UPDATE state SET data = json_remove(data, '$.stresses') WHERE key GLOB 'campaign/*';
            DELETE FROM records WHERE kind IN ('placement', 'attachment');
            DROP TABLE histories; DROP TABLE recent_history; DROP TABLE slices;
            PRAGMA user_version = 1"""
        )
    return folder / "lab.yaml"


def _insert_old_exposure(db, campaign, condition, history):
    values = campaign, condition, json.dumps(list(history.stresses))
    number = db.execute("INSERT INTO conditions VALUES (NULL, ?, ?, ?)", values).lastrowid
    times = history.start, history.end, history.duration
    columns = [[len(history)], *times, *history.stresses.values(), history.turns.ravel()]
    data = np.concatenate(columns).astype("<f8").tobytes()
    db.execute("INSERT INTO exposure VALUES (NULL, ?, ?)", (number, data))
