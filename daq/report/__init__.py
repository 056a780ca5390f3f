"""The test report, and the figures that it shares with the analysis commands."""

from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from daq.config.lab import Lab


def render(folder: Path, lab: "Lab", campaign: str) -> str:
    """One self-contained HTML page from the store in `folder`. Blocks for some seconds."""
    from daq.report.page import write  # matplotlib takes a second to import

    return write(folder, lab, campaign)
