"""A story's lab and campaigns, which its scenes may still rewrite."""

import random

from tests.system.faults.labs import SHAPES
from tests.system.faults.story import (
    Event,
    Plan,
)

PEOPLE = ("operator-1", "operator-2")
_ROTA = [*SHAPES, "gas", "gas", "uaws", "bias"]
POLLS = 60
_MINUTE_S = 60  # At this poll, the default `frozen_after` fits into a story.
_QUICK_S, _SLOW_S = 10, 900  # At the slow poll, a story runs from noon through the night.


class Draft:
    """The random choices of one story."""

    def __init__(self, seed, shape_name):
        self.seed, self.random = seed, random.Random(seed)
        self.pick = self.random.choice
        self.name = shape_name or _ROTA[seed % len(_ROTA)]
        self.poll_s = _SLOW_S if self.random.random() < 0.2 else _QUICK_S
        if self.name == "damp_heat" and self.random.random() < 0.5:
            self.poll_s = _MINUTE_S
        self.shape = SHAPES[self.name](self.poll_s)
        rigs = [*self.shape.rigs, *self.random.sample(self.shape.rigs, self.pick([0, 0, 1]))]
        self.usual_hold = None
        if any(rig.is_shared for rig in rigs):  # Tests can share only what they all want.
            self.usual_hold = self.hold(rigs[0])
            rigs += [self.shape.rigs[-1]] * (3 - len(rigs))
        self.plans = [Plan(f"c{n}", rig.name, self._steps(rig)) for n, rig in enumerate(rigs, 1)]
        self.starts = {plan.name: self.pick([1, 1, 1, 1, 6, 18]) for plan in self.plans}

    def _steps(self, rig):
        kinds = ["hold", "hold", "timed", "timed", "wait", "wait", "pull"]
        if rig.having("meter"):
            kinds += 4 * ["measure"]
        if not (rig.having("concentration") or rig.is_watched or self.name == "shared"):
            kinds += ["ramp", "cycle"]
        chosen = [
            self.pick(["hold", "hold", "hold", *kinds]),
            self.pick(kinds),
            "hold",
        ]
        if rig.having("meter") and self.random.random() < 0.4:
            chosen[:2] = "measure", "hold"
        if chosen[0] == chosen[1] == "pull":
            chosen[1] = "wait"
        steps = [self.step(rig, kind) for kind in chosen]
        if self.shape.has_moves and self.random.random() < 0.6:
            steps.insert(self.pick([1, 2]), {"move_to": self.other_than(rig)})
        return steps

    def other_than(self, rig):
        return next(other.name for other in self.shape.rigs if other is not rig)

    def hold(self, rig):
        if self.usual_hold and self.random.random() < 0.95:
            return dict(self.usual_hold)
        return {
            stress: self.pick(levels)
            for stress, levels in rig.levels.items()
            if stress in ("temperature", "concentration") or self.random.random() < 0.85
        }

    def step(self, rig, kind):
        hold = self.hold(rig)
        until, rate = self.span(self.pick([4, 10, 25, 45])), f"{120 / self.poll_s} K/min"
        waits_at = [{}, {"at": {"temperature": "30 degC"}}] if len(rig.zones) == 1 else [{}]
        return {
            "hold": {"hold": hold, "until": until},
            "timed": {"hold": hold, "until": self.span(8), "timeout": self.span(20)},
            "wait": {"wait": "Look at the specimens"} | self.pick(waits_at),
            "pull": {"pull": 1},
            "measure": {"measure": self.pick(["power", "power", ["power", "gloss"]])},
            "ramp": {"ramp": {"temperature": "42 degC"}, "rate": rate},
            "cycle": {
                "cycle": {"temperature": ["24 degC", "32 degC"]},
                "rate": rate,
                "dwell": self.span(2),
                "until": "1 cycles",
            },
        }[kind]

    def begin_with(self, rig, *kinds, at=1):
        """Rewrites the opening of the rig's first campaign, for a scene that needs it."""
        plan = self.plan_of(rig)
        plan.steps[: len(kinds)] = [self.step(rig, kind) for kind in kinds]
        self.starts[plan.name] = at
        return plan.name

    def under_load(self, rig):
        """Makes the rig's first campaign apply every stress from the start. Gives the deeds."""
        plan = self.plan_of(rig)
        hold = {stress: self.pick(levels) for stress, levels in rig.levels.items()}
        plan.steps[0], self.starts[plan.name] = {"hold": hold, "until": self.span(45)}, 1
        return [self.deed(2, "attend")]

    def plan_of(self, rig):
        return next(plan for plan in self.plans if plan.rig == rig.name)

    def span(self, polls):
        return f"{polls * self.poll_s} s"

    def lasts(self):
        return self.pick([1, 2, 3, 6, 9, 14, 30, POLLS])

    def deed(self, at, what, on="", value=None):
        return Event(at, what, on, value, who=self.pick(PEOPLE))

    def answered(self, fault):
        """With an acknowledgement that comes too early, in time, both or never."""
        times = [fault.at + 3, fault.at + fault.lasts + self.pick([2, 6, 12])]
        return [fault, *(self.deed(at, "ack") for at in times if self.random.random() < 0.5)]
