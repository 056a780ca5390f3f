"""Writes to InfluxDB 1.8, 2 or 3, through the v2 write API."""

import asyncio
import logging
import re
import ssl
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from datetime import datetime
from typing import NamedTuple

import httpx

from daq.config.servers import InfluxSettings
from daq.outputs.certificates import certificate_advice
from daq.outputs.followers.follower import Outage, Parcel
from daq.outputs.followers.lines import reading_lines, record_line, with_main_fields
from daq.outputs.notify.causes import cause_of

_log = logging.getLogger(__name__)

_LONGEST_RETRY_AFTER_S = 600
# Anything else that a server dislikes is no fault of the lines, and must not cost us them.
_ABOUT_LINES = re.compile(
    "partial write|unable to parse|parsing failed|type conflict|line protocol"
    "|errors encountered on line|schema conflict"
)
_ABOUT_COLUMNS = re.compile("create columns|number of columns|column limit")
_ABOUT_RETENTION = re.compile("(outside|beyond) (of )?(the )?retention")
_OLDEST_TAKEN = re.compile(r"minimum acceptable timestamp is (\d{4}-[\d-]+T[\d:.]+(Z|\+00:00))")
_ABOUT_NO_LINES = re.compile("requires points|empty|no valid lines")
_LONG_LINE = 10_000
_CURES = dict.fromkeys((401, 403), " Check the token.") | {404: " Check the url, org and bucket."}


class Refusal(NamedTuple):
    """Lines that InfluxDB will never take."""

    lines: list[str]
    reason: str
    is_for_columns: bool = False


class _Answer(NamedTuple):
    """What InfluxDB said to a write that it did not take whole."""

    status: int
    text: str
    retry_after: str | None

    def blames(self, lines: list[str]) -> bool:
        if self.status == 413:
            return len(lines) > 1 or len(lines[0]) > _LONG_LINE
        if _ABOUT_RETENTION.search(self.text):  # versions differ in the status that they give it
            return self.status in (400, 403, 422, 500)
        is_about_lines = _ABOUT_LINES.search(self.text) or _ABOUT_COLUMNS.search(self.text)
        return self.status in (400, 422) and bool(is_about_lines)


class InfluxWriter:
    """An open client, which writes what InfluxDB will take and returns the rest."""

    def __init__(
        self, http: httpx.AsyncClient, settings: InfluxSettings, token: str | None, timeout_s: float
    ) -> None:
        self._http, self._settings, self._token, self._timeout_s = http, settings, token, timeout_s
        self._has_narrowed = False

    async def write(self, station: str, parcel: Parcel) -> list[Refusal]:
        records = parcel.records
        if self._settings.fields == "main":
            records = [with_main_fields(record) for record in records]
        by_line = {record_line(station, record): record for record in records}
        lines = [*by_line, *reading_lines(station, parcel.rows, parcel.channels)]
        refusals = []
        for refusal in await self._write(lines):
            if refusal.is_for_columns and (record := by_line.get(refusal.lines[0])):
                self._warn_of_columns(refusal)
                refusals += await self._write([record_line(station, with_main_fields(record))])
            else:
                refusals.append(refusal)
        return refusals

    async def write_nothing(self) -> None:
        """A write of no points, for which a server still checks the token and the bucket."""
        answer = await self._post(["# sunsoak check"])
        if answer and not (answer.status == 400 and _ABOUT_NO_LINES.search(answer.text)):
            raise self._outage(answer)

    async def _write(self, lines: list[str]) -> list[Refusal]:
        """Halves a refused batch until the lines at fault are alone. Writing twice is harmless."""
        answer = await self._post(lines) if lines else None
        if answer is None:
            return []
        if not answer.blames(lines):
            raise self._outage(answer)
        reason = self._reason(answer)
        if len(lines) == 1:
            return [Refusal(lines, reason, bool(_ABOUT_COLUMNS.search(answer.text)))]
        if re.search(rf"dropped={len(lines)}\b", answer.text):
            return [Refusal(lines, reason)]
        if old := _too_old(lines, answer.text):  # halving would take two requests for each
            rest = sorted(set(lines) - set(old))
            return [Refusal(old, reason), *await self._write(rest)]
        half = len(lines) // 2
        return await self._write(lines[:half]) + await self._write(lines[half:])

    async def _post(self, lines: list[str]) -> _Answer | None:
        settings = self._settings
        async with asyncio.timeout(self._timeout_s):  # httpx would wait that long for each byte
            reply = await self._http.post(
                f"{settings.url}/api/v2/write",
                params={"org": settings.org, "bucket": settings.bucket, "precision": "ns"},
                content="\n".join(lines).encode(errors="replace"),
            )
        if reply.status_code in (201, 204):
            return None
        if reply.is_success:
            raise Outage(f"{settings.url} answers, but not as InfluxDB does. Check the url.")
        text = reply.text or reply.reason_phrase
        return _Answer(reply.status_code, text, reply.headers.get("Retry-After"))

    def _outage(self, answer: _Answer) -> Outage:
        cure = _CURES.get(answer.status, "")
        problem = f"{self._settings.url} answers {self._reason(answer)}.{cure}"
        return Outage(problem, _seconds(answer.retry_after))

    def _reason(self, answer: _Answer) -> str:
        return f"{answer.status} {_brief(answer.text, self._token)}"

    def _warn_of_columns(self, refusal: Refusal) -> None:
        if not self._has_narrowed:
            self._has_narrowed = True
            _log.warning(
                "InfluxDB has too few columns for some records (%s). They go with their main "
                "fields only. `fields: main` does so from the start.",
                refusal.reason,
            )


@asynccontextmanager
async def open_writer(settings: InfluxSettings, timeout_s: float) -> AsyncIterator[InfluxWriter]:
    """Any failure of the server or of the way to it is an Outage."""
    token = settings.token.read() if settings.token else None
    headers = {b"Content-Type": b"text/plain", b"Accept": b"application/json"}
    if token:
        headers[b"Authorization"] = f"Token {token}".encode()
    try:
        # The system's authorities, and no proxy from the environment, which would see the token.
        tls = ssl.create_default_context(cafile=settings.ca_file)
        async with httpx.AsyncClient(
            headers=headers, verify=tls, trust_env=False, timeout=None
        ) as http:
            yield InfluxWriter(http, settings, token, timeout_s)
    except TimeoutError:
        raise Outage(f"no answer from {settings.url} in {timeout_s:g} s.") from None
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        problem = f"cannot reach {settings.url}: {_brief(_cause(error), token)}."
        raise Outage(problem + certificate_advice(error)) from None
    except OSError as error:
        raise Outage(f"cannot use {settings.ca_file or settings.url}: {error}.") from None


def _cause(error: Exception) -> str:
    """httpx says what is wrong with a certificate, but little or nothing of a connection."""
    if "CERTIFICATE" in str(error):
        return str(error)
    return cause_of(error) or str(error).rstrip(".") or type(error).__name__


def _too_old(lines: list[str], answer: str) -> list[str]:
    """Those before the oldest time that the server takes, if its answer names that."""
    if not (found := _OLDEST_TAKEN.search(answer)):
        return []
    oldest_ns = datetime.fromisoformat(found[1]).timestamp() * 1e9
    return [line for line in lines if int(line.rpartition(" ")[2]) < oldest_ns]


def _brief(text: str, token: str | None) -> str:
    """A server's words, fit for a log: a proxy may echo the token."""
    return " ".join((text.replace(token, "...") if token else text).split())[:300]


def _seconds(retry_after: str | None) -> float:
    given = float(retry_after) if retry_after and retry_after.isdecimal() else 0.0
    return min(given, _LONGEST_RETRY_AFTER_S)
