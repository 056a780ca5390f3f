"""Starts the processes for refits and reports as forks of one that has done their imports.

Each is still a new process that runs the real `daq.worker`, and is killed as it would be. Only the
seconds of importing are saved. The tests that run `sunsoak` as a command start it the usual way.
"""

import multiprocessing
import os
import sys

from daq import worker

CAN_FORK = "forkserver" in multiprocessing.get_all_start_methods()
_IMPORTED = ["daq.station.refits.job", "daq.outputs.report.page", "daq.web.reporter"]


class ForkedWorker:
    """A worker's process, with as much of `subprocess.Popen` as `Worker` uses."""

    def __init__(self):
        context = multiprocessing.get_context("forkserver")
        context.set_forkserver_preload(_IMPORTED)
        their_input, requests = context.Pipe(duplex=False)
        replies, their_output = context.Pipe(duplex=False)
        with their_input, requests, replies, their_output:
            self._process = context.Process(
                target=_serve, args=(their_input, their_output), daemon=True
            )
            self._process.start()
            self.stdin, self.stdout = _as_text(requests, "w"), _as_text(replies, "r")

    def kill(self):
        self._process.kill()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._process.join()
        with self.stdin, self.stdout:
            pass


def _as_text(pipe, mode):
    return os.fdopen(os.dup(pipe.fileno()), mode)


def _serve(requests, replies):
    sys.stdin, sys.stdout = _as_text(requests, "r"), _as_text(replies, "w")
    worker._serve()
