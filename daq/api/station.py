"""A station's data as DataFrames. It only reads, so the station may be running."""

from os import PathLike
from pathlib import Path
from typing import cast

import pandas as pd

from daq.errors import UserError
from daq.queries.campaign_data import CampaignData, subject_of
from daq.queries.campaigns import campaign_names
from daq.store import Reader
from daq.studies.documents import TableDegradationFit


class StationData:
    """The store in a station's data folder. Times are in UTC."""

    def __init__(self, folder: str | PathLike[str]) -> None:
        self._reader = Reader(Path(folder))

    def campaigns(self) -> list[str]:
        return campaign_names(self._reader)

    def channels(self) -> dict[str, str]:
        """The unit of each channel, by name."""
        return self._reader.channels()

    def readings(self, channel: str) -> pd.DataFrame:
        """One channel's time, value and quality."""
        found = self._reader.readings(channel)
        time = pd.to_datetime(found.time, unit="s", utc=True)
        return pd.DataFrame({"time": time, "value": found.value, "quality": found.quality})

    def measurements(self, campaign: str) -> pd.DataFrame:
        """All that have not been voided, as they were read: controls and suspects too."""
        columns = ["id", "time", "specimen", "condition", "property", "value", "unit", "suspect"]
        rows = [
            {**record.data, "time": record.time, "specimen": record.subject}
            for record in CampaignData.stored(self._reader, campaign).measurements
        ]
        frame = pd.DataFrame(rows, columns=columns)
        return frame.assign(time=pd.to_datetime(frame["time"], unit="s", utc=True))

    def last_fit(
        self, campaign: str, measured: str, material: str | None = None
    ) -> TableDegradationFit:
        """The station's latest fit of a property, in hours. `field_life` takes it."""
        data, subject = CampaignData.stored(self._reader, campaign), subject_of(measured, material)
        record = data.last_refit(subject)
        if record is None or record.data["fit"] is None:
            raise UserError(f"{campaign} has no fit of {subject} yet.")
        declared = data.campaign.stresses.declared
        about = {"time_unit": "h", "units": {}, "fraction_failed": {}}
        own = {"own_stresses": {stress.name: stress.unit for stress in declared}}
        return cast(TableDegradationFit, {**record.data["fit"], **about, **own})
