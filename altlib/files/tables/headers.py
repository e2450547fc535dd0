"""What the usual column headers mean."""

import re
from functools import lru_cache

from altlib.files.tables.units import BRACKETED, Unit, known_unit, life_unit, multiplier, scaled
from altlib.text import folded


def _set(phrases: str) -> frozenset[str]:
    return frozenset(phrase.strip() for phrase in phrases.split(","))


# "censor" and "status" are kinds of status column whose headers do not say what a 1 means.
# "amount" is a count unless its cells look like a stress or a serial number.
_MEANINGS = {
    "failed": _set(
        "failed, fail, failure, failures, is failed, has failed, event, event observed, observed, "
        "failure indicator, failure flag, event indicator, dead, died, broken, uncensored, "
        "ausfall, ausgefallen"
    ),
    "censored": _set(
        "censored, is censored, right censored, suspended, suspension, is suspended, survived, "
        "survivor, unfailed, not failed, alive, runout, run out, zensiert"
    ),
    "censor": _set(
        "censor, cens, censoring, censor code, censoring code, censor indicator, censor flag, "
        "censoring indicator, censor status, censoring status, censoring type, censor type, "
        "p f, p or f, pass fail, pass or fail, passed failed"
    ),
    "status": _set(
        "status, state, failure status, unit status, outcome, result, test result, zustand, "
        "estado, état"
    ),
    "count": _set(
        "count, counts, qty, quantity, number in state, quantity in state, no in state, "
        "number in group, number of units, no of units, num units, n units, unit count, "
        "number of items, number of devices, number of specimens, anzahl, cantidad"
    ),
    "amount": _set("n, freq, frequency, weight, weights, number, num, units"),
    "lower": _set(
        "lower, left, start, begin, from, lower bound, lower limit, interval start, "
        "start of interval, l"
    ),
    "upper": _set(
        "upper, right, end, stop, to, upper bound, upper limit, interval end, end of interval, u, r"
    ),
    "last seen": _set("last inspected, last inspection, last seen working"),
    "cause": _set("cause"),
    "tested": _set(
        "sample size, samplesize, ss, on test, units on test, number on test, at risk, "
        "number at risk, n at risk, tested, units tested, number tested, qty tested, inspected, "
        "samples, total, total units"
    ),
}
#: Headers that say which of two kinds of row this is, as "State F/S" does.
_STATE = re.compile(
    r"(stat(e|us) )?((f|fail|failed|failure) (or )?([scp]|susp\w*|cens\w*|pass)|[sc] (or )?f)"
    r"( stat(e|us))?"
)
_TALLY = re.compile(
    r"((new|cum|cumulative|total) )?(((number|no|num|n|qty|units) (of )?)?(failures|fails|rejects)"
    r"|(number|no|num|n|qty|units) (failed|failing|fail))"
)
_ENTRY = _set(
    "entry, entered, enter, late entry, delayed entry, study entry, test entry, entry point, "
    "entered study, entered test, observed from, observation start, start observation"
)
_FIRST = r"start(ing)?|initial|install(ation)?|enroll?ment|commissioning|first (seen|observ\w+)"
_EARLIER = re.compile(
    rf"\b(t?({_FIRST}|begin|entry|prior|previous|first insp\w+)|t(ime)? ?0)\b(?! up)"
)
_FAULTS = _set("mode, modes, mechanism, cause, defect, fault")
_WHERE = _set("reason, location, site, component")
_BESIDE_FAULT = _set(
    "of, for, root, type, code, id, no, number, name, category, description, primary"
)
#: "usage" is a time only in a table that has no surer one: see `meaning`.
TIME_KINDS = ("time", "usage", "lower", "upper", "last seen", "entry")
STATUS_KINDS = ("failed", "censored", "censor", "status")
_TIME = _set(
    "time, times, life, lifetime, lifetimes, ttf, age, duration, runtime, mileage, revolutions, "
    "zeit, dauer, laufzeit, lebensdauer, ausfallzeit, temps, durée, tiempo, tempo"
)
_BESIDE_TIME = _set(
    "to, of, in, on, at, or, until, f, s, h, d, failure, failed, fail, test, state, end, total, "
    "censoring, censor, suspension, operating, running, run, elapsed, event, "
    "breakdown, survival, observed, number, exit"
)
#: Words that mark a header as a stress or a label, and so as neither a status nor a count.
_STRESS = _set(
    "stress, temp, temperature, temperatur, volt, voltage, spannung, humidity, rh, load, pressure, "
    "current, power, field, speed, rate, ramp, level, vibration, strain, torque, force, profile, "
    "step, stage, angle, oven, chamber, s, t, v, x, z"
)
_LABEL = _set(
    "id, serial, sn, unit, specimen, sample, group, batch, lot, supplier, vendor, operator, "
    "position, slot, subset, label, design, material, index, unnamed, plant, site, machine"
)
_SAMPLE = _set("lot, batch, group, leg, sample, cell, datecode")
_TEMPERATURE = re.compile(
    r"(?:\b(?:temp(?:erature?)?|deg(?:rees?)?|grad) ?(?:in )?|^t[aj]? |^t(?=k$))([ckfr])\b"
    r"|\b(?:deg(?:rees?)?)?(celsius|centigrade|kelvin|fahrenheit|rankine)s?\b"
)
_DIFFERENCE = re.compile(
    r"δ|∆|\b(d ?t[a-z]?|delta\w*|range|swing|rise|span|amplitude|diff(erence|erential)?|excursion|"
    r"increase|drop|change|depth|gradient|above|below|over|minus|excess|superheat|to peak)\b|"
    r"\b(t\w*|max|hot|high) ?[-−–] ?(t(?!e)\w*|temp ?\d|min|cold|low|amb\w*)\b"
)
_LEVEL = re.compile(
    r"(^|temp\w*|\b(t[acj]?|t?(max|min|amb|case)|ambient|junction|oven|chamber|stress|level))\d*$"
)
_STATUS_HINTS = re.compile(r"\b(cens|susp|surviv|fail(ed)?\b|status|runout|withdrawn|removed)")
_COUNT_HINTS = re.compile(
    r"\b(count|qty|quantit|freq|pcs|pieces|number of|no of|n of|units|samples|specimens|items|"
    r"devices|failures|survivors|suspensions|replicates|size|n\b)"
)


def _words(name: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", BRACKETED.sub(" ", name))
    return re.findall(r"[^\W_]+", folded(spaced))


def _is_time(word: str) -> bool:
    spelled = len(word) > 2 and word != "std" or word in ("hr", "km")
    return word in _TIME or spelled and word.isalpha() and bool(life_unit(word))


def meaning(name: str) -> str | None:
    """What a header names: a key of `_MEANINGS`, one of `TIME_KINDS`, "mode", "tally", or nothing.

    "usage" is a unit of life after an unknown word, as in "Flight Hours", and "tally" is a number
    of failures.
    """
    return _meaning(name) if len(name) < 200 else None


@lru_cache(maxsize=1024)
def _meaning(name: str) -> str | None:
    bare = multiplier(name)[1]
    words = _words(bare)
    phrase, times = " ".join(words), [word for word in words if _is_time(word)]
    rest = " ".join(word for word in words if word not in times)
    for kind, phrases in _MEANINGS.items():
        if kind in TIME_KINDS:
            if rest in phrases and (len(rest) > 1 or len(words) > 1):  # "L" alone may be a load
                return kind
        elif phrase in phrases:
            return None if kind == "amount" and BRACKETED.search(name) else kind
    if _STATE.fullmatch(phrase):
        return "status"
    if _TALLY.fullmatch(phrase):
        return "tally"
    core = re.sub(r"\b(at|of|on|in|into|when|[hds])\b ?", "", rest).strip()
    first = re.fullmatch(rf"(study |test )?({_FIRST})( test| study| monitoring)?", core)
    aged = set(times) - {"time"} and first
    if core in _ENTRY or aged or re.search(r"\b(left)?trunc(?!ated (?!flag|ind|left|below))", core):
        return "entry"
    named = set(words) - _BESIDE_FAULT
    failure = named & {"failure", "fail", "failed"}
    if named and named - failure <= _FAULTS | (_WHERE if failure else set()):
        return "mode"
    if times and set(rest.split()) <= _BESIDE_TIME:
        return "usage" if set(times) <= {"operations", "actuations", "revs"} else "time"
    t_with_unit = words == ["t"] and any(map(life_unit, BRACKETED.findall(bare)))
    if name == "t" or phrase == "exit" or t_with_unit:
        return "time"
    counted = times and words[-1] == times[-1] and times[-1].endswith("s") and not _is_rate(bare)
    return "usage" if counted and not any(map(str.isdecimal, words)) else None


def _is_rate(name: str) -> bool:
    above = re.findall(r"([^\s_,/(\[]+)\s*/\s*(\w+)", name)
    return "per" in _words(name) or any(known_unit(a) and life_unit(b) for a, b in above)


def header_unit(name: str) -> Unit | None:
    """The unit of a header such as "Temp (K)", "DegreesK", "Time in hours" or "Hours (x1000)"."""
    if len(name) == 1 or len(name) >= 200:
        return None
    factor, bare = multiplier(name)
    return scaled(_base_unit(bare, meaning(name) in TIME_KINDS), factor) if bare.strip() else None


def _base_unit(name: str, is_time: bool) -> Unit | None:
    words, inside = _words(name), BRACKETED.findall(name)
    stated = [life_unit(text) if is_time else known_unit(text) for text in reversed(inside)]
    if is_time:
        stated += [life_unit(word) for word in words if _is_time(word) and word.endswith("s")]
        stated += [life_unit(word) for word in words if word in ("hr", "km")]
    if any(stated) or _is_rate(name):
        return next(filter(None, stated), None)
    every = " ".join(_words(re.sub(r"[()\[\]]", " ", name.replace("°", " deg "))))
    if not is_time and (found := _TEMPERATURE.search(every)):
        return known_unit(f"°{found[1] or found[2]}")
    *_, last = re.findall(r"[^\s_,/]+", BRACKETED.sub(" ", name)) or [""]
    if is_time and words:
        # The S of "Time to F or S" is a state, and that of "time_s" is seconds.
        state = last.endswith("S") and not name.isupper() or {"or", "f"} & set(words[-2:-1])
        return None if words[-1] == "s" and state else life_unit(words[-1])
    if {"temp", "temperature"} & set(words) and words[-1] in ("c", "k", "f"):
        last = words[-1]
    initials = last.lower() in "cfk" and len("".join(words)) == len(words)  # as in "P/F" and "N_f"
    if any(inside) or initials or len(last) == 1 and _LABEL & set(words) or last == "of":
        return None
    unit = known_unit(last)
    return None if unit and unit.kind == "time" and _STRESS & set(words[:-1]) else unit


def _subject(name: str) -> list[str]:
    """A header's words, other than those of a unit of stress."""
    words = [w for w in _words(name) if not re.fullmatch(r"in|deg(rees?)?|no|number|\d+", w)]
    return [w for w in words if life_unit(w) or not known_unit(w)]


def temperature_kind(name: str) -> tuple[bool, bool]:
    """Whether a header names a difference rather than a level, and whether it does so plainly."""
    subject = " ".join(_subject(name))
    if _DIFFERENCE.search(" ".join(_words(name))) or _DIFFERENCE.search(folded(name)):
        return True, not re.search(r"(?<!delta)(?<!δ) temp\w*$", subject)  # "Drop test temp"
    return False, bool(_LEVEL.search(subject))


def rules_out_time(name: str) -> bool:
    """Whether a header names only a stress or a label, unlike "t_fail" or "Load reversals"."""
    known = set(_subject(name)) <= _STRESS | _LABEL and len(max(_words(name) or [""], key=len)) > 1
    return known and not any(map(life_unit, BRACKETED.findall(name)))


def hints_at_entry(name: str) -> bool:
    """Whether a header names some earlier time, as "Prior Hours", "tstart" and "t0" do."""
    phrase = " ".join(_words(name))
    rest = _EARLIER.sub("", phrase).split() + BRACKETED.findall(name)
    timed = set(rest) <= {"t"} or any(word in _TIME or life_unit(word) for word in rest)
    return meaning(name) == "lower" or timed and bool(_EARLIER.search(phrase))


def hints_at_status(name: str) -> bool:
    return bool(_STATUS_HINTS.search(" ".join(_words(name))))


def describes_faults(name: str) -> bool:
    return bool({"failure", "failed", "symptom", *_FAULTS} & set(_words(name)))


def hints_at_count(name: str) -> bool:
    return bool(_COUNT_HINTS.search(" ".join(_words(name)))) and not header_unit(name)


def names_stress(name: str) -> bool:
    return any(word.rstrip("0123456789") in _STRESS for word in _words(name))


def is_condition(name: str) -> bool:
    """Whether a header names a stress or a label, unlike "Cum %" or "Unit hours"."""
    unit = header_unit(name)
    measured = unit and unit.symbol != "%" and not life_unit(unit.symbol)
    words = {word.rstrip("0123456789") for word in _subject(name)}
    stress = measured or names_stress(name) and "fail" not in folded(name)
    return bool(stress or words and words <= _LABEL)


def names_sample(name: str) -> bool:
    """Whether a header names what tells samples apart, as "Wafer lot" does and "Cell temp" not."""
    words = _words(name)
    return bool(_SAMPLE & {*words, "".join(words)}) and not names_stress(name)


def is_stress_or_label(name: str) -> bool:
    words = {word.rstrip("0123456789") for word in _words(name)}
    return bool(
        words & (_STRESS | _LABEL) or header_unit(name) or meaning(name) in ("time", "usage")
    )
