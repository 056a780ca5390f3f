"""Labs that take long to make. The first test that needs one makes it, for every xdist worker."""

import os
import shutil
from concurrent.futures import ThreadPoolExecutor


def copier_of(make):
    """Turns `make(folder)`, which writes lab.yaml and its store, into a function that copies them.

    That function fills a test's own folder, and returns the path of lab.yaml.
    """

    def copy(tmp_path_factory, folder):
        base = tmp_path_factory.getbasetemp()
        of_all_workers = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base
        kept = of_all_workers / make.__module__
        if not kept.exists():
            made = tmp_path_factory.mktemp("made-once")
            with ThreadPoolExecutor(1) as thread:  # a browser's loop may be running in this one
                thread.submit(make, made).result()
            _publish(made, kept)
        shutil.copytree(kept, folder, dirs_exist_ok=True)
        return folder / "lab.yaml"

    return copy


def _publish(made, kept):
    """No worker sees half of it. If two made it at the same time, the first one stands."""
    whole = shutil.copytree(made, made.with_suffix(".copy"))
    try:
        whole.rename(kept)
    except OSError:
        if not kept.exists():
            raise
