"""The units that people write beside numbers and in headers."""

import math
import re
import unicodedata
from typing import NamedTuple


class Unit(NamedTuple):
    """A value in this unit is `value * size + zero` in the base unit of its `kind`."""

    symbol: str
    kind: str
    size: float = 1.0
    zero: float = 0.0


_SPELLINGS = {
    Unit("ms", "time", 0.001): "ms msec milliseconds",
    Unit("s", "time"): "s sec secs second seconds sekunden",
    Unit("min", "time", 60): "min mins minute minutes minuten minutos",
    Unit("h", "time", 3600): "h hr hrs hour hours std stunden heures horas ore",
    Unit("d", "time", 86400): "d day days tage jours dias",
    Unit("weeks", "time", 7 * 86400): "wk wks week weeks",
    Unit("months", "time", 365.25 * 7200): "month months",
    Unit("years", "time", 365.25 * 86400): "yr yrs year years",
    Unit("cycles", "cycles"): "cycle cycles zyklen ciclos",
    Unit("kilocycles", "cycles", 1000): "kcycles kilocycles",
    Unit("revolutions", "cycles"): "revs revolutions",
    Unit("operations", "cycles"): "operations actuations",
    Unit("km", "distance"): "km kms kilometres kilometers",
    Unit("miles", "distance", 1.609344): "mi mile miles",
    Unit("°C", "temperature", 1, 273.15): "c oc celsius centigrade",
    Unit("K", "temperature"): "k kelvin kelvins",
    Unit("°F", "temperature", 5 / 9, 459.67 * 5 / 9): "f of fahrenheit",
    Unit("°R", "temperature", 5 / 9): "rankine",
    Unit("V", "voltage"): "v volt volts",
    Unit("kV", "voltage", 1000): "kv kilovolts",
    Unit("psi", "pressure", 6894.757293168): "psi",
    Unit("ksi", "pressure", 6894757.293168): "ksi kpsi",
    Unit("bar", "pressure", 1e5): "bar",
    Unit("%", "percentage"): "% %rh percent",
}
_BY_SPELLING = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}
_PREFIXES = {"μ": 1e-6, "u": 1e-6, "m": 1e-3, "": 1.0, "k": 1e3, "M": 1e6, "G": 1e9}
_BY_SYMBOL = {
    prefix + symbol: Unit(prefix + symbol, kind, size)
    for symbol, kind in {
        "V": "voltage",
        "A": "current",
        "W": "power",
        "N": "force",
        "Pa": "pressure",
        "Hz": "frequency",
    }.items()
    for prefix, size in _PREFIXES.items()
}
_LIFE_KINDS = ("time", "cycles", "distance")
BRACKETED = re.compile(r"[(\[]([^()\[\]]*)[)\]]")

_POWERS = {"ten": 1e1, "hundred": 1e2, "thousand": 1e3, "million": 1e6, "billion": 1e9}
_LIFE = "|".join(w for w, u in _BY_SPELLING.items() if u.kind in _LIFE_KINDS and w not in "s d ms")
_BEGIN, _END = r"(?:(?<![A-Za-z])|(?<=[a-z])(?=[A-Z]))", r"(?![a-z])"  # of a word, CamelCase too
_POWER = r"10\s*(?:\^|\*\*)\s*[-+]?\d+|\d+[eE][-+]?\d+"
_ROUND = r"1(?:[,. ]?0)+"
_MULTIPLIER = re.compile(
    "(?:"
    + "|".join(
        [
            rf"{_BEGIN}(?i:(?:{'|'.join(_POWERS)})s?|mio){_END}",
            rf"(?:(?<![a-rt-zA-Z])[xX]|[×*/])[\s_]*(?:{_POWER}|{_ROUND}(?!\d)|\d[\d.]*)",
            rf"(?<![^\W_])(?:{_POWER}|(?:{_ROUND}|000)['’]?s{_END})",
            rf"(?:^|(?<=[(\[_,])|(?<=, )|(?<=in ))(?:{_ROUND}|['’]?000)"
            rf"(?=[\s_]*(?:[)\]]|(?i:{_LIFE}){_END}))",
            rf"{_BEGIN}(?:[kKM]|m(?=cyc)|(?i:kilo|mega))(?=[\s_-]?(?i:{_LIFE})(?![A-Za-z]))",
            r"(?i:(?<=cycles)|(?<=hours)|(?<=hrs)|(?<=miles)|(?<=life))[\s_]*[(\[]?[kKM][)\]]?$",
        ]
    )
    + rf")(?:[\s_.]*(?i:of){_END})?"
)
_SUPERSCRIPTS = re.compile("[⁻⁰¹²³⁴-⁹]+")


def multiplier(text: str) -> tuple[float, str]:
    """The factor in "Thousands of Hours", "kHours" or "Cycles (10^6)", and the text without it.

    The factor is NaN below 1, since "x 10^-3" heads thousands as often as thousandths.
    """
    text = unicodedata.normalize("NFKC", _SUPERSCRIPTS.sub(r"^\g<0>", text)).replace("−", "-")
    factors = [_factor(found.lower()) for found in _MULTIPLIER.findall(text)]
    factor = math.prod(f if 1 <= f < 1e13 else math.nan for f in factors)
    return factor, _MULTIPLIER.sub(" ", text) if factors else text


def _factor(text: str) -> float:
    text = re.sub(r"of$|[^\w^.+-]|_|^x", "", text.replace("**", "^"))
    if named := [size for word, size in _POWERS.items() if text.startswith(word)]:
        return named[0]
    if text[0] in "km":
        return 1e3 if text[0] == "k" else 1e6
    text = re.sub(r"^000", "1000", text.rstrip("s.")).replace("10^", "1e")
    try:
        return float(re.sub(r"(?<=[1-9])\.(?=000)|(?<=000)\.", "", text))
    except ValueError:
        return math.nan


def scaled(base: Unit | None, factor: float) -> Unit | None:
    """A multiple of a unit. If either part is not known, the result converts only to itself."""
    if factor == 1:
        return base
    many = next((f"{word}s" for word, size in _POWERS.items() if size == factor), f"{factor:g}s")
    if math.isnan(factor) or base is None or base.zero:
        symbol = "an unclear multiple" if math.isnan(factor) else many
        return Unit(symbol, symbol)
    plural = {"s": "seconds", "min": "minutes", "h": "hours", "d": "days"}
    symbol = f"{many} of {plural.get(base.symbol, base.symbol)}"
    if symbol == "thousands of cycles":
        return _BY_SPELLING["kilocycles"]
    return Unit(symbol, base.kind, base.size * factor)


def _plain_unit(text: str) -> Unit | None:
    text = re.sub(r"[\s._]", "", unicodedata.normalize("NFKC", text))
    spelled = re.sub(r"^(°|deg(rees?)?|grad)(?=[ckfr])", "°", text.casefold())
    spelled = "rankine" if spelled == "°r" else spelled.removeprefix("°")
    return _BY_SYMBOL.get(text) or _BY_SPELLING.get(spelled)


def known_unit(text: str) -> Unit | None:
    if found := _plain_unit(text):
        return found
    factor, rest = multiplier(text[:80])
    base = _plain_unit(rest.strip(" -"))
    return base and scaled(base, factor)


def life_unit(text: str) -> Unit | None:
    found = known_unit(text)
    return found if found and found.kind in _LIFE_KINDS else None


def unit(text: str) -> Unit:
    """The unit written as `text`. One that is not known converts only to itself."""
    return known_unit(text) or Unit(text, text)
