"""Labels whose QR codes open a specimen's page, at an address that a phone can reach."""

from collections.abc import Sequence
from urllib.parse import quote

from daq.config.lab import Lab
from daq.documents.labels import LabelSheet, SpecimenLabel
from daq.errors import NotFound, UserError, suggest
from daq.outputs.address import is_local, listens_to_the_network, station_address
from schedules.campaign import Campaign, Specimen

_UNREACHABLE = "A phone cannot open these codes, because {} is an address of this computer only. "


def label_sheet(lab: Lab, campaign: Campaign, names: Sequence[str], asked_at: str) -> LabelSheet:
    """With no names, for all specimens. `asked_at` is the address that the browser has used."""
    roster = campaign.roster()
    for name in names:
        if name not in roster:
            raise NotFound(f"{campaign.name} has no specimen '{name}'. {suggest(name, roster)}")
    address = station_address(lab, asked_at)
    return {
        "address": address,
        "warning": _why_unreachable(lab, address),
        "labels": [_label(address, campaign, name) for name in names or roster],
    }


def _why_unreachable(lab: Lab, address: str) -> str | None:
    if not is_local(address):
        return None
    if lab.notify.link:
        cure = "In lab.yaml, set notify.link to the address of the station on your network."
    elif listens_to_the_network(lab):
        cure = (
            "Open this page at the address of the station on your network, or add the "
            "computer's name to web.names in lab.yaml and restart the service."
        )
    else:
        cure = (
            "In lab.yaml, set web.host to 0.0.0.0 and add the computer's name on your network to "
            "web.names. Then restart the service, and print the labels again."
        )
    return _UNREACHABLE.format(address) + cure


def _label(address: str, campaign: Campaign, name: str) -> SpecimenLabel:
    import segno  # here, so that the service starts without waiting for it

    url = f"{address}/#/specimen/{quote(campaign.name, safe='')}/{quote(name, safe='')}"
    try:
        code = segno.make_qr(url, error="m")  # it is still read with 15 % scratched off
    except segno.DataOverflowError:
        raise UserError(f"The name '{name}' is too long for a QR code.") from None
    facts = campaign.specimens.get(name, Specimen())
    return {
        "name": name,
        "campaign": campaign.name,
        "material": facts.material,
        "lot": facts.lot,
        "url": url,
        "qr_code": code.svg_data_uri(light="#fff", omitsize=True),
    }
