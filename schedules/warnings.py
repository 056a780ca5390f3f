"""Warnings about what a campaign may do, but is unlikely to mean."""

import math
from collections.abc import Iterable, Iterator, Mapping

from analysis.laws import LAWS
from schedules.campaign import Campaign, Condition
from schedules.rigs import Capability
from schedules.sequencer import Progress
from schedules.steps import Measure, Request, data_ends, extremes
from schedules.stresses import BUILT_IN, Stress, StressTable
from schedules.timeline import remaining

_MOST_ROUNDS_BY_HAND = 200


def campaign_warnings(
    campaign: Campaign, rigs: Mapping[str, Capability], stresses: StressTable = BUILT_IN
) -> Iterator[str]:
    yield from _lone_levels(campaign)
    yield from _laws_that_age_nothing(campaign, stresses)
    yield from _levels_below_noise(campaign, stresses)
    exposed = [name for condition in campaign.conditions for name in condition.specimens]
    known = {name for name, specimen in campaign.specimens.items() if specimen.material}
    others = [name for name in exposed if name not in known]
    if campaign.has_life_model and others and not known.isdisjoint(exposed):
        yield f"{others[0]} has no material, so it is fitted apart from those that have."
    asked = [p for p in campaign.properties.values() if "correct_drift" in p.model_fields_set]
    if not campaign.controls and any(p.correct_drift for p in asked):
        yield "correct_drift does nothing without controls."
    for condition in campaign.conditions:
        if not condition.measure_every and any(map(data_ends, condition.schedule)):
            yield f"'{condition.name}' waits for measurements, but has no measure_every."
        elif unmeasured := _never_measured(campaign, condition):
            yield (
                f"'{condition.name}' never asks for a measurement of {' or '.join(unmeasured)}, so "
                "it can finish without a result. Say how often to measure (measure_every), or add "
                "a measure step."
            )
        rig, every = rigs[condition.rig], condition.measure_every
        if every and every.time and not rig.automatic.issuperset(campaign.properties):
            steps_s = (s for _, s in remaining(campaign, condition, rigs, Progress()))
            rounds = sum(filter(math.isfinite, steps_s)) / every.time
            if rounds > _MOST_ROUNDS_BY_HAND:
                yield f"'{condition.name}' asks for {rounds:.0f} rounds of measurements by hand."


def _never_measured(campaign: Campaign, condition: Condition) -> list[str]:
    if condition.measure_every:
        return []
    steps = (step for step in condition.schedule if isinstance(step, Measure))
    asked = {name for step in steps for name in step.measure}
    return [name for name in campaign.properties if name not in asked]


def _setpoints(conditions: Iterable[Condition]) -> list[dict[str, float]]:
    steps = (step for condition in conditions for step in condition.schedule)
    return [each for step in steps if not isinstance(step, Request) for each in extremes(step)]


def _levels(conditions: Iterable[Condition], stress: Stress) -> set[float]:
    """The levels at which these conditions' steps set the stress."""
    return {each[stress.name] for each in _setpoints(conditions) if stress.name in each}


def _lone_levels(campaign: Campaign) -> Iterator[str]:
    setpoints = _setpoints(campaign.conditions)
    for name, tracked in campaign.modelled.items():
        if tracked.fixed:
            continue
        for stress, laws in tracked.stresses.items():
            levels = {each.get(stress) for each in setpoints}
            if len(levels) == 1 and None not in levels and laws != ("proportional",):
                yield (
                    f"Every step has the same {stress}, so the fit of {name} cannot tell its "
                    "effect. Add a level, give its coefficient under fixed, or take it out of "
                    "stresses."
                )


def _laws_that_age_nothing(campaign: Campaign, stresses: StressTable) -> Iterator[str]:
    for name, tracked in campaign.modelled.items():
        for key, laws in tracked.stresses.items():
            law = next((each for each in laws if LAWS[each].needs_positive_stress), None)
            if law is None:
                continue
            rule = f"The {law} law of {name} gives no ageing unless {key} is above zero."
            use = tracked.use.given().get(key)
            for finding in _levels_not_above_zero(campaign, stresses[key], use):
                yield f"{rule} {finding}"


def _levels_not_above_zero(campaign: Campaign, stress: Stress, use: float | None) -> Iterator[str]:
    """Each with its cure. One step at zero is a rest, and is not reported."""
    lowest = min(_levels(campaign.conditions, stress), default=0.0)
    if lowest < 0:
        cure = "Choose the exponential law, which takes both signs."
        if stress.unit != "degC":
            cure += " If only one direction is used, set up its channels so that it is positive."
        yield f"A step sets {stress.show(lowest)}, which is negative. {cure}"
    for condition in campaign.conditions:
        if _levels([condition], stress) == {0.0}:
            yield (
                f"'{condition.name}' sets it only to zero. If its specimens can age all the same, "
                "choose the exponential law."
            )
    if use is not None and use <= 0:
        sign = "negative" if use < 0 else "zero"
        yield (
            f"Its level under use is {stress.show(use)}, which is {sign}, so there will be no "
            "life. Give a positive level, or choose the exponential law."
        )


def _levels_below_noise(campaign: Campaign, stresses: StressTable) -> Iterator[str]:
    for stress in stresses.values():
        levels = sorted(_levels(campaign.conditions, stress) - {0.0})
        lost = [level for level in levels if stress.without_noise(level) == 0]
        if not lost:
            continue
        cure = "Choose a level further from zero"
        if stress in stresses.declared:
            cure += ", or lower its noise_floor in the lab file"
        yield (
            f"A step sets {stress.name} to {stress.show(min(lost, key=abs))}, but a reading "
            f"within its noise floor of {stress.show(stress.noise_floor)} counts as zero. {cure}."
        )
