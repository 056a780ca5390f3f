"""`sunsoak user` and `token`. They work on the data folder, so the service need not run."""

import sys
from enum import StrEnum
from pathlib import Path
from time import localtime, strftime
from typing import TYPE_CHECKING, Annotated

import typer

from daq.cli.shared import DEFAULT_LAB, SET_UP, As, AsJson, LabFile, print_json, print_table
from daq.cli.terminal import parse_duration, print_reply
from daq.web.access.local import acting_name

if TYPE_CHECKING:
    from daq.web.access.accounts import Accounts


class _Role(StrEnum):
    """The roles, in the form from which typer makes a choice."""

    VIEWER = "viewer"
    OPERATOR = "operator"
    ADMIN = "admin"


_Name = Annotated[str, typer.Argument(metavar="NAME")]
_RoleOption = Annotated[_Role, typer.Option(help="Viewers read, operators act, admins audit.")]


def add_user(
    name: _Name,
    role: _RoleOption = _Role.OPERATOR,
    who: As = None,
    lab: LabFile = DEFAULT_LAB,
    as_json: AsJson = False,
) -> None:
    """Add a user. The password is asked for, or read from standard input."""
    accounts, who = _accounts(lab), acting_name(who)
    first = "" if accounts.exist() else " From now on, reading needs a sign-in too."
    accounts.add_user(name, role.value, _password(), who)
    print_reply({"message": f"Added {name} as {role}.{first}"}, as_json)


def set_password(
    name: _Name, who: As = None, lab: LabFile = DEFAULT_LAB, as_json: AsJson = False
) -> None:
    """Change a user's password, and sign them out everywhere."""
    accounts, who = _accounts(lab), acting_name(who)
    accounts.set_password(name, _password(), who)
    print_reply({"message": f"Changed the password of {name}."}, as_json)


def set_role(
    name: _Name,
    role: Annotated[_Role, typer.Argument()],
    who: As = None,
    lab: LabFile = DEFAULT_LAB,
    as_json: AsJson = False,
) -> None:
    """Change a user's role, and sign them out everywhere."""
    accounts, who = _accounts(lab), acting_name(who)
    accounts.set_role(name, role.value, who)
    print_reply({"message": f"{name} is now {role}."}, as_json)


def remove_user(
    name: _Name, who: As = None, lab: LabFile = DEFAULT_LAB, as_json: AsJson = False
) -> None:
    """Remove a user, and sign them out everywhere."""
    accounts, who = _accounts(lab), acting_name(who)
    accounts.remove_user(name, who)
    last = "" if accounts.exist() else " With no user left, the service starts only on loopback."
    print_reply({"message": f"Removed {name}.{last}"}, as_json)


def list_users(lab: LabFile = DEFAULT_LAB, as_json: AsJson = False) -> None:
    """List the users."""
    users = _accounts(lab).users()
    if as_json:
        print_json({"users": users})
    elif users:
        rows = [(user["name"], user["role"], _when(user["created"])) for user in users]
        print_table(["Name", "Role", "Added"], rows)
    else:
        print("There are no users. `sunsoak user add NAME` adds one.")


def add_token(
    name: Annotated[str, typer.Argument(help="What it is for. The audit log shows this.")],
    role: _RoleOption = _Role.VIEWER,
    lasts: Annotated[
        str | None,
        typer.Option(
            "--for",
            metavar="TIME",
            help="How long it is valid, such as 90 d. By default, until it is revoked.",
        ),
    ] = None,
    who: As = None,
    lab: LabFile = DEFAULT_LAB,
    as_json: AsJson = False,
) -> None:
    """Make a token for a program, and print it. It cannot be shown again."""

    accounts, who = _accounts(lab), acting_name(who)
    token = accounts.add_token(
        name, role.value, None if lasts is None else parse_duration(lasts), who
    )
    if as_json:
        print_json({"name": name, "role": role.value, "token": token})
    else:
        print(token)


def revoke_token(
    which: Annotated[
        str,
        typer.Argument(
            metavar="ID|NAME", help="An ID, or a name to revoke all that have that name."
        ),
    ],
    who: As = None,
    lab: LabFile = DEFAULT_LAB,
    as_json: AsJson = False,
) -> None:
    """Revoke a token, a session or a link, at once."""
    accounts, who = _accounts(lab), acting_name(who)
    count = accounts.revoke(which, who)
    print_reply(
        {"message": f"Revoked {which}." if count == 1 else f"Revoked all {count} of {which}."},
        as_json,
    )


def list_tokens(lab: LabFile = DEFAULT_LAB, as_json: AsJson = False) -> None:
    """List the tokens, sessions and links that are live."""
    tokens = _accounts(lab).tokens()
    if as_json:
        print_json({"tokens": tokens})
    elif tokens:
        rows = [
            (t["id"], t["kind"], t["name"], t["role"], _when(t["created"]), _when(t["expires"]))
            for t in tokens
        ]
        print_table(["Id", "Kind", "Name", "Role", "Made", "Expires"], rows)
    else:
        print("There are no tokens. `sunsoak token add NAME` makes one.")


def _accounts(lab: Path) -> "Accounts":
    from daq.cli.client import data_folder
    from daq.web.access.accounts import Accounts

    return Accounts(data_folder(lab))


def _password() -> str:
    """Never an option, which the shell's history and the list of processes would show."""
    if sys.stdin.isatty():
        return str(typer.prompt("Password", hide_input=True, confirmation_prompt=True, err=True))
    return sys.stdin.readline().removeprefix("\ufeff").rstrip("\r\n")


def _when(seconds: float | None) -> str:
    """In this computer's zone: accounts go by its clock."""
    return "never" if seconds is None else strftime("%Y-%m-%d %H:%M", localtime(seconds))


def register(app: typer.Typer) -> None:
    users = typer.Typer(no_args_is_help=True, help="Add, change and remove people's accounts.")
    users.command("add")(add_user)
    users.command("list")(list_users)
    users.command("password")(set_password)
    users.command("role")(set_role)
    users.command("remove")(remove_user)
    app.add_typer(users, name="user", rich_help_panel=SET_UP)
    tokens = typer.Typer(no_args_is_help=True, help="Make and revoke tokens for programs.")
    tokens.command("add")(add_token)
    tokens.command("list")(list_tokens)
    tokens.command("revoke")(revoke_token)
    app.add_typer(tokens, name="token", rich_help_panel=SET_UP)
