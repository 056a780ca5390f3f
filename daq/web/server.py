"""The listening socket, and uvicorn on it."""

import asyncio
import errno
import logging
import secrets
import socket
import ssl
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from ipaddress import ip_address

import uvicorn
from anyio.to_thread import current_default_thread_limiter
from uvicorn.protocols.http.h11_impl import H11Protocol

from daq.config.lab import Lab, Tls
from daq.errors import UserError
from daq.files.text import read_bytes
from daq.outputs.snapshots import SnapshotCache
from daq.station.handle import StationHandle
from daq.web.access.accounts import DAY_S, Accounts, AccountsError
from daq.web.access.authentication import Authenticator
from daq.web.access.local import Contact, read_contact, system_user, write_contact
from daq.web.app import build_app
from daq.web.auditor import Auditor
from daq.web.context import WebContext
from daq.web.issuer import Issuer
from daq.web.reporter import Reporter
from daq.web.status_stream import StatusStream

log = logging.getLogger(__name__)

MOST_CONNECTIONS = 200

_KEPT_FOR_LOOPBACK = 50  # so that a crowded network cannot shut the command line out
_SILENT_S = 30.0
_THREADS = 4  # that read history: each takes turns with the control loop
_GRACE_S = 1.5  # for requests under way when the service stops


class _Uvicorn(uvicorn.Server):
    """A uvicorn server that leaves signals to the service."""

    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        yield


class _Connection(H11Protocol):
    """An HTTP connection that is dropped if it is one too many, or if it stays silent.

    Connections use up file handles, which the store and the instruments need too.
    """

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        is_local = self.client is not None and ip_address(self.client[0]).is_loopback
        limit = MOST_CONNECTIONS + _KEPT_FOR_LOOPBACK if is_local else MOST_CONNECTIONS
        if len(self.connections) > limit:
            transport.abort()
        else:  # uvicorn would wait for ever for a first request
            self.loop.call_later(_SILENT_S, self._drop_if_silent)

    def _drop_if_silent(self) -> None:
        if not self.cycle:
            self.transport.abort()


class WebServer:
    """The station's HTTP server.

    It binds at once, so that a mistake shows before any rig is touched.
    """

    def __init__(
        self, handle: StationHandle, snapshots: SnapshotCache, can_notify: Callable[[], bool]
    ) -> None:
        lab = self._lab = handle.lab
        self._accounts = Accounts(lab.data)
        certificate = _certificate(lab.web.tls) if lab.web.tls else None
        self._socket = _listen(lab, self._accounts)
        weakref.finalize(self, self._socket.close)  # in case it is never run
        host, port = self._socket.getsockname()[:2]
        self.url = f"{'https' if certificate else 'http'}://{_host_for_url(host)}:{port}"
        secret = _publish_contact(lab, Contact(self.url, secrets.token_hex(32), certificate))
        is_loopback = ip_address(host).is_loopback
        if not (is_loopback or certificate):
            log.warning("Without web.tls, passwords and tokens cross the network in the clear.")
        authenticator = Authenticator(self._accounts, secret, is_loopback=is_loopback)
        auditor = Auditor(handle, self._accounts)
        reporter = Reporter(lab)
        self._context = WebContext(
            handle,
            snapshots,
            authenticator,
            StatusStream(snapshots.get),
            auditor,
            reporter,
            Issuer(handle, reporter, auditor),
            can_notify,
        )
        self._app = build_app(self._context)

    @cached_property
    def link(self) -> str:
        """Signs a browser in as the user who runs the service. It works for a day."""
        return self._accounts.add_link(self.url, system_user(), DAY_S, once=False)

    def first_admin_link(self) -> str | None:
        """A link that makes the first admin, if there is no admin. Show it only to a person."""
        try:
            if self._accounts.has_admin():
                return None
        except AccountsError as error:  # the rigs must run whatever is wrong with the accounts
            log.warning("%s", error)
            return None
        # A browser never sends what follows the #, so no proxy or Referer can hold the key.
        return f"{self.url}/#first-admin={self._context.authenticator.first_admin_key.issue()}"

    async def run(self) -> None:
        """Until it is cancelled. After a failure it can be run again."""
        server = _Uvicorn(self._config())
        self._context.status_stream.is_open = True
        current_default_thread_limiter().total_tokens = _THREADS
        # uvicorn closes the socket that it is given.
        with self._socket.dup() as listener:
            serving = asyncio.create_task(server.serve([listener]))
            auditing = asyncio.create_task(self._context.auditor.run())
            try:
                done, _ = await asyncio.wait([serving, auditing], return_when="FIRST_COMPLETED")
                done.pop().result()
            except asyncio.CancelledError:
                self._socket.close()
                raise
            finally:
                auditing.cancel()
                await self._stop(server, serving)
                await asyncio.wait([auditing])

    async def _stop(self, server: _Uvicorn, serving: asyncio.Task[None]) -> None:
        self._context.status_stream.is_open = False
        server.should_exit = True
        self._context.reporter.interrupt()
        await asyncio.wait([serving], timeout=_GRACE_S)
        for listener in getattr(server, "servers", ()):  # still open if uvicorn has failed
            listener.close()
        for connection in list(server.server_state.connections):
            connection.transport.abort()  # it may belong to a viewer that never reads
        await asyncio.wait([serving])

    def _config(self) -> uvicorn.Config:
        tls = self._lab.web.tls
        return uvicorn.Config(
            self._app,
            http=_Connection,
            ws="none",
            lifespan="off",
            interface="asgi3",
            log_config=None,
            log_level="error",
            access_log=False,
            proxy_headers=False,
            server_header=False,
            timeout_graceful_shutdown=3,
            ssl_certfile=tls.certificate if tls else None,
            ssl_keyfile=tls.key if tls else None,
        )


def _listen(lab: Lab, accounts: Accounts) -> socket.socket:
    host, port, file = lab.web.host, lab.web.port, lab.document.name
    try:
        found = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)
        ipv4 = [each for each in found if each[0] == socket.AF_INET]
        family, *_, address = (ipv4 or found)[0]
        if not ip_address(address[0]).is_loopback and not accounts.exist():
            raise UserError(
                f"web.host {host} would open the station to the network, and there are no "
                "accounts. Add one first: sunsoak user add NAME --role admin",
                file,
            )
        listener = socket.create_server(address, family=family)
    except (OSError, UnicodeError) as error:
        if getattr(error, "errno", None) == errno.EADDRINUSE:
            cure = "Stop the program that has it, or give web.port another."
            raise UserError(f"port {port} on {host} is taken. {cure}", file) from None
        cause = getattr(error, "strerror", None) or error
        message = f"cannot listen on {host}, port {port} ({cause}). Check web.host and web.port."
        raise UserError(message, file) from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _host_for_url(host: str) -> str:
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"[{host}]" if ":" in host else host


def _certificate(tls: Tls) -> str:
    """Its PEM, once it is known to go with its key. A key in the same file is left out."""
    text = read_bytes(tls.certificate).decode("ascii", errors="replace")
    read_bytes(tls.key)  # for its message, if the file cannot be read
    try:
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.load_cert_chain(tls.certificate, tls.key, password="")
        start, end = text.index(ssl.PEM_HEADER), text.index(ssl.PEM_FOOTER)
    except (OSError, ValueError):
        raise UserError(
            f"web.tls needs a PEM certificate, and in {tls.key} its key, with no passphrase.",
            tls.certificate,
        ) from None
    return f"{text[start:end]}{ssl.PEM_FOOTER}\n"


def _publish_contact(lab: Lab, contact: Contact) -> str:
    """Returns the command line's secret: a new one at each start, unless the disk is full."""
    try:
        write_contact(lab.data, contact)
    except OSError as error:
        old = read_contact(lab.data)
        if old is None or old.url != contact.url:
            raise UserError(f"cannot be written: {error.strerror}.", lab.data) from None
        return old.secret
    return contact.secret
