"""Runs demo, init and serve from the sunsoak that this Python has installed."""

import json
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from urllib.parse import urljoin
from urllib.request import urlopen

SUNSOAK = str(Path(sys.executable).with_name("sunsoak"))


def sunsoak(*arguments: str, cwd: str) -> str:
    return subprocess.check_output([SUNSOAK, *arguments], cwd=cwd, text=True, timeout=900)


def fetch(url: str) -> str:
    with urlopen(url, timeout=30) as reply:
        return str(reply.read().decode())


with tempfile.TemporaryDirectory() as folder:
    demo = json.loads(sunsoak("demo", "uaws", "--fast", "--json", cwd=folder))
    print(f"  demo: Ea is {demo['fit']['parameters']['ea_ev']['estimate']:.3f} eV")

    sunsoak("init", ".", cwd=folder)
    lab = Path(folder, "lab.yaml")
    lab.write_text(lab.read_text("utf-8").replace("port: 8750", "port: 0"), "utf-8")
    sunsoak("check", "campaign.yaml", cwd=folder)

    command = [SUNSOAK, "serve"]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as service:
        try:
            assert service.stdout
            url = re.findall(r"http://\S+", service.stdout.readline())[0]
            parts = re.findall(r'(?:src|href)="([^"#:]+)"', fetch(url))
            assert parts, "the page loads nothing"
            assert all(fetch(urljoin(url, part)) for part in parts)
            assert json.loads(sunsoak("status", "--json", cwd=folder))["campaigns"] == []
        finally:
            service.terminate()
    assert service.returncode == 0
    print(f"  serve: the page and its {len(parts)} files are there")
