"""Saves the rest of a batch in which the store has refused an item."""

from daq.mending import mend_text
from daq.store.json_text import to_json
from daq.store.model import Batch


def salvage(batch: Batch) -> tuple[Batch, list[str]]:
    """The batch with its names mended, and what had to be left out of it."""
    kept = Batch(readings=batch.readings, exposure=batch.exposure, imported=batch.imported)
    left_out = []
    kept.files = [file._replace(name=mend_text(file.name)) for file in batch.files]
    for record in batch.records:
        if _is_json(record.data):
            campaign, subject = mend_text(record.campaign), mend_text(record.subject)
            kept.records.append(record._replace(campaign=campaign, subject=subject))
        else:
            left_out.append(f"a record of the kind '{record.kind}'")
    for key, document in batch.state.items():
        if _is_json(document):
            kept.state[mend_text(key)] = document
        else:
            left_out.append(f"the saved state '{mend_text(key)}'")
    return kept, left_out


def _is_json(document: object) -> bool:
    try:
        to_json(document)
    except (ValueError, TypeError):
        return False
    return True
