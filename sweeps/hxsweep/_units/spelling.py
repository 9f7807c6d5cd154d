"""From the way engineers write a unit to the way pint reads it, and the units that are refused.

Left to itself, pint reads `kt/a` as knots a year, `cp` as cups and `bbl` as a barrel of 31.5 gallons.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

_LONGEST = 80
_GLYPHS = str.maketrans(
    {"º": "°", "˚": "°", "℃": "°C", "℉": "°F", "\u212a": "K", "−": "-", "·": " ", "⋅": " ", "×": " "}
    | dict(zip("⁻¹²³⁴", "-1234", strict=True))
)
_PRESSURE = r"(bar|psi|pa|cm\^?2)"
_REFUSED = (
    (
        rf"(?i){_PRESSURE}[\s_-]*(g|ü|gauge|\((g|ü|gauge)\))(?!\w)",
        "is a gauge pressure; give the absolute pressure",
    ),
    (r"(?i)\b(atg|atü|kscg?)\b", "may be a gauge pressure; give the absolute pressure in bar"),
    (r"\bpi\b", "is a factor, and nothing is evaluated; write the product"),
    (r"(?i)\bk?tons?\b", "is ambiguous; write t for the tonne, short_ton or refrigeration_ton"),
    (r"(?i)\bM ?Btu", "is ambiguous; write kBtu for a thousand or MMBtu for a million"),
    (
        r"(?i)\bM{1,2}(lb[mfs]?|pph|gal|gp[mhd]|bbls?|bpd|ft\^?3|cf[dhm]?)\b",
        "is ambiguous, since M is a thousand in trade; write k for that, as in klb",
    ),
    (r"(?i)\b(m?mt|m{0,2}k?tp[hday])\b", "is ambiguous; write t for the tonne, as in t/h, or short_ton"),
    (
        r"(?i)\b((k|m{1,2})?[ns] ?(m\^?3|cm[hd]\b)|m\^?3 ?\(?(n|s|std|stp|ntp)\b(?<![^(]s)"
        r"|(k|m{1,2})?scf[dhm]?\b|[ns]m?lp?[mh]\b|sccm\b|[ns]m?l ?/)",
        "is a volume at standard conditions; give the mass, or the volume at the stream's own state",
    ),
    (r"\b([kK][mM]|M[mM])\^?3 ?/", "is ambiguous, since the prefix would be cubed too; give the flow in m3"),
    (r"\bML ?/ ?(?i:h|hr|hour)\b", "is ambiguous; write mL for millilitres or megaliter for megalitres"),
    (r"\bgr ?/ ?(?i:s|sec|min|h|hr)\b", "is ambiguous; write g for grams or grain for grains"),
    (r"\bmcal\b", "is ambiguous; write Mcal for a thousand kcal"),
    (r"\bMPa[ .*]?s\b", "is a million pascal seconds; write mPa s for a viscosity in centipoise"),
    (r"[$€£¥]|\b(USD|EUR|GBP|CNY)\b", "names a currency; use one currency and leave it out, as in 1/kWh"),
)
# Whole words, in any letter case.
_TRADE = {
    word: unit
    for unit, words in {
        "L/min": "lpm",
        "L/h": "lph",
        "L/s": "lps",
        "L": "ltr lit",
        "mL/min": "ccm",
        "megaliter/day": "mld",
        "gallon": "usgal",
        "gallon/min": "gpm usgpm",
        "gallon/h": "gph",
        "gallon/day": "gpd",
        "megagallon/day": "mgd",
        "imperial_gallon/min": "igpm",
        "ft^3/min": "cfm acfm",
        "ft^3/h": "cfh acfh",
        "ft^3/s": "cfs",
        "m^3/h": "cmh",
        "m^3": "cbm cum",
        "m^2": "sqm",
        "ft^3": "cuft",
        "ft^2": "sqft",
        "oil_barrel": "bbl bbls barrel barrels",
        "kilooil_barrel": "kbbl",
        "oil_barrel/day": "bpd bpsd",
        "oil_barrel/h": "bph",
        "kilooil_barrel/day": "kbpd kbd",
        "lb": "lbm lbs lb_m",
        "klb": "klbm klbs",
        "lb/h": "pph",
        "klb/h": "kpph",
        "kg/h": "kgh kgph",
        "g": "gm gms",
        "t": "te",
        "kmol": "kgmol kgmole",
        "(lb mol g^-1)": "lbmol lbmole",
        "km/h": "kph kmh kmph",
        "ft/min": "fpm",
        "thou": "mil mils",
        "megaBtu": "mmbtu",
        "megaBtu/h": "mmbtuh",
        "kBtu/h": "mbh kbtuh",
        "Btu/h": "btuh",
        "Gcal": "mmkcal",
        "psi": "psid",
        "lbf/ft^2": "psf",
        "technical_atmosphere": "ata",
        "percent": "pct",
    }.items()
    for word in words.split()
}
# In this order.
_REWRITES: tuple[tuple[str, Any], ...] = (
    (r"^-$", "1"),
    (r"^/", "1/"),
    (r"(?i)^(% ?(rh|wt)|(rh|wt) ?%)$", "%"),
    (r"(?i)\bdeg(?:rees?)?[ _](celsius|fahrenheit|kelvin)\b", lambda m: m[1].lower()),
    (
        r"(?i)(?:°\s*|(?<![a-z_])(?:(?:deg(?:rees?)?|grad)[ ._]?|o))([CFKR])\b",
        lambda m: f" deg{m[1].upper()}",
    ),
    (rf"(?i){_PRESSURE}[\s_]*(a|abs|\((a|abs)\))(?!\w)", r"\1"),
    (r"(?i)\bam(\^?3)", r"m\1"),  # actual cubic metres
    (r"(?i)^m\^?3(h|hr)$", "m3/h"),
    (r"(?i)\b(in|ft|mm|m)\.? ?(w\.? ?[cgs]\b\.?|aq\b|h2o\b)", lambda m: f"{m[1].lower()}H2O"),
    (r"(?i)\b(in|mm)\.? ?hg\b", lambda m: f"{m[1].lower()}Hg"),
    (r"(?i)\b(cu|sq)[. ]+(ft|m)\b", r"\1\2"),
    (r"(?i)\b(kg|lb)[- ](mole?)\b(?= ?/|$)", r"\1\2"),
    (r"(?i)\bMM Btu", "MMBtu"),
    (r"(?i)/ ?\(?(h|hr)(m\^?2)", r"/\1 \2"),  # kcal/hm2C
    (r"(?<=[A-Za-z])(-[1-4]|[234])(?![\d]|\.\d|O)", r"^\1 "),  # m2, ft3, K-1
    (r"(?<=[A-Za-z )])[.-](?=[A-Za-z ])", " "),  # Pa.s, Btu/h-ft2
    (r"(?i)([/(]\s*)(m|kg|lb)(K|C)\b", r"\1\2 \3"),  # W/mK is per metre, not per millikelvin
    (r"(?<=[/(])(lb)(F|R)\b|(?<= )(h)(C|K)\b", lambda m: " ".join(filter(None, m.groups()))),
    (r"\b([mµμu]?Pa)s\b", r"\1 s"),
    (r"\b([kMG]?W)_?(th|t|el|e)\b", r"\1"),  # thermal and electric
    (r"\b(TR|RT)\b", "refrigeration_ton"),
    (r"(?i)\b(kg|lb)(?= ?/ ?(cm|in)\^2 *$)", lambda m: f"{m[1].lower()}f"),
    (r"(?i)\bkt(?= ?/)", "kilotonne"),
    (r"\bC(P|ST|St)\b", lambda m: f"c{m[1].title()}"),
    (r"\bML(?= ?/ ?(?i:min|s|sec)\b)", "mL"),
    (r"\bmb\b", "mbar"),
    (r"^r/min$", "rpm"),
    (r"[A-Za-z_]+", lambda m: _TRADE.get(m[0].lower(), m[0])),
)
# For a second reading. MW and mW, or MPa and mPa, are never guessed.
_ANY_CASE = {
    name.lower(): name
    for name in re.findall(
        r"\w+",
        "K W kW GW J kJ GJ Wh kWh Btu kBtu kcal Gcal hp Pa hPa kPa bar mbar psi atm torr kg g t lb klb "
        "mol kmol m km cm mm ft in L gal cc s sec min h hr d day year Hz kHz rpm rad deg cP kelvin celsius "
        "fahrenheit percent",
    )
} | {"c": "degC", "f": "degF", "r": "degR", "cps": "cP", "cs": "cSt", "ps": "metric_horsepower", "y": "year"}


def _tidy(unit: str) -> str:
    return " ".join(unit[:_LONGEST].translate(_GLYPHS).replace("**", "^").split())


def complaint_about(unit: str) -> str | None:
    """Why this unit is never converted, and what to write in its place."""
    return next((complaint for pattern, complaint in _REFUSED if re.search(pattern, _tidy(unit))), None)


def spellings(unit: str) -> Iterator[str]:
    """What the text may mean in pint's words, the most literal first."""
    if len(unit) > _LONGEST:
        return
    text = _tidy(unit)
    text = {"C": "degC", "F": "degF", "R": "degR"}.get(text, text)  # nobody here means coulombs or farads
    for pattern, replacement in _REWRITES:
        text = re.sub(pattern, replacement, text).strip()
    for spelling in (text, re.sub(r"[A-Za-z_]+", lambda m: _ANY_CASE.get(m[0].lower(), m[0]), text)):
        above, slash, below = spelling.partition("/")
        grouped = [f"{above}/({below.replace('/', ' ')})"] * bool(slash)
        # W/m2 K has the kelvin below the line, and W/m2*K may have it above.
        yield from [spelling, *grouped] if re.search(r"[*(]", below) else [*grouped, spelling]
