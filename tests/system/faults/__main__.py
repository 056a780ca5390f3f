"""python -m tests.system.faults [COUNT] [--first SEED] [--log]"""

import argparse
import logging
import sys
import time
from collections import Counter

from tests.system.faults.trial import run_trial


def main():
    parser = argparse.ArgumentParser(description="Throw seeded faults at whole campaigns.")
    parser.add_argument("count", type=int, nargs="?", default=1000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--log", action="store_true", help="show the station's log")
    given = parser.parse_args()
    logging.basicConfig(level=logging.INFO if given.log else logging.ERROR, format="%(message)s")
    totals, slowest, polls_out = Counter(), Counter(), 0.0
    for seed in range(given.first, given.first + given.count):
        outcome = run_trial(seed)
        totals += outcome.faults + Counter(["seeds", outcome.ending], readings=outcome.readings)
        slowest |= outcome.slowest
        polls_out = max(polls_out, outcome.polls_out)
        if outcome.violations:
            totals["failed"] += 1
            print(f"Seed {seed} FAILS", *outcome.violations, "after", *outcome.story, sep="\n  ")
        if totals["seeds"] % 100 == 0 or totals["seeds"] == given.count:
            print(f"{totals['failed']} of {totals['seeds']} seeds fail.", flush=True)
            print("  Totals:", ", ".join(f"{name} {n}" for name, n in sorted(totals.items())))
            print(
                "  Longest live:", ", ".join(f"{c} {s:.1f} s" for c, s in sorted(slowest.items()))
            )
            print(f"  Time and dose are right to {polls_out:.2f} polls for each fault or step.")
            print(f"  CPU: {time.process_time():.0f} s", flush=True)
    return bool(totals["failed"])


if __name__ == "__main__":
    sys.exit(main())
