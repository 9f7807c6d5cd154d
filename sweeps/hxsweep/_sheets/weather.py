"""EnergyPlus weather files (.epw): eight lines about the site, then a row for each hour, with no header."""

from __future__ import annotations

import csv
import math
import re
from collections.abc import Iterator
from dataclasses import replace

from hxsweep._messages.errors import InputError
from hxsweep._sheets.headers import InputNames
from hxsweep._sheets.sheet import Sheet, build_sheet

SIGNATURE = re.compile(r'\s*"?LOCATION"? *([,;\t]).*\n(?:.*\n){0,20}? *"?DATA PERIODS.*(?:\n|$)', re.I)

# Each field's names, its unit, and the value from which on it is missing. The first name is that of the
# format's data dictionary. Radiation is the energy of the past hour in Wh/m2, which is its mean in W/m2.
_FIELDS: tuple[tuple[str, str, float], ...] = (
    ("Year", "", math.inf),
    ("Month", "", math.inf),
    ("Day of Month", "", math.inf),
    ("Hour of Day", "", math.inf),
    ("Minute", "", math.inf),
    ("Data Source and Uncertainty Flags", "", math.inf),
    ("Dry Bulb Temperature|dry bulb|temp_air", "degC", 99.9),
    ("Dew Point Temperature|dew point|temp_dew", "degC", 99.9),
    ("Relative Humidity", "%", 999),
    ("Atmospheric Station Pressure|atmospheric pressure|station pressure", "Pa", 999999),
    ("Extraterrestrial Horizontal Radiation|etr", "W/m2", 9999),
    ("Extraterrestrial Direct Normal Radiation|etrn", "W/m2", 9999),
    ("Horizontal Infrared Radiation Intensity|ghi_infrared", "W/m2", 9999),
    ("Global Horizontal Radiation|ghi", "W/m2", 9999),
    ("Direct Normal Radiation|dni", "W/m2", 9999),
    ("Diffuse Horizontal Radiation|dhi", "W/m2", 9999),
    ("Global Horizontal Illuminance", "lux", 999900),
    ("Direct Normal Illuminance", "lux", 999900),
    ("Diffuse Horizontal Illuminance", "lux", 999900),
    ("Zenith Luminance", "cd/m2", 9999),
    ("Wind Direction", "deg", 999),
    ("Wind Speed", "m/s", 999),
    ("Total Sky Cover", "", 99),
    ("Opaque Sky Cover", "", 99),
    ("Visibility", "km", 9999),
    ("Ceiling Height", "m", 99999),
    ("Present Weather Observation", "", math.inf),
    ("Present Weather Codes", "", math.inf),
    ("Precipitable Water", "mm", 999),
    ("Aerosol Optical Depth", "", 0.999),
    ("Snow Depth", "cm", 999),
    ("Days Since Last Snowfall", "", 99),
    ("Albedo", "", 999),
    ("Liquid Precipitation Depth", "mm", 999),
    ("Liquid Precipitation Quantity", "h", 99),
)


def read_weather(source: str, text: str, start: re.Match[str], names: InputNames) -> Sheet:
    """`start` is the match of `SIGNATURE`. A last column, `time`, has the start of each row's interval."""
    headers = []
    for spellings, unit, _ in _FIELDS:
        known = spellings.split("|")
        name = next((each for each in known if names.count([each])), known[0])
        headers.append(f"{name} [{unit}]" if unit else name)
    first, periods = start[0].count("\n") + 1, start[0].rstrip().rpartition("\n")[2].split(start[1])
    per_hour = int(periods[2]) if periods[2:] and periods[2].strip().isdecimal() else 1
    lines = csv.reader(text[start.end() :].split("\n"), delimiter=start[1], quoting=csv.QUOTE_NONE)
    rows = _rows(source, lines, first, max(per_hour, 1))
    stamp = "time stamp" if "time" in names.model.input and not names.model.input["time"].is_text else "time"
    sheet = build_sheet(source, [*headers, stamp], rows, first, ";")
    return replace(sheet, mark="." if start[1] == "," else "", is_standard=True)


def _rows(source: str, lines: Iterator[list[str]], first: int, per_hour: int) -> Iterator[list[str]]:
    for number, line in enumerate(lines, first):
        cells = [cell.strip(' "') for cell in line]
        if not any(cells):
            yield []
            continue
        if any(cells[len(_FIELDS) :]) or len(cells) < 7 or not all(map(str.isdecimal, cells[:5])):
            raise InputError(
                f"{source}, row {number}: a row of an EPW file has up to {len(_FIELDS)} fields, "
                "and begins with the year, month, day, hour and minute"
            )
        year, month, day, hour, minute = map(int, cells[:5])
        begun = max((minute or 60) - 60 // per_hour, 0) if per_hour > 1 else 0
        cells += [""] * (len(_FIELDS) - len(cells))  # older files lack the last fields
        readings = [
            "" if _is_missing(cell, field[2]) else cell for cell, field in zip(cells, _FIELDS, strict=False)
        ]
        yield [*readings, f"{year:04}-{month:02}-{day:02} {max(hour - 1, 0):02}:{begun:02}"]


def _is_missing(cell: str, code: float) -> bool:
    try:
        return code < math.inf and float(cell.replace(",", ".")) >= code
    except ValueError:
        return False
