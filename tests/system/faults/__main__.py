"""python -m tests.system.faults [COUNT] [--first SEED] [--jobs N] [--shrink] [--replay FILE]"""

import argparse
import gc
import logging
import sys
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from tests.system.faults.author import make_up
from tests.system.faults.labs import SHAPES
from tests.system.faults.shrink import shrink
from tests.system.faults.story import Story
from tests.system.faults.trial import play
from tests.system.faults.witness import judge


def _arguments():
    parser = argparse.ArgumentParser(description="Play seeded stories of faults and people.")
    parser.add_argument("count", type=int, nargs="?", default=1000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--jobs", type=int, default=1, help="how many processes")
    parser.add_argument("--shape", choices=SHAPES, help="use only this lab")
    parser.add_argument("--stop", action="store_true", help="stop at the first seed that fails")
    parser.add_argument("--shrink", action="store_true", help="cut each failing story down")
    parser.add_argument("--replay", type=Path, help="play a story that --shrink printed as JSON")
    parser.add_argument("--log", action="store_true", help="show the station's log")
    return parser.parse_args()


def _set_up_process(shows_log):
    logging.basicConfig(level=logging.INFO if shows_log else logging.CRITICAL, format="%(message)s")
    gc.freeze()  # a full collection would walk every imported library
    gc.set_threshold(20_000)


def _try_seed(shape, seed):
    """Its story, its violations, and the CPU that it took."""
    began_s, story = time.process_time(), make_up(seed, shape)
    try:
        violations = judge(play(story))
    except Exception as error:
        error.add_note(f"That was seed {seed}.")
        raise
    return story, violations, time.process_time() - began_s


def _outcomes(given):
    seeds, try_seed = range(given.first, given.first + given.count), partial(_try_seed, given.shape)
    if given.jobs == 1:
        yield from map(try_seed, seeds)
        return
    pool = ProcessPoolExecutor(given.jobs, initializer=_set_up_process, initargs=(given.log,))
    try:
        yield from pool.map(try_seed, seeds, chunksize=5)
    finally:
        pool.shutdown(cancel_futures=True)


def _tell(story):
    violations = judge(play(story))
    print(story, *violations, story.to_json(), sep="\n", flush=True)
    return bool(violations)


def main():
    given = _arguments()
    _set_up_process(given.log)
    if given.replay:
        return _tell(Story.from_json(given.replay.read_text()))
    seeds, checks, cpu_s = Counter(), Counter(), 0.0
    for story, violations, took_s in _outcomes(given):
        cpu_s += took_s
        seeds["played"] += 1
        if violations:
            seeds["failed"] += 1
            checks.update(violation.check for violation in violations)
            print(f"Seed {story.noise_seed} ({story.shape}):", *violations, sep="\n  ", flush=True)
            if given.shrink:
                _tell(shrink(story, violations[0].check))
            if given.stop:
                break
    print(f"{seeds['failed']} of {seeds['played']} seeds fail.")
    print(f"CPU: {cpu_s / max(seeds['played'], 1):.2f} s a seed")
    for check, count in checks.most_common():
        print(f"{count:6} {check}")
    return bool(checks)


if __name__ == "__main__":
    sys.exit(main())
