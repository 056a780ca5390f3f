"""How the command line finds the service: a file in the data folder that only its owner reads."""

import getpass
import json
import os
from pathlib import Path
from typing import NamedTuple

from daq import disk
from daq.errors import UserError

ACTING_AS = "X-Sunsoak-As"  # the header in which the command line names its user, percent-encoded

_FILE_NAME = "service.json"


class Contact(NamedTuple):
    """The address of a service, and the credential with which the command line uses it."""

    url: str
    secret: str
    certificate: str | None = None  # PEM: the one that the service will show


def write_contact(folder: Path, contact: Contact) -> None:
    with disk.whole_file(folder / _FILE_NAME, mode=0o600) as file:
        file.write(json.dumps(contact._asdict()).encode())


def read_contact(folder: Path) -> Contact | None:
    """Of the service that ran last, which may have stopped since."""
    path = folder / _FILE_NAME
    try:
        return Contact(**json.loads(path.read_bytes()))
    except (FileNotFoundError, NotADirectoryError):
        return None
    except OSError as error:
        raise UserError(
            f"cannot be read: {error.strerror}. Run this as the service's user, "
            "or set SUNSOAK_URL and SUNSOAK_TOKEN.",
            path,
        ) from None
    except (ValueError, TypeError):
        raise UserError("this file is damaged. Restart the service to renew it.", path) from None


def open_private(path: str | Path, flags: int) -> int:
    return os.open(path, flags, 0o600)


def system_user() -> str:
    """Under sudo, the person and not the account that they borrowed."""
    try:
        return os.environ.get("SUDO_USER") or getpass.getuser()
    except (KeyError, OSError, ImportError):  # a container's user may have no name
        return "local user"


def acting_name(given: str | None) -> str:
    """Whom a command is entered for: the name after `--as`, or else the user's own."""
    return checked_name(system_user() if given is None else given)


def checked_name(name: str) -> str:
    if not (0 < len(name) <= 80 and name.isprintable() and name == name.strip()):
        raise UserError("A name has 1 to 80 characters on one line, with no space at an end.")
    return name
