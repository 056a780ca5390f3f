"""A search of the step time and the split of specimens, for the narrowest interval of life."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from analysis.errors import DataError
from schedules.campaign import Campaign, Condition
from schedules.design.allocation import apportion
from schedules.rehearsal.precision import Rehearsal, Track, rehearse, untracked
from schedules.rehearsal.trials import Split, Stage
from schedules.rigs import groups
from schedules.steps import Cycle, Hold, extremes
from schedules.until import Until

LIFE = "0.1"  # the quantile whose interval is narrowed

_STEP_SHARES = (0.2, 0.35, 0.5, 0.65, 0.8)
_SPLIT_FACTORS = (2.0, 0.5, 1.4, 0.7)
_FEWEST = 2  # that stay in a condition to its end
_WORTHWHILE = 0.98  # a smaller gain is likely chance


class Option(NamedTuple):
    step_share: float | None  # of the exposure that comes before the step; None is as written
    split: Split
    half_width: float | None  # of ln(life)
    duration_s: float


@dataclass(frozen=True)
class Search:
    tried: list[Option]  # the campaign as written is first
    best: Option
    changes: list[str]  # to make in the campaign file
    rehearsal: Rehearsal  # of the best


def search(
    stage: Stage,
    trials: int,
    seed: int = 0,
    places: Mapping[str, int] | None = None,
    track: Track = untracked,
) -> Search:
    """Moves one thing at a time, and keeps what helps. The specimens and the total exposure stay.

    Every option meets the same random numbers, in a quarter of the trials. The winner is then
    rehearsed on other ones, so that its luck does not flatter it. `places` is by condition.
    """
    if not stage.tracked.use.stresses():
        raise DataError(f"A search needs a life to narrow. Give {stage.measured} a use condition.")
    stages: dict[float | None, Stage] = {None: stage}
    tried: list[Option] = []

    def attempt(share: float | None, split: Split) -> Option:
        for option in tried:
            if (option.step_share, option.split) == (share, split):
                return option
        label = f"Trying option {len(tried) + 1}"
        found = rehearse(stages[share], max(trials // 4, 2), (seed, 1), split, track, label)
        tried.append(Option(share, split, found.life[LIFE].half_width, found.duration_s["mean"]))
        return tried[-1]

    best = attempt(None, stage.split)
    for share in _STEP_SHARES:
        if (moved := with_step_at(stage.campaign, share)) is not stage.campaign:
            stages[share] = Stage(moved, stage.truth, stage.measured, stage.sun, stage.material)
            best = _better(best, attempt(share, stage.split))
    for factor in _SPLIT_FACTORS:
        for name in stage.split:
            split = _resplit(stage, best.split, name, factor)
            if all(count <= (places or {}).get(n, math.inf) for n, count in split.items()):
                best = _better(best, attempt(best.step_share, split))
    winner = stages[best.step_share]
    changes = list(_changes(stage, winner.campaign, best.split))
    return Search(
        tried, best, changes, rehearse(winner, trials, seed, best.split, track, "The best")
    )


def _better(held: Option, new: Option) -> Option:
    wins = (new.half_width or math.inf) < _WORTHWHILE * (held.half_width or math.inf)
    return new if wins else held


def _resplit(stage: Stage, split: Split, name: str, factor: float) -> Split:
    """With one condition's share of the specimens multiplied."""
    shares = [count * (factor if other == name else 1) for other, count in split.items()]
    least = [min(len(stage.pulled_at[n]) + _FEWEST, count) for n, count in stage.split.items()]
    used = [i for i, share in enumerate(shares) if share]
    counts = apportion([shares[i] for i in used], sum(split.values()), [least[i] for i in used])
    return dict(split) | dict(zip((n for n in split if split[n]), counts, strict=True))


def with_step_at(campaign: Campaign, share: float) -> Campaign:
    """With each group's first change of stress after this share of its exposure.

    The steps before and after it are stretched. It is the same object if there is nothing to move.
    """
    moved: dict[str, Condition] = {}
    for group in groups(campaign):
        amounts = _amounts(group[0])
        stresses = [[extremes(c.schedule[index]) for c in group] for index in amounts]
        change = next((i for i, s in zip(amounts, stresses, strict=True) if s != stresses[0]), None)
        if change is None:
            continue
        now = sum(x for i, (_, x) in amounts.items() if i < change)
        now /= sum(x for _, x in amounts.values())
        if not math.isclose(now, share):
            for condition in group:
                steps = list(condition.schedule)
                for index, (kind, _) in amounts.items():
                    factor = share / now if index < change else (1 - share) / (1 - now)
                    steps[index] = _stretched(steps[index], kind, factor)
                fields = {name: getattr(condition, name) for name in Condition.model_fields}
                moved[condition.name] = Condition(**fields | {"steps": tuple(steps)})
    conditions = tuple(moved.get(condition.name, condition) for condition in campaign.conditions)
    return campaign.model_copy(update={"conditions": conditions}) if moved else campaign


def _amounts(condition: Condition) -> dict[int, tuple[str, float]]:
    """By step, the least that it waits for, in the one tally that measures its exposure."""
    goals = {
        index: [goal for end in step.until.leaves() if (goal := end.goal())]
        for index, step in enumerate(condition.schedule)
        if isinstance(step, Hold | Cycle)
    }
    kinds = {kind for own in goals.values() for kind, _ in own}
    # Beside doses or cycles, a time is only a soak or a backstop.
    kind = next((k for k in ("equivalent_years", "dose", "cycles") if k in kinds), "time")
    own = {index: [goal for goal in found if goal[0] == kind] for index, found in goals.items()}
    return {index: min(found) for index, found in own.items() if found}


def _stretched(step: Any, kind: str, factor: float) -> Any:
    def scaled(until: Until) -> Until:
        if parts := until.any or until.all:
            return until.model_copy(
                update={"any" if until.any else "all": tuple(map(scaled, parts))}
            )
        if (amount := getattr(until, kind)) is None:
            return until
        amount *= factor
        return until.model_copy(
            update={kind: max(round(amount), 1) if kind == "cycles" else amount}
        )

    return step.model_copy(update={"until": scaled(step.until)})


def _changes(stage: Stage, moved: Campaign, split: Split) -> Iterator[str]:
    for old, new in zip(stage.campaign.conditions, moved.conditions, strict=True):
        if split[old.name] != stage.split[old.name]:
            yield f"{old.name}: {split[old.name]} specimens, not {stage.split[old.name]}"
        pairs = zip(old.schedule, new.schedule, strict=True)
        yield from dict.fromkeys(
            f"{old.name}: {now}, not {was.until}"
            for was, now in pairs
            if was != now and isinstance(was, Hold | Cycle)
        )
