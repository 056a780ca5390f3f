"""Small files in each maker's layout."""

import numpy as np
from pvlib.pvsystem import calcparams_desoto, i_from_v, singlediode

POINTS = [(2500, 90.5), (1000, 95.25), (500, 93.75), (280, 20.5)]


def _rows(points, between):
    return "".join(f"{x}{between}{y}\n" for x, y in points)


def asc(points=POINTS, sample="A1", unit="%R", when=("26/03/04", "09:30:00.00")):
    head = ["PE UV  SUBTECH  SPECTRUM", "-1", f"{sample}.Sample.Raw.asc", *when, *when, "optics"]
    head += ["", "280", "1", "Lambda 1050", "L1", *["0"] * 60, "#GR", "nm", unit, "1.0", "0.0"]
    head += ["2500", "-5", str(len(points)), "8", "100", "0", "#DATA", _rows(points, "\t")]
    return "\n".join(head)


def cary(points=POINTS, samples=("Baseline 100%T", "A1")):
    rows = "".join(f"{x},{y}," * len(samples) + "\n" for x, y in points)
    logs = "".join(
        f"\n{s},\n{s}\nCollection Time: 3/4/2026 9:30:00 AM\nInstrument    Cary 5000\n"
        for s in samples
    )
    return f"{',,'.join(samples)},,\n{'Wavelength (nm),%R,' * len(samples)}\n{rows}{logs}"


def jcamp(points=POINTS):
    return (
        "##TITLE=A1\n##XUNITS=NANOMETERS\n##YUNITS=Reflectance (%)\n"
        f"##NPOINTS={len(points)}\n##XYPOINTS=(XY..XY)\n{_rows(points, ', ')}##END=\n"
    )


def ocean(points=POINTS):
    rows = _rows(points, "\t").replace(".", ",")
    return f"SpectraSuite Data File\n>>>>>Comienza<<<<<\n{rows}>>>>>Fin<<<<<\n"


def shimadzu(points=POINTS):
    return '"A1 - RawData"\n"Wavelength nm."\t"R%"\n' + _rows(points, "\t").replace(".", ",")


def plain(points=POINTS, header="nm, %R\n"):
    return header + _rows(points, ", ")


def bare(points=POINTS):
    return _rows(points, " ")


SPECTRA = [asc, cary, jcamp, ocean, shimadzu, plain, bare]


def module(irradiance=1000, temperature=25, points=100, reach=1.0):
    """A 60-cell module with Rs = 0.35 ohm: its sweep, and pvlib's exact parameters."""
    diode = calcparams_desoto(irradiance, temperature, 0.0045, 1.55, 9.0, 2e-10, 400, 0.35)
    exact = singlediode(*diode)
    voltage = np.linspace(0, reach * exact["v_oc"], points)
    return voltage, i_from_v(voltage, *diode), exact


def sweep(header="Volts, Amps\n", **conditions):
    return header + _rows(zip(*module(**conditions)[:2], strict=True), ",")
