"""Every key of the saved state, with the type of its value. No other module spells one."""

from analysis.documents.charts import ReviewCharts
from daq.documents import progress, replies, reports, rig_state, state
from daq.store.reader import Reader
from daq.store.state_key import Saved, StateKey, StateKeys

LAST_CYCLE = StateKey("station", state.LastCycle)
RUN_UNDER_WAY = StateKey("run", state.RunUnderWay)
CLEAN_STOP = StateKey("clean stop", replies.CleanStop)
ALARMS = StateKey("alarms", state.OpenAlarms)
DRIVEN = StateKey("driven", state.DrivenOutputs)
LAST_MEASUREMENT = StateKey("measurements", state.LastMeasurement)
RESTORED = StateKey("restored", state.Flag)  # from a backup, and not yet served
DAMAGED = StateKey("damaged", state.Damage)  # found on opening, and no rig is latched for it yet

# By campaign.
CAMPAIGN_FILE = StateKeys("campaign", progress.CampaignFile)
PROGRESS = StateKeys("progress", progress.CampaignProgress)
SPECIMENS = StateKeys("specimens", progress.Specimens)
REFIT_DUE = StateKeys("refit", state.Flag)
HEADLINES = StateKeys("fits", dict[str, state.FitHeadline])  # within it, by subject
# Within it, by specimen: the properties whose failure people have been told of.
FAILED = StateKeys("failed", dict[str, list[str]])
REPORT_DETAILS = StateKeys("report", reports.EnteredDetails)
# By campaign and subject.
CHARTS = StateKeys("charts", ReviewCharts)

# By rig.
RIG = StateKeys("rig", rig_state.SavedRig)
# The latches are also kept by themselves, where programs for release 0.1.0 read them.
LATCHES = StateKeys("latches", dict[str, str])  # the reason for each trip, by its cause
HOLDS = StateKeys("holds", dict[str, str])  # the reason for each hold, by its interlock
GAS = StateKeys("gas", progress.GasState)
SPECIMEN_TEMPERATURES = StateKeys("dew", dict[str, float])  # in °C, by zone
SPECIMEN_HEAT = StateKeys("heat", state.HeatBounds)  # by thermometer
DOUBTS = StateKeys("doubts", dict[str, state.Doubt])  # by channel
CHECKS = StateKeys("checks", dict[str, state.LastCheck])  # by the name of the check
RESTS = StateKeys("rest", state.SensorRest)  # by rig and channel

FROZEN = StateKeys("frozen", state.FrozenInput)  # by channel
MANUAL = StateKeys("manual", state.ManualValue)  # by channel
IDENTITY = StateKeys("identity", state.InstrumentIdentity)  # by instrument
LAB_VERSION = StateKeys("lab", state.LabVersion)  # by its number, from 1
FOLLOWER = StateKeys("follower", progress.FollowerCursor)  # by the follower's name
NOTIFIER = StateKeys("notifier", state.NotifierCursor)  # by the URL's hash, and recipient


def working_state(reader: Reader) -> Saved:
    """All but the charts of the fits, which are nine tenths of it, and which only pages need."""
    return reader.state(without=f"{CHARTS.prefix}/")
