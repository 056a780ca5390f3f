"""Uses the sunsoak that this Python has installed, with none of the packages that the tests add."""

import csv
import json
import re
import subprocess
import sys
import tempfile
import threading
import zipfile
from contextlib import chdir
from http.server import BaseHTTPRequestHandler, HTTPServer
from importlib.util import find_spec
from pathlib import Path
from urllib.parse import urljoin
from urllib.request import urlopen

from arro3.io import read_parquet

from daq import api

SUNSOAK = str(Path(sys.executable).with_name("sunsoak"))
DEMO_LAB = Path("demo", "lab.yaml")


def sunsoak(*arguments: str | Path) -> str:
    return subprocess.check_output([SUNSOAK, *arguments], text=True, timeout=900)


def fetch(url: str) -> str:
    with urlopen(url, timeout=30) as reply:
        return str(reply.read().decode())


def demo() -> str:
    result = json.loads(sunsoak("demo", "uaws", "--fast", "--json", "--data", DEMO_LAB.parent))
    return f"Ea is {result['fit']['parameters']['ea_ev']['estimate']:.3f} eV"


def export() -> str:
    sunsoak("export", "csv", "--lab", DEMO_LAB)
    sunsoak("export", "parquet", "--format", "parquet", "--lab", DEMO_LAB)
    sunsoak("export", "book.xlsx", "--lab", DEMO_LAB)
    with Path("csv/readings.csv").open(encoding="utf-8-sig", newline="") as file:
        values = [float(row["value"]) if row["value"] else None for row in csv.DictReader(file)]
    assert values
    assert read_parquet("parquet/readings.parquet").read_all()["value"].to_pylist() == values
    assert zipfile.is_zipfile("book.xlsx")
    return f"{len(values)} readings are the same in CSV and Parquet"


def report() -> str:
    sunsoak("report", "--lab", DEMO_LAB)
    [page] = Path().glob("*-report.html")
    plots = len(re.findall(r"<svg|image/svg", page.read_text("utf-8")))
    assert plots
    return f"{plots} plots"


def long_file() -> str:
    rows = (f"{280 + step / 40:.3f},90" for step in range(90_000))
    Path("long.csv").write_text("\n".join(["nm,%R", *rows]), "utf-8")
    assert "90" in sunsoak("inspect", "long.csv")
    return "a spectrum of 90,000 rows is read"


def python_api() -> str:
    """pandas holds text in another way without pyarrow."""
    import pandas as pd

    station = api.StationData(DEMO_LAB.parent)
    assert len(station.measurements(station.campaigns()[0]))
    assert len(station.readings(next(iter(station.channels()))))
    rows = [
        (f"{celsius}-{n}", celsius, hours, 94 - hours * 1.06**celsius / 5e4 + (hours + n) % 7 / 50)
        for celsius in (60, 75, 90)
        for n in range(3)
        for hours in range(0, 2000, 400)
    ]
    table = pd.DataFrame(rows, columns=["specimen", "temperature", "hours", "value"])
    law, use = {"temperature": "arrhenius"}, {"temperature": 30}
    fit = api.fit_degradation(
        table, time="hours", value="value", path="linear", stress=law, use=use, loss=10
    )
    fit.plot().savefig("fit.png")
    life = api.field_life(fit, "greensboro", mount="faiman", specimens=200).life
    assert life["estimate"].notna().any()
    return "a frame is fitted, drawn, and taken to a site"


def influxdb() -> str:
    bodies = []

    class Server(BaseHTTPRequestHandler):
        def do_POST(self) -> None:
            bodies.append(self.rfile.read(int(self.headers["Content-Length"])))
            self.send_response_only(204)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Server) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        with DEMO_LAB.open("a", encoding="utf-8") as lab:
            lab.write(f"\ninfluxdb: {{url: 'http://127.0.0.1:{server.server_port}', bucket: b}}\n")
        sent = json.loads(sunsoak("resend", "--json", "--lab", DEMO_LAB))
        server.shutdown()
    lines = sum(len(body.splitlines()) for body in bodies)
    assert lines == sent["readings"] + sent["records"] > 0
    return f"{lines} lines arrive"


def serve() -> str:
    sunsoak("init", "new")
    lab = Path("new", "lab.yaml")
    lab.write_text(lab.read_text("utf-8").replace("port: 8750", "port: 0"), "utf-8")
    sunsoak("check", "new/campaign.yaml", "--lab", lab)

    command = [SUNSOAK, "serve"]
    with subprocess.Popen(command, cwd="new", stdout=subprocess.PIPE, text=True) as service:
        try:
            assert service.stdout
            url = re.findall(r"http://\S+", service.stdout.readline())[0]
            parts = re.findall(r'(?:src|href)="([^"#:]+)"', fetch(url))
            assert parts, "the page loads nothing"
            assert all(fetch(urljoin(url, part)) for part in parts)
            assert "plotly.js" in fetch(urljoin(url, "static/plotly.min.js"))[:100]
            assert json.loads(sunsoak("status", "--json", "--lab", lab))["campaigns"] == []
        finally:
            service.terminate()
    assert service.returncode == 0
    return f"the page, its {len(parts)} files and its charts' library are there"


if __name__ == "__main__":
    assert not any(map(find_spec, ["aiohttp", "influxdb_client", "pyarrow"])), "not a plain install"
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        for use in (demo, export, report, long_file, python_api, influxdb, serve):
            print(f"  {use.__name__}: {use()}", flush=True)
