"""Forks `sunsoak serve` for each line of input, and prints its id and then how it ended.

Imports take most of a start, and a kill during them tests nothing. Here they are done once.
"""

import os
import sys
from pathlib import Path

from daq.cli.main import main
from daq.config.lab import load_lab
from daq.config.wiring import wire
from daq.web import server  # noqa: F401

if __name__ == "__main__":
    import daq.service  # noqa: F401

    wire(load_lab(Path(sys.argv[1])))
    while sys.stdin.readline():
        if not (child := os.fork()):
            os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
            main(["serve", "--lab", sys.argv[1]])
        print(child, flush=True)
        print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)
