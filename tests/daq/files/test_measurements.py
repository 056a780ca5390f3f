import json
from dataclasses import asdict
from datetime import UTC, datetime

import pytest

from daq.errors import UserError
from daq.files.measurements import Hints, curve_points, read_measurements
from tests import manual
from tests.daq.files import examples

MORNING = datetime(2026, 3, 4, 8, 30, tzinfo=UTC).timestamp()  # 09:30 in Madrid
SPECIMENS = ["A1", "A10", "A1-2", "B2", "04"]


def read(text, name="A1.csv", **hints):
    found = read_measurements(
        text.encode(), name, zone="Europe/Madrid", specimens=SPECIMENS, hints=Hints(**hints)
    )
    json.dumps([asdict(each) for each in found], allow_nan=False)
    return found


def brief(found):
    return [(each.specimen, each.property, each.value, each.unit) for each in found]


def test_a_spectrum_carries_who_what_and_when():
    (found,) = read(examples.asc([(2500, 94), (280, 94)], sample="B2"), "scan.asc")
    assert brief([found]) == [("B2", "reflectance", pytest.approx(94), "%")]
    assert (found.time, found.instrument, found.operator) == (MORNING, "Lambda 1050 L1", "optics")
    assert found.details["coverage"] == 1


@pytest.mark.parametrize(
    ("name", "specimen", "quantity", "time"),
    [
        ("A10.csv", "A10", "reflectance", None),
        ("B2/a1_Specular.Sample.Raw.csv", "A1", "specular_reflectance", None),
        ("A1-2 2026-03-04T0930.csv", "A1-2", "reflectance", MORNING),
        ("A1_20260304_083000Z.csv", "A1", "reflectance", MORNING),
    ],
)
def test_what_the_name_says(name, specimen, quantity, time):
    (found,) = read(examples.plain(), name)
    assert (found.specimen, found.property, found.time) == (specimen, quantity, time)


def test_a_hint_outweighs_the_sample_which_outweighs_the_name_with_a_warning():
    assert read(examples.asc(sample="B2"), specimen="a10")[0].specimen == "A10"
    (found,) = read(examples.asc(sample="B2"), "A1.asc")
    assert found.specimen == "B2"
    assert "A1" in found.details["warnings"][0]


@pytest.mark.parametrize(
    ("text", "name", "hints", "message"),
    [
        (examples.plain(), "A100.csv", {}, "no known specimen"),
        (examples.plain(), "A1 vs B2.csv", {}, "A1 or B2"),
        (examples.plain(), "A1.csv", {"property": "power"}, "not power"),
        (examples.asc(unit="%T"), "A1_R.asc", {"quantity": "reflectance"}, "transmittance"),
        (examples.asc(unit="A"), "A1.asc", {}, "absorbance"),
        (examples.ocean(), "A1 reflectance.txt", {}, "does not say"),
        (examples.plain([(300, 9e3), (900, 9e3)]), "A1.csv", {}, "impossible"),
        (examples.asc(when=("26/10/25", "02:30:00.00")), "A1.asc", {}, "came twice"),
        (examples.cary(), "A1.csv", {}, "day/month"),
        (examples.cary(samples=("A1", "X")), "A1.csv", {"date_order": "mdy"}, "'X' names no"),
        (examples.cary(samples=("A1", "B2")), "f", {"specimen": "A1", "time": 0}, "own specimens"),
        ("specimen,power\nA1,1\nA2,2", "f", {}, "f:3: there is no specimen 'A2'"),
        ("specimen,power\nB2,1", "f", {"specimen": "A1"}, "own specimens"),
        ("specimen,property,value\nA1,power,", "f", {}, "f:2: 'value' has no value"),
        ("specimen,power (V)\nA1,1", "f", {}, "must be in W"),
        ("specimen,time_h,power\nA1,500,1", "f", {}, "elapsed time"),
        ("specimen,nm,reflectance\nA1,500,90\nA1,600,91", "f", {}, "wavelengths first"),
        ("specimen,note\nA1,fine", "f", {}, "no measured values"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_refusals(text, name, hints, message):
    with pytest.raises(UserError, match=message):
        read(text, name, **hints)


def test_hints_and_names_settle_doubts():
    assert read(examples.ocean(), quantity="reflectance")[0].value == read(examples.asc())[0].value
    assert read(examples.cary(), "A1_2026-03-04T0830Z.csv")[0].time == MORNING
    both = read(examples.cary(samples=("B2", "A10")), date_order="mdy")
    assert [(each.specimen, each.time) for each in both] == [("B2", MORNING), ("A10", MORNING)]


def test_a_long_table():
    found = read(
        "Specimen;Property;Value;Unit;Date;Time;Operator\n"
        "A1;Specular reflectance;0,5;fraction;04.03.2026;09:30;optics\n"
        "B2;Pmax;500;mW;04.03.2026;09:30;\n"
        "B2;delta_a;1,5;;04.03.2026;09:30;\n",
        operator="night",
    )
    assert brief(found) == [
        ("A1", "specular_reflectance", 50, "%"),
        ("B2", "power", 0.5, "W"),
        ("B2", "delta_a", 1.5, ""),
    ]
    assert [(m.time, m.operator) for m in found[:2]] == [(MORNING, "optics"), (MORNING, "night")]


def test_a_wide_table_skips_gaps_and_context():
    found = read(
        "sample,round,Hours,Reflectance (%),Gloss [GU],remark\nA1,3,500,94,,ok\nB2,3,500,93,80,"
    )
    assert brief(found) == [
        ("A1", "reflectance", 94, "%"),
        ("B2", "reflectance", 93, "%"),
        ("B2", "gloss", 80, "GU"),
    ]


def test_an_iv_file_gives_power(sunsoak, tmp_path):
    exact = examples.module()[2]
    (found,) = read(examples.sweep())
    assert brief([found]) == [("A1", "power", pytest.approx(exact["p_mp"], rel=1e-4), "W")]
    assert found.details["isc_a"] == pytest.approx(exact["i_sc"], rel=1e-4)
    assert read(examples.sweep("V (mV),I (mA)\n"))[0].value == pytest.approx(found.value / 1e6)
    (path := tmp_path / "iv.csv").write_text(examples.sweep())
    assert sunsoak("inspect", path, "--json").json["curves"][0]["pmp_w"] == found.value
    assert "fill factor" in sunsoak("inspect", path).out


def test_conditions_above_an_iv_curve_correct_it():
    head = "Module: B2\nIrradiance (W/m2),850\n# Temperature: 113 °F\nVoltage,Current\n"
    text = examples.sweep(head, irradiance=850, temperature=45)
    (raw,) = read(text)
    (corrected,) = read(text, alpha_pct_k=0.05, beta_pct_k=-0.35)
    assert (raw.specimen, raw.details["corrected"], raw.details["temperature_c"]) == (
        "B2",
        False,
        45,
    )
    assert corrected.value == pytest.approx(examples.module()[2]["p_mp"], rel=0.01)
    with pytest.raises(UserError, match="also needs: beta"):
        read(text, alpha_pct_k=0.05)


def test_the_manuals_iv_header_is_read():
    head = manual.blocks("files.md", "csv")[-1]
    (found,) = read(examples.sweep(head, irradiance=850, temperature=45))
    assert (found.specimen, found.details["corrected"]) == ("B2", True)


def test_there_and_back_is_one_sweep_but_two_sweeps_are_not_averaged():
    points = examples.sweep("").splitlines()
    (found,) = read("\n".join(["Irradiance:", "V,I", *points, *points[::-1]]))
    assert found.value == pytest.approx(examples.module()[2]["p_mp"], rel=1e-4)
    with pytest.raises(UserError, match="several sweeps"):
        read(examples.sweep() + examples.sweep("", irradiance=800))


def test_points_for_a_plot():
    (curve,) = curve_points(examples.asc().encode(), "f")
    assert list(zip(curve["x"], curve["y"], strict=True)) == sorted(examples.POINTS)
    assert curve_points(examples.sweep().encode(), "f")[0]["y_unit"] == "A"
    assert curve_points(b"specimen,power\nA1,1", "f") == []
