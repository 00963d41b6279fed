"""The refractive index of fresh and sea water."""

from uvms_vision.errors import InputError

_INDEX_PER_METRE = 1.4e-6
"""Compression, as a straight line through Waxler, Weir and Schamp's measurements up to 1,000 bar."""


def water_index(
    salinity: float = 35.0, temperature: float = 20.0, depth: float = 0.0, wavelength: float = 530e-9
) -> float:
    """The index relative to air, from salinity (g/kg), temperature (°C), depth (m) and wavelength (m).

    This is Quan and Fry's "Empirical equation for the index of refraction of seawater", fitted over
    0 to 35 g/kg and 0 to 30 °C, plus a term for pressure. The default wavelength is the green that
    carries most of an underwater image.
    """
    for name, value, low, high, unit in (
        ("salinity", salinity, 0, 45, "g/kg"),
        ("temperature", temperature, -2, 40, "°C"),
        ("depth", depth, 0, 11_000, "m"),
        ("wavelength", wavelength, 400e-9, 700e-9, "m"),
    ):
        if not low <= value <= high:
            raise InputError(f"{name}: {value:g} is outside {low:g} to {high:g} {unit}")
    nanometres = wavelength * 1e9
    return (
        1.31405
        + (1.779e-4 - 1.05e-6 * temperature + 1.6e-8 * temperature**2) * salinity
        - 2.02e-6 * temperature**2
        + (15.868 + 0.01155 * salinity - 0.00423 * temperature) / nanometres
        - 4382 / nanometres**2
        + 1.1455e6 / nanometres**3
        + _INDEX_PER_METRE * depth
    )
