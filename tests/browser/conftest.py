"""A real Chromium, looking at a real `sunsoak serve` whose instruments are emulated."""

import asyncio
import re
import sys
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager

import httpx
import pytest
from playwright.sync_api import expect, sync_playwright

from daq.config.lab import load_lab
from daq.simulation.world import open_world
from daq.web.access.accounts import Accounts
from daq.web.access.local import read_contact
from tests.daq.web.running import wait_for
from tests.servers import Server, free_port

PASSWORD = "correct horse battery"
PATIENCE_MS = 120_000  # a refit on a loaded machine
OFF_THE_NETWORK = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost",
]
UNUSED_FEATURES = [
    # Each new window would load its own address bar as web pages, which takes over a second.
    "InitialWebUI",
    "SpareRendererForSitePerProcess",
    "WebUIOmniboxAimPopup",
    "WebUIOmniboxPopup",
    "WebUIReloadButton",
    # Chromium heeds only the last such list, so these repeat the one that playwright gives it.
    "AimEnabled",
    "AvoidUnnecessaryBeforeUnloadCheckSync",
    "DestroyProfileOnBrowserClose",
    "HttpsFirstBalancedModeAutoEnable",
    "HttpsUpgrades",
    "LensOverlay",
    "MediaRouter",
    "NetworkTimeServiceQuerying",
    "OptimizationHints",
    "PaintHolding",
    "PreconnectToSearch",
]


def on_free_ports(lab_file, world):
    """Points a lab file at its emulators, and gives the port that its page will have."""
    port = free_port()
    text = lab_file.read_text("utf-8").replace("port: 8750", f"port: {port}")
    for name, instrument in load_lab(lab_file).instruments.items():
        text = text.replace(instrument.address, world.lab.instruments[name].address)
    lab_file.write_text(text, "utf-8")
    return port


class Station:
    """Its accounts are named after their roles."""

    def __init__(self, lab_file, world):
        self.world, self.port = world, on_free_ports(lab_file, world)
        world.lab.data.mkdir(exist_ok=True)
        for role in ("viewer", "operator", "admin"):
            Accounts(world.lab.data).add_user(role, role, PASSWORD, "test")
        self.url = f"http://127.0.0.1:{self.port}/"
        self.service = Server([sys.executable, "-m", "daq", "serve"], lab_file.parent, self.port)

    def force(self, channel, value):
        self.world.loop.call_soon_threadsafe(self.world.force, channel, value)


@contextmanager
def emulating(lab_file):
    ready = Future()

    async def emulate():
        stop = asyncio.Event()
        async with open_world(load_lab(lab_file), free_ports=True, speed=200) as world:
            ready.set_result((world, stop))
            await stop.wait()

    with ThreadPoolExecutor(1) as thread:
        running = thread.submit(asyncio.run, emulate())
        running.add_done_callback(
            lambda done: ready.done() or ready.set_exception(done.exception())
        )
        world, stop = ready.result()
        try:
            yield world
        finally:
            world.loop.call_soon_threadsafe(stop.set)
    running.result()


@contextmanager
def serving(lab_file):
    with emulating(lab_file) as world:
        station = Station(lab_file, world)
        with station.service:
            wait_for(lambda: read_contact(world.lab.data))  # It listens before it says where.
            # It answers before its first cycle too, but refuses commands until then.
            wait_for(lambda: httpx.get(f"{station.url}health", trust_env=False).is_success)
            yield station


@pytest.fixture(scope="module")
def browser(program):
    # Not for the session: playwright keeps an event loop running, which async tests cannot share.
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(
            executable_path=program("chromium"),
            args=[*OFF_THE_NETWORK, f"--disable-features={','.join(UNUSED_FEATURES)}"],
        )
        yield chromium
        chromium.close()


class Visit:
    """One tab, and all that went wrong in it."""

    def __init__(self, context, station):
        self.page, self.station, self.errors, self.requests = context.new_page(), station, [], []
        context.set_default_timeout(PATIENCE_MS)
        context.on("request", lambda request: self.requests.append(request.url))
        context.on("weberror", lambda error: self.errors.append(error.error.stack))
        context.on("dialog", lambda alert: (self.errors.append(alert.message), alert.dismiss()))
        context.on("console", lambda line: line.type == "error" and self.errors.append(line.text))
        self.dialog, self.main = self.page.get_by_role("dialog"), self.page.get_by_role("main")

    def sign_in(self, role, password=PASSWORD):
        self.page.goto(self.station.url)
        self.page.get_by_label("Name").fill(role)
        self.page.get_by_label("Password").fill(password)
        self.page.keyboard.press("Enter")

    def go(self, name):
        self.page.get_by_role("navigation").get_by_role("link", name=name).first.click()

    def press(self, name, within=None):
        (within or self.page).get_by_role("button", name=name, exact=True).first.click()

    def answer(self, button, **fields):
        for label, text in fields.items():
            self.dialog.get_by_label(label).fill(text)
        self.press(button, self.dialog)
        expect(self.dialog).to_have_count(0)

    def settle(self):
        self.page.wait_for_selector("h1")
        self.page.evaluate("new Promise(requestAnimationFrame)")
        expect(self.page.locator(".loading, .plot:empty")).to_have_count(0)
        assert not re.findall(r"undefined|NaN|\bnull\b|\[object", self.main.inner_text())

    def excuse(self, *phrases):
        """Chromium itself logs each request that is refused or not answered."""
        self.errors[:] = [e for e in self.errors if not any(p in e for p in phrases)]


@pytest.fixture
def visit(browser, station):
    """Fails on any error in the console, and on any request that leaves the station."""
    place = {"locale": "de-DE", "timezone_id": "Asia/Tokyo"}
    # A gliding progress bar would have the page painted sixty times a second.
    with browser.new_context(reduced_motion="reduce", **place) as context:
        made = Visit(context, station)
        yield made
    assert made.errors == []
    assert [
        url for url in made.requests if not url.removeprefix("blob:").startswith(station.url)
    ] == []
