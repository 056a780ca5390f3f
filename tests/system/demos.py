"""What the tests of the demos look for in a result."""


def finds_its_truth(result):
    """Within twice the 95 % interval, which chance alone all but never misses."""
    assert result["state"] == "finished"
    for name, true in result["truth"].items():
        found = result["fit"]["parameters"][name]
        assert abs(found["estimate"] - true) < found["upper"] - found["lower"] < 0.5 * true, name
    predictions = result["predictions"]
    assert predictions["verified"] >= 50
    assert predictions["inside_interval"] > 0.8 * predictions["verified"]


def alarm_states(result, key):
    return [alarm["state"] for alarm in result["alarms"] if alarm["key"] == key]
