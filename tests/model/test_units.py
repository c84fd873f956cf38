import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from geomech.model.units import NAMES, convert

G, POUND, FOOT = 9.80665, 0.45359237, 0.3048  # exact by definition


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("1.35e-7 cm/s", "m/day", 1.35e-9 * 86400),
        ("12 MPa", "kPa", 12_000),
        ("12kpa", "kPa", 12),
        ("2 m²/yr", "m2/day", 2 / 365.25),
        ("80 kg/cm2", "kPa", 80 * G * 10),
        ("1.92 t/m3", "kN/m3", 1.92 * G),
        ("1.6 g/cm^3", "kN/m3", 1.6 * G),
        ("500 psf", "kPa", 0.5 * POUND * G / FOOT**2),
        ("110 pcf", "kN/m3", 0.11 * POUND * G / FOOT**3),
        ("−10 ft", "m", -10 * FOOT),
        ("0.3 m2/MN", "1/kPa", 3e-4),
        ("0.3 1/MPa", "1/kPa", 3e-4),
        ("0.3 /MPa", "1/kPa", 3e-4),
        ("0.3 MPa^-1", "1/kPa", 3e-4),
        ("120 MN·m²/m", "kN*m2/m", 1.2e5),
        ("5 kN/(m*m)", "kPa", 5),
        ("2 l/s", "m3/day", 172.8),
        ("6 months", "day", 365.25 / 2),
        ("1 rad", "deg", 180 / math.pi),
        ("30°", "deg", 30),
        ("7", "kPa", 7),
    ],
)
def test_a_quantity_is_converted(text, unit, value):
    assert convert(text, unit) == pytest.approx(value, rel=1e-12)


@pytest.mark.parametrize(
    "text", ["1 mPa", "1 ton/m2", "1,5 kPa", "1 000 kPa", "kPa", "1 m", "9**9**9 kPa", "1e999 kPa"]
)
def test_what_is_unclear_is_refused(text):
    with pytest.raises(ValueError, match=r"unit|number"):
        convert(text, "kPa")


@settings(max_examples=300)
@given(st.lists(st.sampled_from([*NAMES, *"0129.e-+/*^() ²"]), max_size=8).map("".join))
def test_any_text_gives_a_finite_number_or_an_error(text):
    try:
        assert math.isfinite(convert("1 " + text, "kPa"))
    except ValueError as error:
        assert ";" in str(error) or "number" in str(error)
