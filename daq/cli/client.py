"""The command line's side of the API."""

import os
import ssl
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, overload
from urllib.parse import quote

import httpx

from daq.cli.shared import DEFAULT_LAB
from daq.cli.terminal import printable
from daq.errors import UserError
from daq.files.station_time import StationTime
from daq.files.text import read_bytes
from daq.outputs.certificates import certificate_advice
from daq.web.access.local import ACTING_AS, Contact, acting_name, read_contact

if TYPE_CHECKING:
    from daq.documents.attachments import AttachReply
    from daq.documents.channels import ChannelList
    from daq.documents.commissioning import Commissioning, CommissioningPlan
    from daq.documents.history import RigHistory
    from daq.documents.log import AuditPage, RecordPage
    from daq.documents.replies import CampaignReply, CommandReply, StopReply, UploadReply
    from daq.documents.reports import IssueReply, PreviewReply, ReportOverview
    from daq.documents.specimens import SpecimenDetails, SpecimenList
    from daq.documents.status import Snapshot

_TIMEOUT = httpx.Timeout(300.0, connect=5.0)  # a round of spectra takes a while to read
_NO_CHECK_TIME = 0x200000  # OpenSSL's flag: a lapsed certificate must not block `sunsoak safe`


class NotRunning(UserError):
    """The lab file's own service does not answer."""


class Client:
    """A connection to a station's API. The type of each reply follows from its path.

    It goes to the service of a lab file or, if none is named, to SUNSOAK_URL with SUNSOAK_TOKEN.
    """

    def __init__(self, lab: Path, acting_as: str | None = None) -> None:
        self._name = acting_name(acting_as)
        self.is_local = "SUNSOAK_URL" not in os.environ or lab != DEFAULT_LAB
        if self.is_local:
            message = "its service is not running. Start it: sunsoak serve"
            self._no_service: UserError = NotRunning(message, lab)
            contact = read_contact(data_folder(lab))
            if contact is None:
                raise self._no_service
        else:
            contact = _remote_contact(acting_as)
            if lab.exists():
                print(f"This goes to {contact.url} (SUNSOAK_URL), not to {lab}.", file=sys.stderr)
            self._no_service = UserError(f"No service answers at {contact.url} (SUNSOAK_URL).")
        self._contact, self.url = contact, contact.url

    @overload
    def get(self, path: Literal["/status"], **query: object) -> "Snapshot": ...
    @overload
    def get(self, path: Literal["/channels"], **query: object) -> "ChannelList": ...
    @overload
    def get(self, path: Literal["/specimens"], **query: object) -> "SpecimenList": ...
    @overload
    def get(self, path: Literal["/specimen"], **query: object) -> "SpecimenDetails": ...
    @overload
    def get(self, path: Literal["/records"], **query: object) -> "RecordPage": ...
    @overload
    def get(self, path: Literal["/audit"], **query: object) -> "AuditPage": ...
    @overload
    def get(self, path: Literal["/history"], **query: object) -> "RigHistory": ...
    @overload
    def get(self, path: Literal["/commissioning"], **query: object) -> "CommissioningPlan": ...
    @overload
    def get(self, path: Literal["/reports"], **query: object) -> "ReportOverview": ...
    def get(self, path: str, **query: object) -> object:
        return self._request("GET", path, params=_without_none(query))

    def post(self, path: str, **body: object) -> "CommandReply":
        reply: CommandReply = self._request("POST", path, json=body)
        return reply

    def post_commissioning(self, **body: object) -> "Commissioning":
        reply: Commissioning = self._request("POST", "/commissioning", json=body)
        return reply

    @overload
    def upload(
        self,
        path: Literal["/campaign/start", "/campaign/amend"],
        field: str,
        files: list[Path],
        **form: object,
    ) -> "CampaignReply": ...
    @overload
    def upload(
        self, path: Literal["/measurements/upload"], field: str, files: list[Path], **form: object
    ) -> "UploadReply": ...
    @overload
    def upload(
        self, path: Literal["/attachments"], field: str, files: list[Path], **form: object
    ) -> "AttachReply": ...
    @overload
    def upload(
        self, path: Literal["/history/import"], field: str, files: list[Path], **form: object
    ) -> "CommandReply": ...
    def upload(self, path: str, field: str, files: list[Path], **form: object) -> object:
        parts = [(field, (printable(file.name), read_bytes(file))) for file in files]
        return self._request("POST", path, files=parts, data=_without_none(form))

    def preview_report(self, campaign: str, why: str) -> "PreviewReply":
        body = {"campaign": campaign, "why": why}
        reply: PreviewReply = self._request("POST", "/reports/preview", json=body)
        return reply

    def issue_report(self, campaign: str, preview: str) -> "IssueReply":
        body = {"campaign": campaign, "preview": preview}
        reply: IssueReply = self._request("POST", "/reports/issue", json=body)
        return reply

    def page(self, path: Literal["/reports/preview", "/reports/issued"], **query: object) -> bytes:
        response = self._send("GET", path, params=query)
        if not response.is_success:
            self._read(response)  # raises the refusal
        return response.content

    def stop_service(self, why: str) -> "StopReply":
        reply: StopReply = self._request("POST", "/service/stop", json={"why": why})
        return reply

    def status(self, *, is_brief: bool = True) -> "Snapshot":
        if is_brief:
            response = self._send("GET", "/status", params={"brief": True})
            # The service may still run an older version, which has only the whole status.
            if response.status_code != httpx.codes.UNPROCESSABLE_ENTITY:
                snapshot: Snapshot = self._read(response)
                return snapshot
        return self.get("/status")

    def station_time(self) -> StationTime:
        return StationTime(self.status()["timezone"])

    def _request(self, method: str, path: str, **content: Any) -> Any:
        return self._read(self._send(method, path, **content))

    def _send(self, method: str, path: str, **content: Any) -> httpx.Response:
        headers = {"Authorization": f"Bearer {self._contact.secret}", ACTING_AS: quote(self._name)}
        try:
            # A proxy from the environment must never see the station's own credential.
            with httpx.Client(
                verify=self._tls_context(), trust_env=not self.is_local, timeout=_TIMEOUT
            ) as http:
                url = f"{self.url}/api/v1{path}"
                response = http.request(method, url, headers=headers, **content)
        except (httpx.ConnectError, httpx.ConnectTimeout) as error:
            if "CERTIFICATE" in str(error):
                cure = "For a private authority, set SSL_CERT_FILE."
                message = f"{self.url} is not trusted ({error}). {cure}{certificate_advice(error)}"
                raise UserError(message) from None
            raise self._no_service from None
        except httpx.TransportError:
            caution = (
                " It may still have carried out the command: see `sunsoak log`."
                if method != "GET"
                else ""
            )
            raise UserError(f"The service at {self.url} did not answer.{caution}") from None
        except UnicodeEncodeError:
            raise UserError("An argument is not valid text. Set the terminal to UTF-8.") from None
        return response

    def _read(self, response: httpx.Response) -> Any:
        is_json = response.headers.get("content-type") == "application/json"
        if not is_json or (response.status_code == 401 and self.is_local):
            raise self._no_service  # some other program has its port now
        reply = response.json()
        if not response.is_success:
            raise UserError(printable(str(reply.get("error", response.reason_phrase))))
        return reply

    def _tls_context(self) -> ssl.SSLContext:
        if not self.is_local:
            return ssl.create_default_context()
        # Just the certificate that the service left in the data folder, whatever names it bears.
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        context.check_hostname = False
        if self._contact.certificate:
            context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN | _NO_CHECK_TIME
            context.load_verify_locations(cadata=self._contact.certificate)
        return context


def data_folder(lab: Path) -> Path:
    """Reads only that key: it is quick, and a slip elsewhere in the file blocks no command."""
    from daq.config.document import read_document

    folder = read_document(lab).content.get("data", "data")
    if not isinstance(folder, str):
        raise UserError("data: give the path of a folder.", lab)
    return lab.absolute().parent / Path(folder).expanduser()


def _remote_contact(acting_as: str | None) -> Contact:
    url, token = os.environ["SUNSOAK_URL"], os.environ.get("SUNSOAK_TOKEN", "").strip()
    url = url.rstrip("/").removesuffix("/api/v1")
    try:
        parsed = httpx.URL(url)
    except httpx.InvalidURL:
        parsed = httpx.URL()
    if parsed.scheme not in ("http", "https") or not parsed.host or parsed.userinfo:
        raise UserError("SUNSOAK_URL should look like https://station.example:8750.")
    if not (token.isascii() and token.isalnum()):
        raise UserError("With SUNSOAK_URL, SUNSOAK_TOKEN must contain a token: sunsoak token add")
    if acting_as:
        raise UserError("A token acts under its own name, so leave out --as.")
    return Contact(url, token)


def _without_none(fields: Mapping[str, object]) -> dict[str, object]:
    return {name: value for name, value in fields.items() if value is not None}
