"""The demos in which something goes wrong."""

from tests.system.demos import alarm_states, finds_its_truth


def test_chamber_recovers_from_a_trip(sunsoak):
    result = sunsoak("demo", "chamber", "--fast", "--json").json
    finds_its_truth(result)
    # The technician answers while the exhaust is still off, is reminded of the stalled test,
    # and is asked again once the exhaust runs.
    asked = ["raised", "acknowledged"]
    assert alarm_states(result, "trip/chamber-1/exhaust") == [*asked * 3, "cleared"]


def test_cycling_recovers_from_a_power_cut(sunsoak):
    result = sunsoak("demo", "cycling", "--fast", "--json").json
    finds_its_truth(result)
    assert alarm_states(result, "link/oven") == ["raised", "acknowledged", "cleared"]
