"""What the specimens say: one property of one material, with its figures."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property, partial
from itertools import pairwise

import numpy as np

from analysis.documents.charts import ReviewCharts, SpecimenChart
from analysis.documents.estimates import Estimate
from analysis.documents.fits import DegradationFitDocument, LifeFitDocument
from analysis.errors import DataError
from analysis.exposure import accumulate
from analysis.laws import is_cyclic
from analysis.review import verify_chain
from daq import wording
from daq.documents.records import Event
from daq.outputs.report import figures
from daq.outputs.report.canvas import Panel, svg
from daq.outputs.report.figures import Age, Scale
from daq.queries.campaign_data import HOUR, CampaignData, subject_of
from daq.store import keys, kinds
from daq.store.model import Record
from schedules.campaign import Campaign
from schedules.steps import Cycle, Hold, Request
from schedules.units import J_M2_IN

_MOST_STEP_MARKS = 8
_FEWEST_YEARS = 0.1  # for an axis in equivalent years


class PropertyResults:
    """The fit, the track record and the figures of one property of one material."""

    def __init__(
        self,
        campaign_data: CampaignData,
        measured: str,
        material: str | None,
        events: Sequence[Record[Event]],
    ) -> None:
        reader, campaign = campaign_data.reader, campaign_data.campaign
        subject = subject_of(measured, material)
        self.campaign_data, self.events = campaign_data, events
        self.measured, self.material = measured, material
        self.tracked, self.unit = campaign.properties[measured], campaign_data.unit(measured)
        self.study = campaign_data.study(measured, material)
        self.colours = figures.colours_of(condition.name for condition in campaign.conditions)
        self.seals = reader.records(kinds.SEAL, campaign=campaign.name, subject=subject)
        self._scores = reader.records(kinds.SCORE, campaign=campaign.name, subject=subject)
        record = campaign_data.last_refit(subject)
        self.refit = record.data if record else None
        self.refit_time = record.time if record else None
        self.fit = self.refit["fit"] if self.refit else None
        self.life_fit = self.refit["life_fit"] if self.refit else None
        charts = keys.CHARTS.of(campaign.name, subject).read(reader)
        self.charts = charts or ReviewCharts(predicted_observed=[])

    @property
    def life(self) -> Estimate | None:
        return _ten_percent_life(self.fit)

    @property
    def sudden_life(self) -> Estimate | None:
        return _ten_percent_life(self.life_fit)

    @property
    def life_unit(self) -> tuple[str, float]:
        return wording.life_unit(self.life["estimate"] if self.life else None)

    @property
    def rate_unit(self) -> str:
        return "cycle" if is_cyclic(self.study.model.terms) else "hour"

    @cached_property
    def broken_chain(self) -> str | None:
        """What is wrong with the chain of seals, if anything is."""
        try:
            verify_chain([seal.data for seal in self.seals], [s.data for s in self._scores])
        except DataError as error:
            return str(error)
        return None

    def paths_figure(self) -> str | None:
        if not self.study.measurements:
            return None
        charts = self.charts if self.charts.get("specimens") else self._unfitted()
        has_dose = all(each["measured"]["dose"] for each in charts["specimens"].values())
        against: Age = "exposed"
        x = Scale("Time exposed (h)")
        if has_dose and _counts_dose(self.campaign_data.campaign):
            doses = (d for c in charts["specimens"].values() for d in c["measured"]["dose"] or ())
            most = max(filter(None, doses), default=0.0)
            against, x = "dose", dose_scale(self.campaign_data.campaign, most)
        draw = partial(figures.paths, charts=charts, against=against, x=x, colours=self.colours)
        y = wording.label(self.measured, self.unit)
        return svg([partial(draw, y=y, steps=self._step_marks(against))], height_in=3.3)

    def model_figure(self) -> str | None:
        panels: list[Panel] = []
        if arrhenius := self.charts.get("arrhenius"):
            panels.append(partial(figures.arrhenius, chart=arrhenius, colours=self.colours))
        if chart := self.charts.get("probability"):
            panels.append(partial(figures.probability, chart=chart, life=self._life_scale()))
        return svg(panels, columns=len(panels)) if panels else None

    def track_figure(self) -> str | None:
        panels: list[Panel] = []
        days, lives = [], []
        for seal in self.seals:
            life = seal.data["life"]
            if life and life["estimate"]:
                days.append((seal.time - self.events[0].time) / 86400)
                lives.append(life)
        if lives:
            required = self.study.required_life
            draw = partial(figures.evolution, life=self._life_scale(), required=required)
            panels.append(partial(draw, days=days, lives=lives))
        if rows := self.charts.get("predicted_observed"):
            panels.append(
                partial(figures.predicted_observed, rows=rows, unit=self.unit, colours=self.colours)
            )
        return svg(panels, columns=len(panels)) if panels else None

    def field_figure(self) -> str | None:
        if not self.refit:
            return None
        return svg([partial(figures.field_life, sites=self.refit["sites"])], height_in=2.4)

    def _life_scale(self) -> Scale:
        unit, factor = self.life_unit
        return Scale(f"Life in use ({unit})", factor)

    def _unfitted(self) -> ReviewCharts:
        """The measurements alone, in the shape of a fit's charts."""
        by_specimen = defaultdict(list)
        for measurement in self.study.measurements:
            by_specimen[measurement.specimen].append(measurement)
        specimens: dict[str, SpecimenChart] = {}
        for name, own in by_specimen.items():
            times_h = [measurement.time for measurement in own]
            specimens[name] = {
                "condition": own[-1].condition,
                "measured": {
                    "time": times_h,
                    "exposed": list(self._ages(name, "exposed", times_h)),
                    "dose": list(self._ages(name, "dose", times_h)),
                    "value": [measurement.value for measurement in own],
                    "used": [False] * len(own),
                },
                "fitted": {
                    "time": [],
                    "exposed": [],
                    "dose": [],
                    "mean": [],
                    "lower": [],
                    "upper": [],
                },
            }
        return {"specimens": specimens, "predicted_observed": []}

    def _ages(self, specimen: str, against: Age, times_h: Sequence[float]) -> list[float]:
        """The time exposed (h) or the UV dose (W·h/m²) by each time. Empty if there is no UV."""
        history = self.study.histories[specimen]
        rate = 1.0 if against == "exposed" else history.stresses.get("uv")
        return [] if rate is None else [*accumulate(history, np.nan_to_num(rate), times_h)]

    def _step_marks(self, against: Age) -> dict[float, str]:
        """Where the first condition's stresses changed."""
        first = self.study.measurements[0]
        steps = enumerate(self.campaign_data.campaign.condition(first.condition).schedule, start=1)
        lasting = [(number, step) for number, step in steps if not isinstance(step, Request)]
        changes = {number for (_, before), (number, step) in pairwise(lasting) if step != before}
        begun = [
            event
            for event in self.events
            if (event.data["type"], event.subject) == ("step", first.condition)
            and event.data["step"] in changes
        ]
        if not 0 < len(begun) <= _MOST_STEP_MARKS:
            return {}
        places = self._ages(first.specimen, against, [event.time / HOUR for event in begun])
        return {at: f"step {e.data['step']}" for at, e in zip(places, begun, strict=True)}


def _ten_percent_life(fit: DegradationFitDocument | LifeFitDocument | None) -> Estimate | None:
    """The life by which a tenth have failed, in hours, if the fit tells it."""
    found = fit["life"].get("0.1") if fit else None
    return found if found and found["estimate"] is not None else None


def dose_scale(campaign: Campaign, most_wh_m2: float) -> Scale:
    """For doses in W·h/m². A small part of a year is easier to read as a dose."""
    years = most_wh_m2 * HOUR / campaign.equivalent_year.dose
    if campaign.uses_equivalent_years and years >= _FEWEST_YEARS:
        return Scale("UV dose (equivalent years)", HOUR / campaign.equivalent_year.dose)
    return Scale(
        f"UV dose ({wording.unit(campaign.dose_unit)})", HOUR / J_M2_IN[campaign.dose_unit]
    )


def _counts_dose(campaign: Campaign) -> bool:
    """In every condition: one in the dark would stand still on an axis of dose."""
    return all(
        any(
            end.dose or end.equivalent_years
            for step in condition.schedule
            if isinstance(step, Hold | Cycle)
            for end in step.until.leaves()
        )
        for condition in campaign.conditions
    )
