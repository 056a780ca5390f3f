"""Makes up a story from a seed."""

from tests.system.faults.author import common, own, whole
from tests.system.faults.author.draft import POLLS, Draft
from tests.system.faults.story import Story

# No other trouble is added to these. For most, the witness's description fits the lab only in part.
_WHOLE_STORIES = {
    "panel": [whole.dropped, whole.called_and_aborted],
    "fanned": [whole.oven_renamed],
    "lamp": [whole.taken_over, whole.called_and_aborted],
    "tray": [whole.called_and_aborted, whole.tray_no_longer_needed],
    "dialled": [whole.supply_drops_out],
    "rooms": [whole.names_swapped, whole.lamps_swapped],
    "shared": [whole.newly_shared],
}

# The scenes that each shape of lab is there for.
_OWN_SCENES = {
    "damp_heat": [own.stops_short, own.stops_short],
    "lamp": [
        *(common.visit, common.outage, common.sensor),
        *(own.impossible, own.left_at_a_stop),
    ],
    "slow_gas": [own.unseen_gas, own.unseen_gas, common.stays_dead, own.mid_purge],
    "gas": [
        *(common.output, common.by_hand, common.interlock),
        *(own.freeze, own.mid_purge, own.dead_sample_pump),
        *(common.stays_dead, common.stays_dead, own.impossible),
    ],
    "uaws": [
        *(common.interlock, own.freeze, own.gale),
        *(common.stays_dead, own.impossible),
    ],
    "facets": [own.forgetting, common.stays_dead, own.seized, own.set_while_hot],
    "bias": [
        own.mid_sweep,
        own.mid_sweep,
        own.into_a_sweep,
        own.in_no_rig,
        own.added_round,
    ],
    "shared": [
        *(own.one_pauses, own.call_withdrawn),
        *(common.command, common.visit, own.forgetting),
    ],
    "rooms": [
        *(own.breakdown, own.breakdown, own.lit_at_a_move),
        *(common.visit, common.command),
    ],
    "watched": [common.by_hand, common.padlocks, common.source],
    "twins": [
        *(own.mid_sweep, common.output, own.into_a_sweep),
        *(own.left_closed, own.two_calls),
    ],
    "two_scanners": [own.mid_sweep, own.left_closed, own.left_closed],
    "fenced": [common.interlock],
    "cooled": [own.mid_sweep],
    "injected": [own.mid_sweep, own.mid_sweep],
    "plates": [own.hot_air],
    "fanned": [common.interlock, own.cooling_down, own.cooling_down, own.heated_unseen],
    "dialled": [own.level_kept, own.dialled_by_hand],
    "racks": [common.interlock, common.pause],
    "panel": [
        common.idle,
        own.left_at_a_stop,
        common.source,
        own.source_in_a_sweep,
    ],
    "manual_bias": [own.forgetting, common.interlock, own.left_on, common.rolled_back],
    "manual_gas": [own.forgetting, common.interlock, own.left_on, common.rolled_back],
}


def make_up(seed, shape_name=None):
    draft = Draft(seed, shape_name)
    every = draft.pick([3, 5, 12])
    events = [draft.deed(at, "attend") for at in range(2, POLLS, every)]
    stories = _WHOLE_STORIES.get(draft.name)
    if stories and draft.random.random() < 0.2:
        events = draft.pick(stories)(draft, draft.shape.rigs[0])
    else:
        events += _troubles(draft)
    events = [draft.deed(at, "start", name) for name, at in draft.starts.items()] + events
    events = sorted((each for each in events if each.at < POLLS), key=lambda each: each.at)
    return Story(draft.name, draft.poll_s, POLLS, draft.seed, draft.plans, events)


def _troubles(draft):
    scenes = 3 * [common.interlock, common.sensor, common.command]
    scenes += 2 * [common.link, common.outage]
    scenes += [common.padlocks, common.pause, common.by_hand, common.visit, common.disk]
    scenes += [common.output, common.controller, common.flapping, common.clock, common.idle]
    scenes += [common.handover, common.trip_by_hand, common.rolled_back, common.stays_dead]
    scenes += [common.fails_low]
    if draft.name == "watched":  # It has no output that could fail.
        scenes = [
            each for each in scenes if each not in (common.output, common.controller, common.idle)
        ]
    scenes += 4 * _OWN_SCENES.get(draft.name, [])
    events, at = [], draft.random.randint(0, 20)
    for _ in range(draft.random.randint(1, 6)):
        events += draft.pick(scenes)(draft, at, draft.pick(draft.shape.rigs))
        at = (at + draft.pick([0, 1, 2, 4, 7, 12, 18])) % (POLLS - 8)
    return events
