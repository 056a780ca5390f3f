"""Lab and campaign files to start from."""

from importlib.resources import files

# Each campaign, and the lab that can run it.
EXAMPLES = {
    "damp-heat": "chamber",
    "thermal-cycling": "chamber",
    "humidity-freeze": "chamber",
    "uaws": "uaws",
    "uaws-materials": "uaws",
    "mead-1": "gas-chamber",
    "mead-2": "gas-chamber",
    "mead-3": "gas-chamber",
}


def example_files(name: str) -> dict[str, str]:
    """The text of each, by the name that it is to have."""
    if name == "design":
        found = [files(__name__) / "labs" / "gas-chamber.yaml", *(files(__name__) / name).iterdir()]
        names = ["lab.yaml", *(each.name for each in found[1:])]
    else:
        found = [
            files(__name__) / "labs" / f"{EXAMPLES[name]}.yaml",
            files(__name__) / "campaigns" / f"{name}.yaml",
        ]
        names = ["lab.yaml", "campaign.yaml"]
    return {name: each.read_text("utf-8") for name, each in zip(names, found, strict=True)}
