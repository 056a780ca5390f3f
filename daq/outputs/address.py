"""The address of the station's page, for a label or a message that is read on a phone."""

from ipaddress import ip_address
from urllib.parse import urlsplit

from daq.config.lab import Lab


def station_address(lab: Lab, known_url: str) -> str:
    """It must last for months, so a name from the lab file comes before the `known_url`."""
    if lab.notify.link:
        return lab.notify.link.partition("#")[0].rstrip("/")
    known = urlsplit(known_url)
    names = [name for name in lab.web.names if not _is_local_host(name)]
    if names and known.hostname not in names and listens_to_the_network(lab):
        port = f":{known.port}" if known.port else ""
        return f"{known.scheme}://{names[0]}{port}"
    return known_url.rstrip("/")


def is_local(url: str) -> bool:
    """Whether only this computer can open it."""
    return _is_local_host(urlsplit(url).hostname or "")


def listens_to_the_network(lab: Lab) -> bool:
    return lab.web.host in ("0.0.0.0", "::") or not _is_local_host(lab.web.host)


def _is_local_host(host: str) -> bool:
    try:
        address = ip_address(host)
    except ValueError:
        return host.lower().rstrip(".").rpartition(".")[2] == "localhost"
    return address.is_loopback or address.is_unspecified
