"""altlib's messages name arguments. In the workbench they name the controls instead."""

import re

COLUMNS = {
    "time": "Time",
    "failed": "Status, 1 = failed",
    "censored": "Status, 1 = survived",
    "count": "Units in the row",
    "lower": "Last seen working",
    "upper": "Found failed",
    "mode": "Failure mode",
    "entry": "Age at entry",
    "cause": "Last component to fail",
}
LABELS = COLUMNS | {
    "sheet": "Sheet",
    "decimal": "Decimal mark",
    "readouts": "Counts at each readout",
    "samples": "Samples are told apart by",
    "since": "Start of the test",
    "encoding": "Code page",
    "names": "Column names",
    "joined": "Between the points",
    "repeat": "The history repeats",
    "method": "Interval",
    "overwrite": "Replace an existing file",
    "codes": "Meaning of",
    "units": "Set the unit of",
    "fixed": "Fix",
}
LABELS |= dict.fromkeys(["profile", "profiles", "stress"], "Stress history")
_VALUES = {"True": "none", "0": "none", "1": "none"}
_ARGUMENT = re.compile(
    rf"\b({'|'.join(LABELS)})="
    rf"(?:\{{(.*?): ?([^{{}}]*|\{{.*?\}})\}}|(\"[^\"]*\"|'[^']*'|\[.*?\]|\w+))?"
)
_PHRASES = {
    r"Give each a model, as in .*warn=False": "Tick “Fit each failure mode by itself”",
    r", or raise within=\d+": "",
    r"(Arrhenius|Eyring)\(.*?, unit='(.)'\)": r"the relation \1 in \2",
    r"use demonstrate\(.*?\)": "choose “Analysis”: the demonstrated bound",
}


def asked_for(message: str) -> set[str]:
    """The labels of the controls that a message names."""
    return {LABELS[found[1]] for found in _ARGUMENT.finditer(message)}


def reworded(message: str) -> str:
    def control(found: re.Match[str]) -> str:
        name, key, value = found[1], found[2], found[3] or found[4] or "..."
        if name in ("overwrite", "repeat"):
            return f"a tick at “{LABELS[name]}”"
        if name in ("profiles", "names") or value == "...":
            return f"“{LABELS[name]}”"
        label = " ".join(filter(None, [LABELS[name], key]))
        return f"“{label}” as {_VALUES.get(value, value.strip('[]'))}"

    for pattern, phrase in _PHRASES.items():
        message = re.sub(pattern, phrase, message)
    return _ARGUMENT.sub(control, message)
