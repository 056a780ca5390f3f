import re
import subprocess
import sys
from pathlib import Path

from ruamel.yaml import YAML

from daq.config.lab import load_lab

DEPLOY = Path(__file__).parents[2] / "deploy"


def test_systemd_accepts_the_unit_and_finds_it_hardened(program, tmp_path):
    unit = tmp_path / "sunsoak.service"
    text = (DEPLOY / unit.name).read_text()
    unit.write_text(text.replace("/opt/sunsoak/bin", str(Path(sys.executable).parent)))

    def analyze(*arguments):
        command = [program("systemd-analyze"), *arguments, unit]
        return subprocess.run(command, capture_output=True, text=True)

    verified = analyze("verify")
    assert (verified.returncode, verified.stderr) == (0, "")
    assert analyze("security", "--offline=true", "--threshold=25").returncode == 0


def test_compose_has_no_default_secret_and_fits_its_lab():
    services = YAML(typ="safe").load(DEPLOY / "compose.yaml")["services"]
    for service in services.values():
        for name, value in service["environment"].items():
            assert not re.search("PASSWORD|TOKEN", name) or re.fullmatch(r"\$\{\w+:\?\}", value)
        assert all(port.startswith("127.0.0.1:") for port in service["ports"])
        mounted = [volume.split(":")[0] for volume in service["volumes"] if volume[0] == "."]
        assert all((DEPLOY / path).exists() for path in mounted)
    lab = load_lab(DEPLOY / "lab.yaml")
    assert lab.mqtt.host in services
    assert {lab.influxdb.token.env, lab.mqtt.password.env} == services["sunsoak"][
        "environment"
    ].keys()
