"""The loop that holds an SO2 concentration, as a pure function.

The chamber is taken as stirred: gas comes in at flow × cylinder strength, and leaves with the air
and to the walls. That gives the feed-forward flow, and the reading to expect from a lagging
analyser. A PI trim acts only on the difference from that expectation, so that waiting for the
analyser winds nothing up.
"""

import math
from dataclasses import dataclass, replace
from typing import Annotated

from pydantic import Field

from drivers.settings import Strict, in_unit

_Positive = Annotated[float, Field(gt=0)]

# The losses may be from a quarter to five times what the settings say.
_TRIM_RANGE = (-0.75, 4.0)
_MOST_GAIN = 2.0
# No such losses explain a reading below this share of the target.
_LEAST_SHARE = 0.1


class DosingSettings(Strict):
    cylinder: Annotated[_Positive, in_unit("ppb")] = Field(description="SO2 in the cylinder.")
    air_flow: Annotated[_Positive, in_unit("sccm")] = Field(description="Fresh air through it.")
    volume: Annotated[_Positive, in_unit("m^3")] = Field(description="The chamber's air space.")
    max_flow: Annotated[_Positive, in_unit("sccm")] = Field(description="The gas flow's ceiling.")
    wall_loss: Annotated[float, Field(ge=0), in_unit("1/s")] = Field(
        1 / 600, description="The share of the SO2 that the walls take in a unit of time."
    )
    analyser_lag: Annotated[_Positive, in_unit("s")] = Field(
        60.0, description="Time for the analyser, with its tube, to show 63% of a step."
    )

    @property
    def loss_sccm(self) -> float:
        """The flow of air that would carry off as much as the exhaust and the walls do."""
        return self.air_flow + self.wall_loss * 60e6 * self.volume

    @property
    def chamber_lag_s(self) -> float:
        return 60e6 * self.volume / self.loss_sccm

    @property
    def reach_ppb(self) -> float:
        """The most that the flow ceiling can hold."""
        return self.max_flow * self.cylinder / (self.loss_sccm + self.max_flow)


@dataclass(frozen=True)
class DosingState:
    # What was asked for last time, and so has held since.
    target_ppb: float = 0.0
    flow_sccm: float = 0.0
    # What the chamber should hold by now, and what the analyser should show.
    expected_ppb: float = 0.0
    expected_reading_ppb: float = 0.0
    # The share by which the losses exceed the settings'. A share carries over to a new target.
    trim: float = 0.0
    # Standard cubic centimetres asked of the cylinder.
    gas_used_scc: float = 0.0


def dose(
    settings: DosingSettings,
    state: DosingState,
    target_ppb: float,
    measured_ppb: float | None,
    dt: float,
) -> tuple[DosingState, float]:
    """The next state and the gas flow in sccm, `dt` seconds after the last call.

    With no measurement the trim is frozen. Give a target of 0 whenever gas may not flow.
    """
    state = _advance(settings, state, dt)
    if target_ppb <= 0:
        return replace(state, target_ppb=0.0, flow_sccm=0.0), 0.0

    trim, push_ppb = state.trim, 0.0
    if measured_ppb is not None and _is_starved(state, target_ppb, measured_ppb):
        trim = 0.0
    elif measured_ppb is not None and math.isfinite(measured_ppb):
        # The gain falls as the delay grows, and the cycle itself counts as delay.
        delay_s, lag_s = settings.analyser_lag + dt, settings.chamber_lag_s
        gain = min(_MOST_GAIN, lag_s / (2 * delay_s))
        error_ppb = state.expected_reading_ppb - measured_ppb
        push_ppb = gain * error_ppb
        scale_ppb = max(target_ppb, state.expected_reading_ppb)
        step = push_ppb / scale_ppb * dt / min(lag_s, 8 * delay_s)
        # Anti-windup: no trimming towards a limit that the flow has reached.
        wanted_ppb = target_ppb * (1 + trim) + push_ppb
        if wanted_ppb < settings.reach_ppb if step > 0 else wanted_ppb > 0:
            trim = min(max(trim + step, _TRIM_RANGE[0]), _TRIM_RANGE[1])

    level_ppb = min(max(0.0, target_ppb * (1 + trim) + push_ppb), settings.reach_ppb)
    flow = min(settings.max_flow, level_ppb * settings.loss_sccm / (settings.cylinder - level_ppb))
    return replace(state, target_ppb=target_ppb, flow_sccm=flow, trim=trim), flow


def _is_starved(state: DosingState, target_ppb: float, measured_ppb: float) -> bool:
    """An empty cylinder, or an analyser whose tube is off. More flow would cure neither."""
    is_due = state.expected_reading_ppb > 0.9 * target_ppb
    return is_due and measured_ppb < _LEAST_SHARE * target_ppb


def _advance(settings: DosingSettings, state: DosingState, dt: float) -> DosingState:
    def lagged(value: float, towards: float, lag_s: float) -> float:
        return towards + (value - towards) * math.exp(-dt / lag_s)

    reachable_ppb = min(state.target_ppb, settings.reach_ppb)
    expected = lagged(state.expected_ppb, reachable_ppb, settings.chamber_lag_s)
    # Over a cycle that is long beside its lag, the analyser remembers only the end.
    earlier = settings.analyser_lag / max(dt, 2 * settings.analyser_lag)
    mean = expected + earlier * (state.expected_ppb - expected)
    return replace(
        state,
        expected_ppb=expected,
        expected_reading_ppb=lagged(state.expected_reading_ppb, mean, settings.analyser_lag),
        gas_used_scc=state.gas_used_scc + state.flow_sccm * dt / 60,
    )
