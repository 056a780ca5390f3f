"""Runs a demo, flat out or at a pace to watch, and tells how it is going."""

import asyncio
import re
import socket
import time
from collections.abc import Callable
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn

from daq import host
from daq.config.campaign import parse_campaign
from daq.config.lab import Lab, load_lab
from daq.errors import UserError
from daq.examples import example_files
from daq.simulation.demos import DEMOS, YEAR_H, Demo
from daq.simulation.experiment import Experiment, open_experiment
from daq.simulation.lockstep import START, run_flat_out
from daq.store.model import Json
from drivers.emulators.virtual_time import VirtualLoop, run_virtual

WATCHED_S = 300.0
_REDRAW_S = 0.5


def run_demo(
    name: str, folder: Path, seed: int, console: Console, *, fast: bool, stay: bool
) -> Json:
    """With `stay`, a paced demo serves its page at the end until it is told to stop."""
    demo = DEMOS[name]
    lab = _furnish(folder, demo)
    tracked = parse_campaign(demo.campaign, name).properties
    truth = {measured: demo.population(each) for measured, each in tracked.items()}

    async def main() -> Json:
        async with open_experiment(
            lab,
            demo.campaign,
            truth,
            seed=seed,
            poll_s=demo.poll_s,
            mishap=demo.mishap,
            web=not fast,
        ) as experiment:
            if web := experiment.service.web:
                host.stop_on_signals(experiment.stop)
                console.print(f"Watch it at {web.link}")
            await _follow(experiment, console, paced=not fast)
            if experiment.stop.is_set():
                raise KeyboardInterrupt
            result = {"demo": name, "seed": seed} | _result(experiment, demo)
            _conclude(result, console)
            if web and stay:
                _set_speed(demo.poll_s / 2)
                console.print(f"The page stays at {web.link} until Ctrl-C.")
                await experiment.stop.wait()
            _set_speed(None)
            return result

    return run_flat_out(main()) if fast else run_virtual(main())


def _furnish(folder: Path, demo: Demo) -> Lab:
    text = example_files(demo.example)["lab.yaml"]
    text = re.sub(r"(?m)^data:.*$", "data: .\ntimezone: UTC", text)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if any(folder.iterdir()):
            raise UserError("this folder is not empty. Give --data a new one.", folder)
        (folder / "lab.yaml").write_text(text, "utf-8")
        (folder / "campaign.yaml").write_text(demo.campaign, "utf-8")
    except OSError as error:
        raise UserError(f"{error.strerror}. Give --data another folder.", folder) from error
    lab = load_lab(folder / "lab.yaml")
    with socket.socket() as probe:
        is_taken = probe.connect_ex((lab.web.host, lab.web.port)) == 0
    web = lab.web.model_copy(update={"port": 0}) if is_taken else lab.web
    return lab.model_copy(update={"web": web})


async def _follow(experiment: Experiment, console: Console, *, paced: bool) -> None:
    ends_at, drawn_at = time.monotonic() + WATCHED_S, 0.0
    tell_of_fits = _teller(experiment, console)
    columns = "{task.description}", BarColumn(), TaskProgressColumn()
    with Progress(*columns, console=console, transient=True, redirect_stdout=False) as progress:
        bar = progress.add_task("", total=1.0)

        def look() -> None:
            nonlocal drawn_at
            tell_of_fits()
            if time.monotonic() - drawn_at > _REDRAW_S:
                drawn_at = time.monotonic()
                gone_s, left_s = experiment.world.now() - START, experiment.status()["left_s"] or 0
                done = gone_s / (gone_s + left_s)
                progress.update(bar, completed=done, description=f"Day {_day(experiment)}")
                if paced:
                    pace = left_s / max(ends_at - drawn_at, 1.0)
                    _set_speed(max(pace, 10 * experiment.world.period_s))

        await experiment.finish(look)


def _teller(experiment: Experiment, console: Console) -> Callable[[], None]:
    headlines, told = experiment.service.station.refitter.headlines, set()

    def tell() -> None:
        for fit in headlines.get(experiment.run.name, {}).values():
            if fit["time"] not in told:
                told.add(fit["time"])
                console.print(f"Day {_day(experiment):3}: {_in_brief(fit)}")

    return tell


def _in_brief(fit: Json) -> str:
    known = [
        f"{name} {_interval(estimate)}"
        for name, estimate in (fit["parameters"] or {}).items()
        if re.match(r"ea_|[cmn]_", name) and estimate["estimate"] is not None
    ]
    return ", ".join(known) or fit["reason"] or "the stresses cannot be told apart yet"


def _result(experiment: Experiment, demo: Demo) -> Json:
    station, status = experiment.service.station, experiment.status()
    if status["refit_failure"] or not status["fits"]:
        raise UserError(f"The demo ended with no fit ({status['refit_failure'] or 'aborted'}).")
    [review] = station.reader.latest("fit")
    alarms = station.reader.records(["alarm"])
    return {
        "state": status["state"],
        "days": _day(experiment),
        "truth": dict(demo.coefficients),
        "true_life": {"0.5": demo.life_years * YEAR_H},
        "fit": review.data["fit"],
        "predictions": review.data["track"]["predictions"],
        "measurements": review.data["measurements"],
        "alarms": [
            {"time": each.time, "key": each.subject, **each.data}
            for each in alarms
            if each.data["severity"] != "info"
        ],
    }


def _conclude(result: Json, console: Console) -> None:
    fit, predictions = result["fit"], result["predictions"]
    console.print(
        f"\nThe campaign is {result['state']}: {result['days']} days, "
        f"{result['measurements']} measurements."
    )
    if fit:
        rows = [
            (name, true, fit["parameters"][name], 1.0) for name, true in result["truth"].items()
        ]
        rows.append(("median life, years", result["true_life"]["0.5"], fit["life"]["0.5"], YEAR_H))
        console.print(f"{'':20}{'hidden truth':14}fitted (95 % interval)")
        for name, true, estimate, unit in rows:
            console.print(f"{name:20}{true / unit:<14g}{_interval(estimate, unit)}")
    console.print(
        f"{predictions['inside_interval']} of {predictions['verified']} sealed predictions "
        "held the measurement that came later."
    )


def _interval(estimate: Json, unit: float = 1.0) -> str:
    mid, low, high = (
        "?" if estimate[key] is None else f"{estimate[key] / unit:.3g}"
        for key in ("estimate", "lower", "upper")
    )
    return f"{mid} ({low} to {high})"


def _day(experiment: Experiment) -> int:
    return round((experiment.world.now() - START) / 86400)


def _set_speed(speed: float | None) -> None:
    loop = asyncio.get_running_loop()
    assert isinstance(loop, VirtualLoop)
    loop.set_speed(speed)
