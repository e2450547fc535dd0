"""Which column is which."""

import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from altlib.errors import DataError, check_names
from altlib.files.columns import doubts
from altlib.files.columns.modes import names_survivor
from altlib.files.columns.status import Status, flags_in, status_of, word, words_in
from altlib.files.tables import headers
from altlib.files.tables.column import Column
from altlib.files.tables.table import Table
from altlib.text import find, folded, listing

#: The value of an argument that says there is no such column.
NO_COLUMN = {"failed": True, "count": 1, "cause": 0, "mode": 0, "entry": 0}
_LAYOUTS = [{"time"}, {"lower", "upper"}, {"last seen", "time"}, {"last seen", "upper"}]


def column_named(table: Table, name: object) -> str:
    found = find(name, table.columns)
    check_names([found or name], table.columns, f"column of {table.source}")
    return str(found)


def assign(table: Table, named: Mapping[str, Any], taken: set[str]) -> dict[str, str]:
    """The column for each role: as `named`, or else by its header.

    The roles are "time", or "lower" (or "last seen") and "upper"; one of the kinds of status;
    "count"; "cause"; and "entry". Columns in `taken` have other uses. The failure "mode" is a role
    too, and its column may also be the status.
    """
    given = {role: name for role, name in named.items() if name is not None}
    absent = {role for role, name in given.items() if name == NO_COLUMN.get(role)}
    absent -= {role for role in absent if str(given[role]) in table.columns}
    roles = {r: column_named(table, name) for r, name in given.items() if r not in absent}
    apart = [name for role, name in roles.items() if (role, name) != ("mode", roles.get("failed"))]
    if len(set(apart)) < len(apart) or {"failed", "censored"} <= set(given):
        raise DataError(
            f"The columns are named as {given}. "
            "Give each column one role, and only one of failed= and censored=."
        )
    free = {name: headers.meaning(name) for name in table.columns}
    free = {n: kind for n, kind in free.items() if n not in {*taken, *roles.values()}}

    def pick(argument: str, *kinds: str) -> str | None:
        names = [name for name, kind in free.items() if kind in kinds]
        if len(names) > 1 and not (argument in names and "censored" not in map(free.get, names)):
            raise DataError(
                f"In {table.source}, {listing(names)} could each be the {argument} column. "
                f"Choose one, as in {argument}={names[0]!r}."
            )
        return argument if argument in names else next(iter(names), None)

    if not {"failed", "censored"} & set(given):
        _drop_complements(table, free)
        if name := pick("failed", *headers.STATUS_KINDS):
            roles[str(free[name])] = name
    if "cause" not in given and (name := pick("cause", "cause")):
        cells = set(map(word, table.columns[name].filled))
        if cells & {"1", "2"} or all(map(str.isdecimal, cells)):  # otherwise it describes faults
            roles["cause"] = name
    if mode := roles.get("mode") if "mode" in given else _mode(table, roles):
        roles["mode"] = mode
        unstated = "failed" not in given and not set(roles) & set(headers.STATUS_KINDS)
        if unstated and any(map(names_survivor, words_in(table.columns[mode]))):
            roles["failed"] = mode
    roles |= _time_roles(table, roles, free, pick)
    if "count" not in given and (name := pick("count", "count") or pick("count", "amount")):
        if free[name] == "amount":
            doubts.check_amount(table.columns[name], roles.get("time") or roles["upper"])
        roles["count"] = name
    return roles


def _mode(table: Table, roles: Mapping[str, str]) -> str | None:
    """The column of failure modes: of several, the one whose header is the most explicit."""
    used = {name for role, name in roles.items() if role != "failed"}
    names = [n for n in table.columns if headers.meaning(n) in ("mode", "cause") and n not in used]
    return min(
        names, key=lambda n: ("fail" not in n.lower(), "mode" not in n.lower()), default=None
    )


def _drop_complements(table: Table, free: dict[str, str | None]) -> None:
    """Forget a "censored" column that only repeats a "failed" one."""
    pair = [name for name, kind in free.items() if kind in ("failed", "censored")]
    opposed = len(pair) == 2 and free[pair[0]] != free[pair[1]]
    if opposed and (np.add(*(flags_in(table.columns[name]) for name in pair)) == 1).all():
        free.update({name: None for name in pair if free[name] == "censored"})


def _time_roles(
    table: Table,
    roles: dict[str, str],
    free: dict[str, str | None],
    pick: Callable[..., str | None],
) -> dict[str, str]:
    found: dict[str, str] = {r: roles[r] for r in ("time", "lower", "upper") if r in roles}
    if not found:
        found = {role: name for role in ("time", "lower", "upper") if (name := pick(role, role))}
        if "time" in found and len(found) == 2:  # one bound alone is some other quantity
            lone = found.get("upper") or found["lower"]
            found = found if folded(lone) in ("lower", "upper") else {"time": found["time"]}
        elif set(found) == {"upper"} and folded(found["upper"]) != "upper":
            found = {"time": found["upper"]}
        elif set(found) == {"lower", "upper"} and set(roles) & set(headers.STATUS_KINDS):
            start, kind = found["lower"], (set(roles) & set(headers.STATUS_KINDS)).pop()
            said = {status_of(w or "") for w in words_in(table.columns[roles[kind]])}
            open_ended = table.columns[found["upper"]].missing.any()
            bounds = open_ended or said & {Status.LEFT, Status.INTERVAL}
            if re.search("start|begin", start.lower()) and not bounds:
                raise DataError(
                    f"In {table.source}, did the units fail somewhere between {start!r} and "
                    f"{found['upper']!r}? Then name these as lower= and upper=. If they ran from "
                    f"one to the other, give time={found['upper']!r} and since={start!r}."
                )
        unknown = (n for n, kind in free.items() if kind in (None, "amount", "lower"))
        if not found and not any(_may_be_time(table.columns[name]) for name in unknown):
            found = {"time": name} if (name := pick("time", "usage")) else {}
        if not found and len(table.columns) == 1 and free:
            found = {"time": next(iter(free))}
    elif set(found) == {"lower"} and (name := pick("upper", "upper") or pick("upper", "time")):
        found["upper"] = name
    elif set(found) == {"upper"} and (name := pick("lower", "lower")):
        found["lower"] = name
    if len(found) == 1 and "lower" not in found and (name := pick("lower", "last seen")):
        found["last seen"] = name
    if set(found) in _LAYOUTS:
        return found
    raise DataError(
        f"Which columns of {table.source} hold the times? Name time= (with failed= if some units "
        f"survived), or else both lower= and upper=. The columns are {listing(table.columns)}."
    )


def _may_be_time(column: Column) -> bool:
    """Whether a column has numbers, dates or durations, under a header that could be a time's."""
    numeric = any(re.match(r">?\s*[.,]?\d", str(cell)) for cell in column.filled)
    return numeric and not headers.rules_out_time(column.name)
