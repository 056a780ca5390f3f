"""All that the witness may know of a run: the emulators' truth, and what people were told."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from tests.system.faults.files import RENAMED
from tests.system.faults.shape import Output, Shape
from tests.system.faults.story import COMMIT_POLLS, Event, Story, stresses_of

WARY_S = 300


class Deed(NamedTuple):
    """A command that was given, and its reply."""

    event: Event
    took_effect: bool
    reply: Any


class Onset(NamedTuple):
    """The instant at which an output came on, after poll `at`."""

    at: int
    instant: float  # in polls
    output: Output
    beside: set[Output]  # all that was on then
    safe_rigs: list[str]  # said to be safe to open at that instant; asked only for a meter


@dataclass
class Moment:
    """The lab shortly after one poll, and before the events that follow that poll."""

    at: int
    time: float
    life: str
    faults: list[Event]
    truth: dict[str, float]
    truth_at_poll: dict[str, float]  # before the station acted on it
    shown: dict[str, float | None]  # by the sensors
    on: set[Output]
    came_on: set[Output]  # since the moment before, however briefly
    watchdog_trips: int
    status: dict | None  # None unless the station is up
    writes: list[bytes]  # so far, to a lab that is only watched

    def has(self, *kinds, on=None):
        """Whether such a fault is in force: anywhere, or on one channel or instrument."""
        return any(f.what in kinds and on in (None, f.on, f.instrument) for f in self.faults)

    def told(self, rig):
        rigs = self.status["rigs"] if self.status else []
        return next((each for each in rigs if _is_named(rig, each["name"])), {})

    def tasks(self, rig):
        tasks = self.status["tasks"] if self.status else []
        leaves = f" from {rig.name}"  # A move is a task in both rigs.
        return [task for task in tasks if _is_named(rig, task["rig"]) or leaves in task["text"]]

    def calls_in(self, rig):
        """The tasks that send a person into the rig, without telling them to stop it first."""
        return [
            task
            for task in self.tasks(rig)
            if (task["is_waited_for"] and task["kind"] != "set")
            or (task["id"].startswith("unload/") and " First " not in task["text"])
        ]

    @property
    def alarms(self):
        return self.status["alarms"] if self.status else []

    def campaign(self, plan):
        campaigns = self.status["campaigns"] if self.status else []
        return next((each for each in campaigns if each["name"] == plan.name), None)


@dataclass(repr=False)  # asyncio's runner would spell all of it out, twice in each story
class Trace:
    """The record of one run. `moments[n]` is of poll n."""

    story: Story
    shape: Shape
    moments: list[Moment] = field(default_factory=list)
    deeds: list[Deed] = field(default_factory=list)
    onsets: list[Onset] = field(default_factory=list)
    outages: list[Event] = field(default_factory=list)  # those that came about, as they did
    crashes: list[str] = field(default_factory=list)
    promised: Counter = field(default_factory=Counter)  # readings
    stored: Counter = field(default_factory=Counter)
    exposure: dict = field(default_factory=dict)  # by campaign and zone

    def last(self, count, at):
        """The moments up to and including poll `at`."""
        return self.moments[max(at - count + 1, 0) : at + 1]

    def throughout(self, count, at, test):
        return at >= count - 1 and all(map(test, self.last(count, at)))

    def is_up(self, count, at):
        return self.throughout(count, at, lambda moment: moment.status) and not any(
            at - count < outage.at < at for outage in self.outages
        )

    def is_quiet(self, count, at):
        """The station has been up for so many polls, with no fault."""
        return self.is_up(count, at) and not any(each.faults for each in self.last(count, at))

    def is_settling(self, kind, at):
        """Such a fault was in force so lately that the station may still be wary of its input."""
        return any(each.has(kind) for each in self.last(WARY_S // self.story.poll_s + 4, at))

    def done(self, first, last, *kinds):
        """The commands that took effect after any of these polls."""
        return [
            deed.event
            for deed in self.deeds
            if deed.took_effect
            and first <= deed.event.at <= last
            and (not kinds or deed.event.what in kinds)
        ]

    def forgets(self, first, last):
        """Whether an outage that began in this span may have lost what the station knew."""
        is_restored = any(o.on == "restore" and first <= o.at <= last for o in self.outages)
        return is_restored or self.ends_on_a_full_disk(first, last)

    def ends_on_a_full_disk(self, first, last):
        """Whether an outage began in this span with something that could not be stored."""
        return any(
            each.has("fill disk")
            for outage in self.outages
            if first <= outage.at <= last
            for each in self.last(COMMIT_POLLS + 3, outage.at + 1)
        )

    def plans(self, rig):
        """Those that may come to this rig."""
        return [plan for plan in self.story.plans if plan.rig == rig.name or self.shape.has_moves]

    def step_of(self, plan, rig, moment):
        """The step that this campaign is said to be running there, or None."""
        campaign = moment.campaign(plan)
        if campaign and campaign["state"] == "running":
            condition = campaign["conditions"][0]
            if condition["phase"] in ("running", "measuring") and _is_named(rig, condition["rig"]):
                return plan.step(condition["step"])
        return None

    def steps(self, rig, moment):
        return list(filter(None, (self.step_of(plan, rig, moment) for plan in self.plans(rig))))

    def step(self, rig, moment):
        """Of several, the first that sets something."""
        return max(self.steps(rig, moment), key=lambda step: bool(stresses_of(step)), default=None)

    def asks_for(self, rig, role, moment):
        if role == "arc":  # It is on whenever its rig works.
            return any("hold" in step for step in self.steps(rig, moment))
        return any(
            "measure" in step if role in ("meter", "relay") else role in stresses_of(step)
            for step in self.steps(rig, moment)
        )


def _is_named(rig, name):
    return name.removesuffix(RENAMED) == rig.name
