"""`sunsoak inspect`: what a spectrum or I-V file holds, before it is imported."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from daq.cli.shared import DATA, AsJson, print_json, print_table

if TYPE_CHECKING:
    from daq.files.iv import IVCurve
    from daq.files.spectra import Spectrum

# The heading, key and format of each column that is printed.
_SPECTRUM = [
    ("quantity", "quantity", "{}"),
    ("points", "points", "{}"),
    ("range", "range_nm", "{0[0]:.0f}-{0[1]:.0f} nm"),
    ("solar-weighted", "solar_weighted_pct", "{:.3f} %"),
    ("coverage", "solar_coverage", "{:.3f}"),
]
_IV = [
    ("points", "points", "{}"),
    ("Pmp", "pmp_w", "{:.5g} W"),
    ("Isc", "isc_a", "{:.4g} A"),
    ("Voc", "voc_v", "{:.4g} V"),
    ("fill factor", "fill_factor", "{:.3f}"),
    ("Rs", "series_resistance_ohm", "{:.3g} ohm"),
]


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=DATA)(inspect)


def inspect(
    file: Annotated[Path, typer.Argument(help="A spectrum or an I-V curve.")],
    quantity: Annotated[
        Literal["reflectance", "transmittance", "absorbance"] | None,
        typer.Option(help="What a spectrum holds, if its file does not say."),
    ] = None,
    irradiance: Annotated[float | None, typer.Option(help="During the sweep, W/m^2.")] = None,
    temperature: Annotated[float | None, typer.Option(help="Of the cells, degC.")] = None,
    alpha: Annotated[float | None, typer.Option(help="Coefficient of Isc, %/K.")] = None,
    beta: Annotated[float | None, typer.Option(help="Coefficient of Voc, %/K.")] = None,
    as_json: AsJson = False,
) -> None:
    """Read a spectrum or an I-V file, and show what it holds."""
    from daq.errors import UserError
    from daq.files.curves import recognise
    from daq.files.spectra import Spectrum
    from daq.files.table import Table
    from daq.files.text import read_bytes

    found = recognise(read_bytes(file), str(file))
    if isinstance(found, Table):
        raise found.error(
            "this is no spectrum or I-V curve. Head the first column 'wavelength (nm)', or two "
            f"columns 'voltage' and 'current'. It has: {', '.join(found.headers[:8])}."
        )
    curves = [
        _spectrum(curve.taken_as(quantity))
        if isinstance(curve, Spectrum)
        else _iv(
            curve,
            irradiance_w_m2=irradiance,
            temperature_c=temperature,
            alpha_pct_k=alpha,
            beta_pct_k=beta,
        )
        for curve in found
    ]
    if quantity and all(curve["quantity"] != quantity for curve in curves):
        raise UserError(f"the file says that it is not {quantity}. Leave out --quantity.", file)
    if as_json:
        print_json({"curves": curves})
    else:
        _print(curves, _SPECTRUM if isinstance(found[0], Spectrum) else _IV)


def _spectrum(spectrum: "Spectrum") -> dict[str, Any]:
    value, coverage = spectrum.solar_weighted()
    warnings = list(spectrum.warnings)
    if spectrum.quantity == "unknown":
        warnings.append("The file does not say what was measured: state it with --quantity.")
    return {
        "kind": "spectrum",
        "quantity": spectrum.quantity,
        "points": len(spectrum.values),
        "range_nm": spectrum.wavelength_nm[[0, -1]].tolist(),
        "solar_weighted_pct": value if spectrum.quantity == "reflectance" else None,
        "solar_coverage": coverage,
        **_origin(spectrum),
        "warnings": warnings,
    }


def _iv(curve: "IVCurve", **given: float | None) -> dict[str, Any]:
    found, conditions = curve.parameters(**given)
    warnings = []
    if not conditions["corrected"] and len(conditions) > 1:
        warnings.append(
            "These are as measured. Correcting them needs irradiance, temperature, alpha and beta."
        )
    return {
        "kind": "iv",
        "quantity": "unknown",
        "points": len(curve.voltage_v),
        "solar_weighted_pct": None,
        "solar_coverage": None,
        **found._asdict(),
        **conditions,
        **_origin(curve),
        "warnings": warnings,
    }


def _origin(curve: "Spectrum | IVCurve") -> dict[str, str]:
    return {name: getattr(curve, name) for name in ("sample", "stamp", "instrument", "operator")}


def _print(curves: list[dict[str, Any]], columns: list[tuple[str, str, str]]) -> None:
    if any(curve["sample"] for curve in curves):
        columns = [("sample", "sample", "{}"), *columns]
    print_table(
        [heading for heading, _, _ in columns],
        [
            ["-" if c[key] is None else form.format(c[key]) for _, key, form in columns]
            for c in curves
        ],
    )
    if any(curve.get("corrected") for curve in curves):
        print("Corrected to 1000 W/m^2 and 25 degC.")
    for warning in dict.fromkeys(warning for curve in curves for warning in curve["warnings"]):
        print(f"Warning: {warning}")
