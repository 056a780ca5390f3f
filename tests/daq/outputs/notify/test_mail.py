"""A service, a mail server, and the people who depend on the two."""

import asyncio
import re
import signal
import time

import pytest

from daq.examples import example_files
from daq.station.alarms.condition import AlarmCondition
from daq.station.control.instrument import InstrumentPoller
from daq.store.backup import backup, restore
from tests.daq.station.bench import campaign
from tests.daq.test_service import CAMPAIGN, service
from tests.daq.web.running import wait_for
from tests.servers import free_port, running, until

NOTIFY = "notify: {urls: {env: MAIL}, gather: 0 s, all_clear_after: 0.5 s%s}\n"
PING = ", ping: {env: PING}, ping_every: 0.1 s"


@pytest.fixture(autouse=True)
def quick_looks(monkeypatch):
    for module in ("route", "notifier"):
        monkeypatch.setattr(f"daq.outputs.notify.{module}.LOOK_S", 0.05)
    monkeypatch.setattr("daq.outputs.notify.route._FIRST_WAIT_S", 0.2)


def troubles_of(station):
    """Each name that is put in the set is a warning, for as long as it is there."""
    names = set()
    station.control.alarm_sources.append(
        lambda: [AlarmCondition(name, "warning", f"The {name} is bad.") for name in names]
    )
    return names


def mails_about(mail, name, words):
    return [(subject, text) for subject, text in mail.to(name) if words in subject]


async def test_a_mail_is_enough_to_decide_and_an_all_clear_follows(tmp_path, mail, monkeypatch):
    monkeypatch.setenv("MAIL", mail.url("ann"))
    more = NOTIFY % ", link: 'https://lab.example'"
    async with service(tmp_path, more) as (station, world):
        await station.commands.start(CAMPAIGN, "campaign.yaml", "tester")
        await until(lambda: world.output("oven.running"))
        world.emulators["oven"].physics.temperature = 168
        [(subject, text), *_] = await until(lambda: mails_about(mail, "ann", "tripped"))
        [key] = [key for key in station.control.alarms.open if key.startswith("trip/")]
        assert subject.startswith("sunsoak optics-lab: critical: chamber-1 tripped: oven.temp")
        assert re.search(r"Now: oven.temperature reads 16\d\S* °C", text)
        for words in (
            f"Alarm key: {key}",
            "Rig chamber-1 is tripped. It is not safe to open",
            "Campaign test is running.",
            "time does not count",
            "https://lab.example",
        ):
            assert words in text

        world.emulators["oven"].physics.temperature = 30
        await until(lambda: "That is over" in station.control.alarms.open[key]["message"])
        await station.commands.acknowledge(key, "ann")
        [(subject, text)] = await until(lambda: mails_about(mail, "ann", "all clear"))
    assert "chamber-1 tripped" in subject and "Acknowledged by ann." in text
    assert "Rig chamber-1 is running" in text
    assert "That is over" not in subject + text and "starts again" not in subject + text


async def test_a_trip_names_a_change_from_outside_and_a_persons_reason(tmp_path, mail, monkeypatch):
    monkeypatch.setenv("MAIL", mail.url("ann"))
    async with service(tmp_path, NOTIFY % "") as (station, world):
        await station.commands.start(CAMPAIGN, "campaign.yaml", "tester")
        await until(lambda: world.output("oven.running"))
        station.journal.event("changed outside", "Of another rig.", subject="lamp")
        station.journal.event(
            "changed outside", "Long ago.", subject="oven", time=time.time() - 9e3
        )
        await asyncio.sleep(0.5)  # so that what the station wrote has been read back
        async with station.control.instruments["oven"].borrowed() as driver:
            await driver.write("temperature_setpoint", 130)
        await until(lambda: "to 130" in str(station.reader.records(["event"])))
        await station.commands.make_safe(None, "bo", "it smells burnt")
        [(_, text), *_] = await until(lambda: mails_about(mail, "ann", "tripped"))
    assert re.search(r"Before that, .*setpoint went from \S+ to 130, and not by this station", text)
    assert "Reason given: it smells burnt" in text
    assert "another rig" not in text and "Long ago" not in text


async def test_a_late_mail_has_the_present_words(tmp_path, mail, monkeypatch):
    monkeypatch.setenv("MAIL", mail.url("ann", "bob"))
    mail.dead.update(["ann", "bob"])
    async with service(tmp_path, NOTIFY % "") as (station, _):
        alarms = station.control.alarms
        alarms.notice(AlarmCondition("pump", "warning", "It failed once."))
        await until(lambda: str(alarms.open).count("Nobody is being told") == 2)
        alarms.reword("pump", "It failed twice.")
        mail.dead.remove("ann")
        await until(lambda: "bob@lab.example" in str(mail.to("ann")))
    assert "It failed twice." in mail.to("ann")[0][1]
    assert "once" not in str(mail.to("ann")) and "Nobody" not in str(mail.to("ann"))


@pytest.mark.parametrize(("delay_s", "has_readings"), [(0, True), (0.7, True), (3600, False)])
async def test_the_first_mail_waits_for_readings_but_not_for_long(
    tmp_path, mail, broker, monkeypatch, delay_s, has_readings
):
    async def slow_read(instrument):
        if not instrument.was_polled:
            await asyncio.sleep(delay_s)
        await read(instrument)

    monkeypatch.setenv("MAIL", mail.url("ann"))
    with monkeypatch.context() as crash:
        crash.setattr("daq.station.unclean_stops.note_clean_stop", lambda *_: None)
        async with service(tmp_path, "") as (station, _):
            await station.commands.start(CAMPAIGN, "campaign.yaml", "tester")
    read = InstrumentPoller._read
    monkeypatch.setattr(InstrumentPoller, "_read", slow_read)
    monkeypatch.setattr("daq.station.control.loop._SETTLE_S", 0.1)
    mqtt = f"mqtt: {{host: 127.0.0.1, port: {broker.port}}}"  # for it, a snapshot is taken early
    async with service(tmp_path, NOTIFY % "" + mqtt) as (station, _):
        [(_, text), *_] = await until(lambda: mails_about(mail, "ann", "did not stop cleanly"))
    assert ("temperature unknown" not in text) == has_readings
    assert "It is not safe to open" in text


async def test_an_all_clear_outlasts_a_restart_and_owns_up_to_the_rest(tmp_path, mail, monkeypatch):
    monkeypatch.setenv("MAIL", mail.url("ann"))
    async with service(tmp_path, NOTIFY % "") as (station, _):
        troubles_of(station).update(["pump", "fan"])
        await until(lambda: mail.to("ann"))
    async with service(tmp_path, NOTIFY % "") as (station, _):
        troubles_of(station).add("fan")  # which the first cycle has cleared for a moment
        [(subject, text)] = await until(lambda: mails_about(mail, "ann", "over"))
    assert subject == "sunsoak optics-lab: over, but not all is clear: The pump is bad."
    assert "Also open: fan" in text


async def test_a_dead_mailbox_troubles_no_other(tmp_path, mail, monkeypatch):
    monkeypatch.setenv("MAIL", mail.url("ann", "bob") + "&cc=cy@lab.example")
    mail.dead.add("bob")
    async with service(tmp_path, NOTIFY % "") as (station, _):
        troubles = troubles_of(station)
        troubles.add("pump")
        await until(lambda: mails_about(mail, "ann", "recipient 2 of notify URL 1"))
        assert "refuses the mailbox, with 550." in mail.to("ann")[-1][1]
        troubles.clear()
        await until(lambda: mails_about(mail, "ann", "over"))
        mail.dead.clear()
        troubles.add("fan")
        await until(lambda: mails_about(mail, "bob", "fan") and mails_about(mail, "cy", "fan"))
    for name in "ann", "cy":
        assert len(mails_about(mail, name, "warning: The pump")) == 1
    assert not any("pump" in text for _, text in mail.to("bob"))
    assert "came and went meanwhile: 1." in mail.to("bob")[0][1]


async def test_a_new_alarm_does_not_wait_for_the_next_retry(tmp_path, mail, monkeypatch):
    monkeypatch.setenv("MAIL", mail.url("ann"))
    monkeypatch.setattr("daq.outputs.notify.route._FIRST_WAIT_S", 3600)
    mail.stop()
    async with service(tmp_path, NOTIFY % "") as (station, _):
        troubles = troubles_of(station)
        troubles.add("pump")
        await until(lambda: "notify/1" in station.control.alarms.open)
        mail.start()
        troubles.add("fan")
        [(_, text)] = await until(lambda: mail.to("ann"))
    assert "The pump is bad" in text and "The fan is bad" in text


@pytest.mark.parametrize(
    ("fault", "cause"), [("down", "connection refused"), ("password", "or the password, with 535")]
)
async def test_when_nobody_can_be_told_the_ping_stops_and_the_log_says_why(
    tmp_path, mail, phone, monkeypatch, caplog, fault, cause
):
    async def no_ping_comes(station):
        alarm = await until(lambda: station.control.alarms.open.get("notify/1"))
        assert cause in alarm["message"] and "Nobody is being told" in alarm["message"]
        await asyncio.sleep(0.2)
        pings = phone.pings
        await asyncio.sleep(0.5)
        assert phone.pings == pings
        return pings

    caplog.set_level("DEBUG")
    monkeypatch.setenv("MAIL", mail.url("ann"))
    if fault == "down":
        mail.stop()
    else:
        mail.PASSWORD = "a new one"
    async with service(tmp_path, NOTIFY % f", severity: critical{PING}") as (station, _):
        await until(lambda: phone.pings)
        await station.commands.make_safe(None, "tester")
        pings = await no_ping_comes(station)
    async with service(tmp_path, NOTIFY % f", severity: critical{PING}") as (station, _):
        assert await no_ping_comes(station) == pings
        mail.stop()
        mail.PASSWORD = "hush-hush"
        mail.start()
        await until(lambda: phone.pings > pings and mails_about(mail, "ann", "made it safe"))
    assert re.search(f"No message gets to notify URL 1 .*{cause}", caplog.text)
    stored = b"".join(path.read_bytes() for path in (tmp_path / "data").glob("sunsoak.db*"))
    for secret in "hush-hush", "ann@":
        assert secret not in caplog.text + str(mail.to("ann")) and secret.encode() not in stored


async def test_the_ping_goes_on_while_one_route_works(tmp_path, mail, phone, monkeypatch):
    monkeypatch.setenv("MAIL", mail.url("ann"))
    phone.is_on = False
    more = (NOTIFY % PING).replace("{env: MAIL}", "[{env: MAIL}, {env: PHONE}]")
    async with service(tmp_path, more) as (station, _):
        troubles_of(station).add("pump")
        await until(lambda: "notify URL 2 (JSON): the server answers 503." in str(mail.to("ann")))
        pings = phone.pings
        await until(lambda: phone.pings > pings + 2)


async def test_a_backup_that_is_restored_is_no_crash(tmp_path):
    async with service(tmp_path, "") as (station, _):
        await station.commands.start(CAMPAIGN, "campaign.yaml", "tester")
        backup(tmp_path / "data", tmp_path / "backup.db")
    (tmp_path / "data").rename(tmp_path / "old")
    restore(tmp_path / "backup.db", tmp_path / "data")
    async with service(tmp_path, "") as (station, _):
        assert "store restored" in station.control.alarms.open
        assert "unclean stop" not in station.control.alarms.open


@pytest.mark.skipif(not hasattr(signal, "SIGKILL"), reason="it sends SIGKILL and SIGTERM")
async def test_a_kill_in_mid_test_is_told_and_a_crash_loop_is_critical(
    tmp_path, mail, phone, monkeypatch, sunsoak
):
    def serve(then, ending=signal.SIGKILL):
        with running("serve", "is at") as process:
            then()
            assert sunsoak("note", "All before this is stored.").code == 0
            alarms = sunsoak("status", "--json").json["alarms"]
            process.send_signal(ending)
            process.wait()
        return [alarm["message"] for alarm in alarms if alarm["key"] == "unclean stop"]

    def mail_comes(words):
        return lambda: wait_for(lambda: mails_about(mail, "ann", words))

    def story():
        assert not serve(lambda: None)
        assert not serve(lambda: sunsoak("start", "campaign.yaml"), signal.SIGTERM)  # it was idle
        assert not serve(lambda: None)
        serve(mail_comes("warning: The service did not stop cleanly"))
        serve(lambda: None)
        time.sleep(0.2)  # for a ping that was on its way
        pings = phone.pings
        serve(mail_comes("critical: The service keeps crashing"))
        assert "4 times" in serve(lambda: None, signal.SIGTERM)[0]
        assert not mails_about(mail, "ann", "4 times")
        assert phone.pings == pings > 0

    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MAIL", mail.url("ann"))
    lab = example_files("damp-heat")["lab.yaml"].replace("8750", "0")
    notify = "notify: {urls: {env: MAIL}, gather: 1 h, ping: {env: PING}}"
    (tmp_path / "lab.yaml").write_text(lab.replace("15020", str(free_port())) + notify)
    (tmp_path / "campaign.yaml").write_text(campaign("hold: {temperature: 30 degC}, until: 9 h"))
    with running("simulate", "Ready"):
        await asyncio.to_thread(story)
    [(_, text), *_] = mails_about(mail, "ann", "did not stop cleanly")
    assert "It is back after" in text and "Campaign test is running" in text
    assert re.search(r"http://127.0.0.1:\d+ \(on the station's own computer\)", text)
