"""`sunsoak init`."""

from pathlib import Path
from typing import Annotated

import typer
from typing_extensions import TypedDict

from daq.cli.shared import SET_UP, AsJson, print_json
from daq.errors import UserError, suggest
from daq.examples import EXAMPLES

_NAMES = [*EXAMPLES, "design"]


class InitResult(TypedDict):
    """The result of `init`: the paths of the files that were written."""

    files: list[str]


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Made if it does not exist.")],
    example: Annotated[str, typer.Option(metavar="NAME", help=", ".join(_NAMES))] = "damp-heat",
    as_json: AsJson = False,
) -> None:
    """Write a commented lab.yaml and campaign.yaml to start from."""
    from daq.examples import example_files

    if example not in _NAMES:
        raise UserError(f"There is no example '{example}'. {suggest(example, _NAMES)}")
    files = {folder / name: text for name, text in example_files(example).items()}
    for path in files:
        if path.exists():
            raise UserError("This file exists already. Choose another folder.", path)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for path, text in files.items():
            path.write_text(text, "utf-8")
    except OSError as error:
        raise UserError(f"Cannot write here: {error.strerror}.", folder) from error
    if as_json:
        print_json(InitResult(files=[str(path) for path in files]))
        return
    print(f"Wrote {', '.join(path.name for path in files)} in {folder}. From there:")
    if example == "design":
        print("  sunsoak design allocate design.yaml                writes campaign.yaml")
        print("  sunsoak design rehearse campaign.yaml guess.yaml   shows what it can tell")
    print("  sunsoak check campaign.yaml   shows the timeline")
    print("  sunsoak simulate              plays the instruments, in a terminal of its own")
    print("  sunsoak serve                 runs the station, in another")
    print("  sunsoak start campaign.yaml")
    print("If stations share a broker or a database, give each its own `station` name in lab.yaml.")


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=SET_UP)(init)
