"""Joins the campaign files that the store keeps to the lab as it is now."""

from dataclasses import replace

from daq.config.wiring import Wiring
from daq.documents.progress import CampaignFile, Group, Site
from daq.errors import UserError
from daq.store import keys
from daq.store.state_key import Saved
from schedules.campaign import Campaign
from schedules.levels import ByStress
from schedules.stresses import Stress


def own_stresses(
    campaign: Campaign, wiring: Wiring, before: tuple[Stress, ...] = ()
) -> tuple[Stress, ...]:
    """The lab's own stresses that the campaign needs, with those that it was kept with `before`."""
    used = _stresses_named(campaign)
    for rig in {leg.rig for leg in campaign.legs()} & wiring.rigs.keys():
        used.update(*wiring.rigs[rig].capability.measured.values())
    rows = {stress.name: stress for stress in before}
    for stress in wiring.stresses.declared:
        if stress.name in rows and rows[stress.name].unit != stress.unit:
            raise UserError(
                f"The exposure of '{campaign.name}' has {stress.name} in "
                f"'{rows[stress.name].unit}', so its unit cannot become '{stress.unit}'."
            )
        if stress.name in used or stress.name in rows:
            rows[stress.name] = stress
    return tuple(rows.values())


def _stresses_named(campaign: Campaign) -> set[str]:
    """Those with no value count too, since the file cannot be read again without their rows."""
    sections: list[ByStress] = [tracked.use for tracked in campaign.properties.values()]
    steps = {id(step): step for each in campaign.conditions for step in each.schedule}
    for step in steps.values():
        sections += [value for _, value in step if isinstance(value, ByStress)]
    return {name for section in sections for name in section.model_extra or {}}


def files_to_resume(saved: Saved, wiring: Wiring) -> dict[str, CampaignFile]:
    """Every campaign's file, in the order started. Those under way take the lab's present stresses.

    A lab that cannot go on with a campaign that is under way is refused.
    """
    files = keys.CAMPAIGN_FILE.find_all(saved)
    for name, progress in keys.PROGRESS.find_all(saved).items():
        for site in (site for group in progress.groups for site in group.inside.values()):
            if not _is_the_same_place(site, saved, wiring):
                raise UserError(
                    f"The specimens of '{name}' are in {f'{site.rig} {site.zone}'.strip()}, which "
                    "this lab does not have as it was. Undo the change. First move them, or finish "
                    "or abort the campaign and take them out.",
                    wiring.lab.document.name,
                )
        for rig in sorted(rig for group in progress.groups for rig in _awaited(group)):
            if not _is_the_same_rig(rig, saved, wiring):
                raise UserError(
                    f"Someone may be at work for '{name}' in {rig}, which this lab does not "
                    "have as it was. Undo the change, and first confirm that the rig is closed.",
                    wiring.lab.document.name,
                )
        if progress.state not in ("running", "paused"):
            continue
        kept = files[name]
        try:
            campaign = wiring.parse_campaign(kept.text, kept.file)
            files[name] = replace(kept, stresses=own_stresses(campaign, wiring, kept.stresses))
        except UserError as error:
            raise UserError(
                f"The campaign '{name}' is under way, and this lab cannot run it "
                f"({error}) Undo the change, and finish or abort the campaign first.",
                wiring.lab.document.name,
            ) from error
    return dict(sorted(files.items(), key=lambda item: item[1].number))


def _is_the_same_place(site: Site, saved: Saved, wiring: Wiring) -> bool:
    """Not if its thermometer has gone to another rig or zone, which may be the old one renamed."""
    now = {
        Site(name, zone): thermometer
        for name, rig in wiring.rigs.items()
        for zone, thermometer in rig.zone_thermometers.items()
    }
    before = keys.RIG.of(site.rig).find(saved)
    had = before.thermometers.get(site.zone) if before else None
    return site in now and (now[site] == had or had not in now.values())


def _is_the_same_rig(name: str, saved: Saved, wiring: Wiring) -> bool:
    """With a person inside, it must keep every output and sweep that it had."""
    if name not in wiring.rigs:
        return False
    rig, before = wiring.rigs[name], keys.RIG.of(name).find(saved)
    if before is None:
        return True
    zones = (Site(name, zone) for zone in before.thermometers)
    had = {*before.sources_of_harm, *before.outputs}
    lost = had - rig.sources_of_harm - rig.outputs
    settings = {each for each in lost if each in wiring.channels and wiring.is_manual(each)}
    is_whole = lost <= settings.difference(before.sources_of_harm)
    return is_whole and all(_is_the_same_place(zone, saved, wiring) for zone in zones)


def _awaited(group: Group) -> list[str]:
    """The rigs of which a person has yet to say that they are closed."""
    return [*group.open_rigs, *group.called_into]
