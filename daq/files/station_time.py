"""Times as the people at a station see them and type them."""

from datetime import date, datetime
from typing import NamedTuple, cast

from daq.errors import UserError
from daq.files import dates

TO_THE_SECOND = "%Y-%m-%d %H:%M:%S"


class StationTime(NamedTuple):
    """The station's time zone, in which times are shown to people and read from them."""

    zone: str

    def show(self, seconds: float, form: str = "%Y-%m-%d %H:%M") -> str:
        return self._local(seconds).strftime(form)

    def day(self, seconds: float) -> date:
        return self._local(seconds).date()

    def parse(self, text: str | None, date_order: str | None = None) -> float | None:
        """UTC seconds, from a time that is in the station's zone unless it names another."""
        if text is None:
            return None
        try:
            moment = dates.parse(text, cast(dates.DateOrder | None, date_order))
            return dates.utc_seconds(moment, dates.time_zone(self.zone))
        except ValueError as error:
            raise UserError(f"'{text}' {error}") from None

    def _local(self, seconds: float) -> datetime:
        return datetime.fromtimestamp(seconds, dates.time_zone(self.zone))
