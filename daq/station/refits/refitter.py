"""Decides when to refit, and acts on what comes back."""

import asyncio
import math
from collections.abc import Iterator

from daq.config.wiring import Wiring
from daq.documents.records import Refit
from daq.documents.state import FitHeadline, Flag
from daq.errors import UserError
from daq.station.alarms.condition import AlarmCondition
from daq.station.control.loop import ControlLoop
from daq.station.control.run import CampaignRun
from daq.station.refits.result import RefitResult
from daq.store import keys, kinds
from daq.store.state_key import Saved
from daq.worker import Worker, WorkerFailed
from schedules.campaign import Campaign
from schedules.until import Finding

_QUIET_S = 2.0  # files come in bursts
_STRAGGLERS_S = 1800.0  # how long to wait for the rest of a round
_RETRY_S = 1800.0


class Refitter:
    """The scheduler of refits. It hands them to the worker process, and stores their results."""

    def __init__(self, control: ControlLoop, saved: Saved) -> None:
        self._control, self._journal = control, control.journal
        self.worker = Worker()
        self.failures: dict[str, str] = {}  # by campaign
        # Of the last good fit, by campaign and then by subject.
        self.headlines = keys.HEADLINES.find_all(saved)
        self._changed_at = dict.fromkeys(keys.REFIT_DUE.find_all(saved), -math.inf)
        self._wake = asyncio.Event()
        control.alarm_sources.append(self._watch)

    def request(self, campaign: str) -> None:
        """The data of a campaign has changed. The request outlives a restart."""
        # A refit also clears the results of a model that an amendment has taken away.
        if self._control.runs[campaign].campaign.has_life_model or self.headlines.get(campaign):
            self._changed_at[campaign] = self._control.clock.monotonic()
            self._journal.keep(keys.REFIT_DUE.of(campaign), Flag())

    def is_behind(self, campaign: str) -> bool:
        return campaign in self._changed_at

    async def run(self) -> None:
        while True:
            await self._wake.wait()
            self._wake.clear()
            for campaign in self._due():
                await self._refit(self._control.runs[campaign])

    def _due(self) -> list[str]:
        now, runs = self._control.clock.monotonic(), self._control.runs
        return [
            campaign
            for campaign, changed_at in self._changed_at.items()
            if now - changed_at
            >= (_STRAGGLERS_S if runs[campaign].register.round.missing else _QUIET_S)
        ]

    def _watch(self) -> Iterator[AlarmCondition]:
        if self._due():
            self._wake.set()
        for campaign, failure in self.failures.items():
            message = f"The refit of {campaign} failed ({failure}). The last good fit stands."
            yield AlarmCondition(f"refit/{campaign}", "warning", message, campaign=campaign)
        for run in self._control.open_runs:
            if run.is_active:
                for subject, headline in self.headlines.get(run.name, {}).items():
                    yield from _news(run.name, subject, headline)

    async def _refit(self, run: CampaignRun) -> None:
        lab, asked_at = self._control.wiring.lab, self._changed_at[run.name]
        try:
            await self._journal.flush()  # the worker sees only what is in the store
            results = await asyncio.to_thread(
                self.worker.call,
                "daq.station.refits.job:refit",
                str(lab.data),
                str(lab.document.folder),
                run.name,
                _rig_errors(self._control.wiring, run.campaign),
            )
        except (WorkerFailed, UserError) as failure:
            self.failures[run.name] = str(failure)
            self._changed_at[run.name] = self._control.clock.monotonic() + _RETRY_S
            return
        self.failures.pop(run.name, None)
        if self._changed_at[run.name] == asked_at:
            del self._changed_at[run.name]
            self._journal.forget(keys.REFIT_DUE.of(run.name))
        self._adopt(run, results)
        self._journal.commit_soon()

    def _adopt(self, run: CampaignRun, results: list[RefitResult]) -> None:
        headlines = self.headlines[run.name] = {}
        run.findings.clear()
        for result in results:
            subject, refit = result["subject"], result["refit"]
            for score in result["scores"]:
                self._journal.record(kinds.SCORE, score, run.name, subject)
            for seal in result["seals"]:
                self._journal.record(kinds.SEAL, seal, run.name, subject)
            # Charts are large and can be drawn again, so only the latest are kept.
            self._journal.keep(keys.CHARTS.of(run.name, subject), result["charts"])
            self._journal.record(kinds.FIT, refit, run.name, subject)
            headlines[subject] = _headline(refit, self._control.clock.now())
            _note_findings(run, refit)
        self._journal.keep(keys.HEADLINES.of(run.name), dict(headlines))
        run.save()


def _rig_errors(wiring: Wiring, campaign: Campaign) -> dict[str, tuple[str, float]]:
    """By condition: the sensor behind its temperature, and how uncertain that is in K.

    Conditions that have one sensor share its error.
    """
    errors = {}
    for condition in campaign.conditions:
        rig = wiring.rigs.get(condition.rig)
        name = rig.capability.zone_of(condition) if rig else ""
        if rig is None or name not in rig.zones:  # the lab has changed since the campaign ran
            continue
        bindings = rig.bindings[name]
        if sensor := bindings.get("specimen_temperature") or bindings.get("temperature"):
            calibration = wiring.calibrations.get(sensor.reads)
            stated = (
                rig.zones[name].temperature_uncertainty,
                rig.config.temperature_uncertainty,
                calibration.uncertainty if calibration else None,
            )
            errors[condition.name] = (
                sensor.reads,
                next((sd for sd in stated if sd is not None), 0.0),
            )
    return errors


def _note_findings(run: CampaignRun, refit: Refit) -> None:
    """For steps that end on a loss. Of several materials, the worst counts."""
    for condition, pattern in refit["conditions"].items():
        findings = run.findings.setdefault(condition, {})
        other = findings.get(refit["property"], Finding(-math.inf, False))
        if pattern["mean_loss"] is not None:
            findings[refit["property"]] = Finding(
                max(100 * pattern["mean_loss"], other.loss_pct),
                pattern["measurable"] or other.measurable,
            )


def _news(campaign: str, subject: str, headline: FitHeadline) -> Iterator[AlarmCondition]:
    about, key = f"{campaign}, {subject}", f"{campaign}/{subject}"
    if headline["alarm"]:
        message = f"{about}: {headline['alarm']}"
        yield AlarmCondition(f"track/{key}", "warning", message, campaign=campaign)
    if headline["advice"]["action"] == "stop":
        message = f"{about}: the test could stop. {headline['advice']['reason']}"
        yield AlarmCondition(f"advice/{key}", "info", message, campaign=campaign)


def _headline(refit: Refit, time: float) -> FitHeadline:
    fit, life_fit = refit["fit"], refit["life_fit"]
    return FitHeadline(
        parameters=fit["parameters"] if fit else None,
        life=fit["life"] if fit else None,
        life_with_sudden_failures=life_fit["life"] if life_fit else None,
        predictions=refit["track"]["predictions"],
        property=refit["property"],
        material=refit["material"],
        reason=refit["reason"],
        alarm=refit["alarm"],
        advice=refit["advice"],
        warnings=refit["warnings"],
        time=time,
    )
