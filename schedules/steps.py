"""The kinds of step, and the set points that each asks for as its time counts up."""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Annotated, Any, NamedTuple, Self

from pydantic import Discriminator, Field, Tag, model_validator

from schedules.fields import Location, Name, Section, one_or_many
from schedules.levels import Bands, Stresses, Swing, optional_section
from schedules.moisture import BOILING_C, FREEZING_C, humidity_at
from schedules.units import Celsius, Delay, Duration, Rate, show, show_duration
from schedules.until import Tally, Until

_SATURATED_PCT = 95.0  # no chamber controls nearer to the dew point than this
_MOST_STEPS_UNTIL = 4000  # of a repeat that gives no count


class _Step(Section):
    """The keys that every kind of step has."""

    within: Bands = optional_section()
    """Time counts only inside these bands."""
    timeout: Duration | None = None
    """Move on after this long, counted or not, with a warning."""
    allow_condensation: bool = False


class Hold(_Step):
    """A step that keeps its stresses steady."""

    hold: Stresses
    until: Until

    def setpoints(self, counted_s: float, origin: Mapping[str, float]) -> dict[str, float]:
        return self.hold.given()

    def __str__(self) -> str:
        return f"hold {str(self.hold) or 'with all off'} until {self.until}"


class Ramp(_Step):
    """A step that moves its stresses evenly to new levels."""

    ramp: Stresses
    """Where it ends. Each stress starts from where the step before left it."""
    rate: Rate | None = None
    """Of the temperature; the other stresses arrive with it."""
    over: Duration | None = None

    @model_validator(mode="after")
    def _has_a_pace(self) -> Self:
        if (self.rate is None) == (self.over is None):
            raise ValueError("A ramp needs either rate (like 2 K/min) or over (like 1 h).")
        if self.rate and "temperature" not in self.ramp.given():
            raise ValueError("A rate is for temperature. Name one, or use over.")
        return self

    def duration_s(self, origin: Mapping[str, float]) -> float:
        if self.over:
            return self.over
        assert self.rate
        start, end = origin.get("temperature"), self.ramp.given()["temperature"]
        return math.inf if start is None else abs(end - start) / self.rate

    def setpoints(self, counted_s: float, origin: Mapping[str, float]) -> dict[str, float]:
        duration_s = self.duration_s(origin)
        to_go = max(1 - counted_s / duration_s, 0.0) if duration_s else 0.0
        return {
            # Mirror facets are covered or not, so a concentration cannot glide.
            name: end if name == "concentration" else end + to_go * (origin.get(name, end) - end)
            for name, end in self.ramp.given().items()
        }

    def __str__(self) -> str:
        if self.rate:
            return f"ramp to {self.ramp} at {self.rate * 60:.3g} K/min"
        return f"ramp to {self.ramp} over {show_duration(self.over or 0)}"


class Cycle(_Step):
    """A step that moves the temperature up and down between two ends."""

    cycle: Swing
    """Each cycle goes from the mean temperature to the high end, the low end, and back."""
    rate: Rate
    dwell: Delay = 0.0
    """At each end."""
    constant_water: bool = False
    """Keep the water that the given humidity means at the mean temperature."""
    while_heating: Stresses = optional_section()
    """Stresses that are on only while the temperature is set to rise, such as a current."""
    heating_ends_at: Celsius | None = None
    """Above this, they are off again. By default, the high end."""
    until: Until

    @model_validator(mode="after")
    def _makes_sense(self) -> Self:
        if self.cycle.temperature[0] >= self.cycle.temperature[1]:
            raise ValueError("Give a cycle's temperatures as [low, high].")
        if self.constant_water and "humidity" not in self.cycle.given():
            raise ValueError("constant_water needs the humidity at the mean temperature.")
        if "temperature" in self.while_heating.given():
            raise ValueError("The temperature belongs under cycle, not under while_heating.")
        low, high = self.cycle.temperature
        if self.heating_ends_at is not None and not (
            self.while_heating.given() and low < self.heating_ends_at <= high
        ):
            raise ValueError("heating_ends_at needs while_heating, and must lie within the cycle.")
        return self

    @property
    def period_s(self) -> float:
        low, high = self.cycle.temperature
        return 2 * ((high - low) / self.rate + self.dwell)

    def setpoints(self, counted_s: float, origin: Mapping[str, float]) -> dict[str, float]:
        low, high = self.cycle.temperature
        half, into_half_s = divmod(counted_s % self.period_s, self.period_s / 2)
        # A triangle, with its tip cut off for the dwell.
        swing = self.rate * min(into_half_s, self.period_s / 2 - into_half_s)
        mean = (low + high) / 2
        temperature = max(mean - swing, low) if half else min(mean + swing, high)
        is_rising = (into_half_s < self.period_s / 4) != bool(half)
        top = high if self.heating_ends_at is None else self.heating_ends_at
        if is_rising and low < temperature < top:
            return self.at(temperature) | self.while_heating.given()
        return self.at(temperature)

    def at(self, temperature: float) -> dict[str, float]:
        setpoints = {"temperature": temperature, **self.cycle.given()}
        if self.constant_water:
            mean = sum(self.cycle.temperature) / 2
            humidity = humidity_at(temperature, setpoints.pop("humidity"), mean)
            if FREEZING_C < temperature < BOILING_C:
                setpoints["humidity"] = min(humidity, _SATURATED_PCT)
        return setpoints

    def __str__(self) -> str:
        ends = " to ".join(show(end, "degC") for end in self.cycle.temperature)
        stresses = ", ".join(filter(None, [ends, str(self.cycle)]))
        if self.constant_water:
            stresses += " at constant water"
        if self.while_heating.given():
            stresses += f", {self.while_heating} while heating"
        return f"cycle {stresses}, {show_duration(self.period_s)} each, until {self.until}"


class Request(_Step):
    """A step that asks a person or an instrument for something, and ends on the answer."""

    at: Stresses = optional_section()
    """Held meanwhile, and reached before asking. By default the rig is in its safe state."""

    def setpoints(self, counted_s: float, origin: Mapping[str, float]) -> dict[str, float]:
        return self.at.given()


class Measure(Request):
    """A step that waits for a round of measurements."""

    measure: Annotated[tuple[Name, ...], one_or_many(str), Field(min_length=1)]
    """The properties."""

    def __str__(self) -> str:
        return f"measure {' and '.join(self.measure)}"


class Pull(Request):
    """A step that waits for specimens to be taken out."""

    pull: (
        Annotated[int, Field(gt=0, strict=True)] | Annotated[tuple[Name, ...], Field(min_length=1)]
    )
    """Specimens to take out for good: their names, or how many of those listed first."""

    def __str__(self) -> str:
        if isinstance(self.pull, int):
            return "pull 1 specimen" if self.pull == 1 else f"pull {self.pull} specimens"
        return f"pull {', '.join(self.pull)}"


class Wait(Request):
    """A step that waits for a person to do something."""

    wait: str
    """What the operator is to do, and then confirm."""

    def __str__(self) -> str:
        return f"wait: {self.wait}"


class Move(Request):
    """A step that waits for a person to take the specimens to another rig."""

    move_to: Name
    """The rig, in which the later steps run."""
    zone: Name | None = None
    """Needed only on a rig with several."""

    @model_validator(mode="after")
    def _sets_nothing(self) -> Self:
        if self.at.given():
            raise ValueError("A move takes no at. Put a wait with that at before it.")
        return self

    def __str__(self) -> str:
        return f"move to {self.move_to} {self.zone or ''}".strip()


class Repeat(Section):
    """Steps that are run several times over. Each time is called a cycle."""

    repeat: Annotated[int, Field(gt=0)] | None
    """How many times. With `until`, it is the most, and may be left empty."""
    until: Until | None = None
    """It is looked at after each cycle. Time and dose count from the start of the first."""
    steps: "Blocks"

    @model_validator(mode="before")
    @classmethod
    def _may_leave_out_the_count(cls, given: Any) -> Any:
        return {"repeat": None} | given if isinstance(given, dict) else given

    @model_validator(mode="after")
    def _has_an_end(self) -> Self:
        if self.repeat is None and self.until is None:
            raise ValueError("Give repeat a count, or give until.")
        return self

    @property
    def steps_in_a_cycle(self) -> int:
        return sum(
            each.times * each.steps_in_a_cycle if isinstance(each, Repeat) else 1
            for each in self.steps
        )

    @property
    def count(self) -> int | None:
        """The most cycles that the file allows, if it says."""
        counts = self.repeat, self.until.cycles if self.until else None
        return min(filter(None, counts), default=None)

    @property
    def times(self) -> int:
        return self.count or max(_MOST_STEPS_UNTIL // self.steps_in_a_cycle, 1)

    @property
    def waits_only_for_data(self) -> bool:
        if self.count or self.until is None:
            return False
        return math.isinf(self.until.seconds_left(Tally(0, 0, 0, 0), Tally(1, 1, 1, 1)))


class Pass(NamedTuple):
    """One cycle of a repeat. Indices count the steps in the order that they run."""

    repeat: Repeat
    number: int  # from 1
    first: int  # the index at which the repeat's first cycle begins
    length: int  # in steps

    @property
    def last(self) -> int:
        """The index of this cycle's last step."""
        return self.first + self.number * self.length - 1

    @property
    def after_repeat(self) -> int:
        return self.first + self.repeat.times * self.length


Step = Hold | Ramp | Cycle | Measure | Pull | Wait | Move
KINDS = ("hold", "ramp", "cycle", "measure", "pull", "wait", "move_to", "repeat")


def _kind(given: Any) -> str | None:
    keys = given if isinstance(given, dict) else getattr(type(given), "model_fields", ())
    otherwise = "repeat step" if "steps" in keys and "until" in keys else None
    return next((f"{kind} step" for kind in KINDS if kind in keys), otherwise)


Blocks = Annotated[
    tuple[
        Annotated[
            Annotated[Hold, Tag("hold step")]
            | Annotated[Ramp, Tag("ramp step")]
            | Annotated[Cycle, Tag("cycle step")]
            | Annotated[Measure, Tag("measure step")]
            | Annotated[Pull, Tag("pull step")]
            | Annotated[Wait, Tag("wait step")]
            | Annotated[Move, Tag("move_to step")]
            | Annotated[Repeat, Tag("repeat step")],
            Discriminator(
                _kind,
                custom_error_type="step_kind",
                custom_error_message=f"A step needs one of the keys {', '.join(KINDS)}",
            ),
        ],
        ...,
    ],
    Field(min_length=1),
]
Repeat.model_rebuild()


def unroll(blocks: Iterable[Step | Repeat], at: Location = ()) -> Iterator[tuple[Location, Step]]:
    """The steps in the order that they run, each with the keys that lead to it in the file."""
    for index, block in enumerate(blocks):
        if isinstance(block, Repeat):
            for _ in range(block.times):
                yield from unroll(block.steps, (*at, "steps", index))
        else:
            yield (*at, "steps", index), block


def passes(
    blocks: Iterable[Step | Repeat], index: int = 0, outer: tuple[Pass, ...] = ()
) -> Iterator[tuple[Pass, ...]]:
    """For each step in the order that they run, the cycles that it is in, the outermost first."""
    for block in blocks:
        if isinstance(block, Repeat):
            first, length = index, block.steps_in_a_cycle
            for number in range(1, block.times + 1):
                yield from passes(block.steps, index, (*outer, Pass(block, number, first, length)))
                index += length
        else:
            yield outer
            index += 1


def repeats(
    blocks: Iterable[Step | Repeat], at: Location = ()
) -> Iterator[tuple[Location, Repeat]]:
    """Each repeat once, with the keys that lead to it in the file."""
    for index, block in enumerate(blocks):
        if isinstance(block, Repeat):
            yield (*at, "steps", index), block
            yield from repeats(block.steps, (*at, "steps", index))


def extremes(step: Step) -> list[dict[str, float]]:
    """The set points at which a step asks the most of a rig."""
    if isinstance(step, Cycle):
        return [step.at(end) | step.while_heating.given() for end in step.cycle.temperature]
    return [step.ramp.given() if isinstance(step, Ramp) else step.setpoints(0, {})]


def data_ends(step: Step | None) -> list[Until]:
    """The ways for a step to end that depend on measurements."""
    if not isinstance(step, Hold | Cycle):
        return []
    return [end for end in step.until.leaves() if end.goal() is None]
