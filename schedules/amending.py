"""What may change in a campaign once it has started."""

from collections.abc import Mapping

from schedules.campaign import Campaign, Condition


def objection(before: Campaign, after: Campaign, begun: Mapping[str, int]) -> str | None:
    """Why `after` cannot replace `before`, if it cannot. `begun` counts each condition's steps.

    A condition that is done has begun one more than it has, and so takes no more.
    """
    if [*map(_layout, before.conditions)] != [*map(_layout, after.conditions)]:
        return "Conditions keep their names, rigs, specimens and rounds. Change only steps."
    for key in ("controls", "specimens", "equivalent_year"):
        if getattr(before, key) != getattr(after, key):
            return f"The {key} of a started campaign cannot change."
    for old, new in zip(before.conditions, after.conditions, strict=True):
        count = begun[old.name]
        if count > len(old.schedule) and old.schedule != new.schedule:
            return f"'{old.name}' is done, so its steps cannot change."
        if count <= len(old.schedule) and _settled(old, count) != _settled(new, count):
            return f"'{old.name}' is at step {count}. Change only its until, or later steps."
    return None


def changes(before: Campaign, after: Campaign) -> list[str]:
    """The parts that differ, in an amendment that has met no objection."""
    pairs = zip(before.conditions, after.conditions, strict=True)
    found = [f"the steps of {old.name}" for old, new in pairs if old.steps != new.steps]
    keys = (key for key in Campaign.model_fields if key != "conditions")
    return found + [key for key in keys if getattr(before, key) != getattr(after, key)]


def _settled(condition: Condition, begun: int) -> list[object]:
    """What is history: the steps that are over, and all of the current one but when it ends."""
    steps = condition.schedule[:begun]
    current = [step.model_dump(exclude={"until", "timeout"}) for step in steps[-1:]]
    return [*steps[:-1], *current]


def _layout(condition: Condition) -> tuple[object, ...]:
    return (
        condition.name,
        condition.rig,
        condition.zone,
        condition.specimens,
        condition.measure_every,
    )
