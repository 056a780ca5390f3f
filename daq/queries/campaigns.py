"""The campaigns that a store knows."""

from functools import lru_cache

from daq.config.campaign import parse_campaign
from daq.documents.progress import CampaignFile
from daq.errors import NotFound, suggest
from daq.store import Reader, keys
from schedules.campaign import Campaign


def campaign_names(reader: Reader) -> list[str]:
    """In the order in which they were started."""
    files = keys.CAMPAIGN_FILE.read_all(reader)
    return sorted(files, key=lambda name: files[name].number)


def stored_file(reader: Reader, name: str) -> CampaignFile:
    """The station's own copy. A name that is no campaign's is refused."""
    kept = keys.CAMPAIGN_FILE.of(name).read(reader)
    if kept is None:
        raise NotFound(f"There is no campaign '{name}'. {suggest(name, campaign_names(reader))}")
    return kept


def stored_campaign(reader: Reader, name: str) -> Campaign:
    return parse_stored(stored_file(reader, name))


@lru_cache(maxsize=1000)  # a long file takes seconds, and a station holds each of them anyway
def parse_stored(kept: CampaignFile) -> Campaign:
    return parse_campaign(kept.text, kept.file, stresses=kept.stress_table)
