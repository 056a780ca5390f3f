"""Writes the folder for this version's store format. Run it once, just before the release.

python -m tests.released.freeze
"""

import gzip
import json
from pathlib import Path
from tempfile import TemporaryDirectory

from daq.store import Reader
from daq.store.backup import backup
from daq.store.database import FORMAT
from daq.web.access.accounts import Accounts
from drivers.emulators.virtual_time import run_virtual
from tests.daq.station.bench import HOUR, bench, lab_text
from tests.released.test_released import contents

CALIBRATION = "calibration: {temperature: {polynomial: [0.1, 1], certificate: C-1}}"
LAB = (
    "mead-1",
    ("poll: 10 s}\n  gas", f"poll: 10 s, {CALIBRATION}}}\n  gas"),
    ("    specimen_lag", "    gaps: {temperature: last}\n    specimen_lag"),
)
CAMPAIGN = """\
name: test
conditions:
  - name: c
    rig: chamber-1
    specimens: [A, B, C, D]
    measure_every: 20 min
    steps:
      - hold: {temperature: 30 degC}
        until: 100 min
      - hold: {temperature: 30 degC, humidity: 50 %, so2: 50 ppb}
        until: 40 min
specimens: {A: {lot: L1}}
properties:
  power: {stresses: {}}
"""


async def live_a_little(folder):
    """Sweeps, refits, an outage, a void, a note and a trip. Gives what the station then says."""
    async with bench(folder, *LAB) as lab:
        await lab.start(CAMPAIGN)
        began, cells = lab.world.now(), lab.world.plants["chamber-1"].cells["", "power"]

        def age():
            hours = (lab.world.now() - began) / HOUR
            for n, cell in enumerate(cells[:4]):
                cell.power_scale = (1 + 0.004 * n) * (1 - (0.01 + 0.001 * n) * hours)

        lab.world.observers.append(age)
        await lab.polls(100)
        await lab.restart(after_s=120)
        await lab.until(lambda: lab.condition["step"] == 2 and lab.condition["counted_s"] > 300)
        await lab.station.intake.void(3, "tester", "a loose clip")
        await lab.commands.note("Changed the cylinder.", "tester", "test")
        lab.world.force("io.door", 0)
        await lab.polls(5)
        await lab.until(lambda: not lab.state()["refit_due"])
        holds = {
            "latches": lab.rig["latches"],
            "progress": [lab.condition["step"], lab.condition["counted_s"]],
            "predictions": lab.state()["fits"]["power"]["predictions"],
        }
        await lab.down()
        return holds | {"time": lab.world.now(), "contents": contents(Reader(folder / "data"))}


if __name__ == "__main__":
    frozen = Path(__file__).with_name(f"format-{FORMAT}")
    frozen.mkdir()  # fails if it is there: a released one is never changed
    with TemporaryDirectory() as scratch:
        data = Path(scratch, "data")
        holds = run_virtual(live_a_little(data.parent))
        accounts = Accounts(data)
        accounts.add_token("robot", "viewer", None, "tester")
        copy = backup(data, data.with_name("backup.db"), accounts.dump()).file
        for file in copy, accounts.path:
            (frozen / f"{file.name}.gz").write_bytes(gzip.compress(file.read_bytes(), mtime=0))
    (frozen / "lab.yaml").write_text(lab_text(*LAB), "utf-8")
    (frozen / "campaign.yaml").write_text(CAMPAIGN, "utf-8")
    (frozen / "holds.json").write_text(json.dumps(holds, indent=1) + "\n", "utf-8")
