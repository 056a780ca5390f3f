"""Reports and workbooks are made in a process of their own, where they cannot slow control."""

import asyncio
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple, cast

from daq.config.lab import Lab, parse_lab
from daq.errors import UserError
from daq.outputs.report.frame import Content
from daq.worker import Worker, WorkerFailed

_TIMEOUT_S = 280.0


class _SentLab(NamedTuple):
    """The lab as the service read it, whatever its file says by now."""

    text: str
    file: str
    # A demo has a data folder and a time zone that its lab's text does not name.
    data: str
    timezone: str

    def lab(self) -> Lab:
        own = {"data": Path(self.data), "timezone": self.timezone}
        return parse_lab(self.text, Path(self.file)).model_copy(update=own)


class Reporter:
    """The maker of reports and workbooks for the API: one at a time, each in a new process."""

    def __init__(self, lab: Lab) -> None:
        file = lab.document.folder / Path(lab.document.name).name
        self._lab = _SentLab(lab.document.text, str(file), str(lab.data), lab.timezone)
        self._lock = asyncio.Lock()
        self._worker: Worker | None = None

    async def content(self, campaign: str) -> Content:
        return cast(Content, await self._make("report", "draw_report", campaign))

    async def workbook(self, campaign: str) -> bytes:
        with TemporaryDirectory() as folder:
            path = Path(folder, "workbook.xlsx")
            await self._make("workbook", "write_workbook", campaign, str(path))
            return await asyncio.to_thread(path.read_bytes)

    def interrupt(self) -> None:
        if self._worker:
            self._worker.close()

    async def _make(self, what: str, function: str, *arguments: str) -> Any:
        async with self._lock:
            worker = self._worker = Worker(_TIMEOUT_S)
            try:
                name = f"{__name__}:{function}"
                return await asyncio.to_thread(worker.call, name, self._lab, *arguments)
            except WorkerFailed as failure:
                raise UserError(f"The {what} could not be made: {failure}") from None
            finally:
                worker.close()  # they are rare, and the process is large


# These two run in the worker, so that the service never loads the libraries that they need.
def draw_report(sent_lab: list[str], campaign: str) -> Content:
    from daq.outputs.report.page import content

    lab = _SentLab(*sent_lab).lab()
    return content(lab.data, lab, campaign)


def write_workbook(sent_lab: list[str], campaign: str, path: str) -> None:
    from daq.outputs.export.folder import select
    from daq.outputs.export.workbook import export_workbook

    lab = _SentLab(*sent_lab).lab()
    export_workbook(select(lab, campaign, None, None), lab.timezone, Path(path))
