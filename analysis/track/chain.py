"""The hash chain that shows sealed predictions were not changed after the fact."""

import hashlib
import json
from collections.abc import Sequence

from analysis.errors import DataError
from analysis.estimates import Json


def digest(document: object) -> str:
    text = json.dumps(document, sort_keys=True, separators=(",", ":"), allow_nan=False)
    return hashlib.sha256(text.encode()).hexdigest()


def link(body: Json, earlier: Sequence[Json]) -> Json:
    """The next seal after `earlier`."""
    seal = {"number": len(earlier) + 1, "previous": earlier[-1]["hash"] if earlier else None} | body
    return seal | {"hash": digest(seal)}


def verify_chain(seals: Sequence[Json], scores: Sequence[Json] = ()) -> None:
    """Raises DataError, naming the first seal that was changed, removed or moved."""
    previous = None
    for number, seal in enumerate(seals, start=1):
        if seal.get("hash") != digest({key: seal[key] for key in seal if key != "hash"}):
            raise DataError(f"Seal {number} has been changed since it was made.")
        if seal.get("number") != number or seal.get("previous") != previous:
            raise DataError(f"Seal {number} is missing, or does not follow the one before it.")
        previous = seal["hash"]
    # Cutting off its end leaves a chain whole, but the scores remember their seals.
    if {score["seal"] for score in scores} - {seal["hash"] for seal in seals}:
        raise DataError("A seal that was scored is missing.")
