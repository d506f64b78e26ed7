"""The names of stations and users, and the stations that users name as their own."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from string import ascii_lowercase

from channels.deployment.sites.records import Record, check_field, folded
from channels.errors import InputError, suggest

Choices = dict[int, list[int]]
"""For each user that names a station, the stations of that name: a mast may have several."""
LIKE_SERVING = re.compile(r"^(serving|served|assoc)|^(ap|bs|station|cell|site|parent)(id|name)?$")
IDENTIFIER = re.compile(r".*(name|id|label|code|index|number)|ap|bs|station|site|cell|no|nr")


def names_of(
    stations: Sequence[Record],
    users: Sequence[Record],
    column: str | None,
    sectors: Collection[Record] = (),
) -> tuple[list[str], list[str]]:
    """Return names: from `column`, else the records' own, else B1, B2, ... and U1, U2, ...

    `sectors` that share the name A become Aa, Ab, ..., in the file's order.
    """
    if column is not None:
        check_field(stations, column, "topology.name_column")
    written = {
        record: _name(record, column, f"{letter}{number}")
        for letter, records in (("B", stations), ("U", users))
        for number, record in enumerate(records, start=1)
    }
    shared = Counter(written[record] for record in sectors)
    earlier: Counter[str] = Counter()
    seen: dict[str, Record] = {}
    for record, name in written.items():
        if shared[name] > 1 and record in sectors:
            earlier[name] += 1
            laps, place = divmod(earlier[name] - 1, len(ascii_lowercase))
            name += ascii_lowercase[place] + str(laps or "")
        if seen.setdefault(name, record) is not record:
            raise InputError(
                f"{record.place}: the name {name!r} is also used at {seen[name].place}. Rename one."
            )
    names = list(seen)
    return names[: len(stations)], names[len(stations) :]


def _name(record: Record, column: str | None, default: str) -> str:
    name = record.name or default
    if column is not None and folded(column) in record.fields:
        name = " ".join(record.get(column).split())
    if not 0 < len(name) <= 200 or not name.isprintable():
        raise InputError(
            f"{record.place}: the name {name[:40]!r} cannot be used. Give it 1 to 200 "
            "printable characters."
        )
    return name


def named_stations(
    stations: Sequence[Record],
    names: Sequence[str],
    users: Sequence[Record],
    serving: str,
    name_column: str | None,
) -> tuple[Choices, str]:
    """Return the stations that users name in the field `serving`, and what they are named by.

    That is `name_column`, or else whichever of the stations' identifiers holds all those names.
    """
    check_field(users, serving, "topology.serving_column")
    asked = {n: _key(u.get(serving)) for n, u in enumerate(users) if not u.lacks(serving)}
    if not asked:
        raise InputError(f"topology.serving_column: no user has a value in {serving!r}. Remove it.")
    fields = dict.fromkeys(name for station in stations for name in station.fields)
    books = {
        name: _book([station.fields.get(name) or "" for station in stations])
        for name in fields
        if IDENTIFIER.fullmatch(name) or name in (folded(serving), folded(name_column or "name"))
    }
    own = _book(names)
    if name_column is not None:
        own |= books.pop(folded(name_column))
    fits = {
        name: {user: book[key] for user, key in asked.items()}
        for name, book in books.items()
        if all(key in book for key in asked.values())
    }
    # B1, B2, ... are only our own numbering, so they yield to the file's identifiers.
    given = name_column is not None or stations[0].name is not None
    if all(key in own for key in asked.values()) and (given or not fits):
        return {user: own[key] for user, key in asked.items()}, "name"
    if not fits:
        best = max([own, *books.values()], key=lambda b: sum(k in b for k in asked.values()))
        user = users[next(n for n, key in asked.items() if key not in best)]
        raise InputError(
            f"{user.place}: {serving} is {user.get(serving)[:40]!r}, but no station that was read "
            f"has that name. {suggest(_key(user.get(serving)), best)} Names come from "
            "topology.name_column. If its station is left out, leave the user out too."
        )
    (first, choices), *others = fits.items()
    for other, theirs in others:
        if theirs != choices:
            raise InputError(
                f"topology.serving_column: {serving!r} could refer to the stations' {first!r} or "
                f"{other!r}. Name one in topology.name_column."
            )
    return choices, first


def likely_serving(records: Sequence[Record]) -> list[str]:
    """Return the fields whose names suggest that they hold a user's station."""
    names = dict.fromkeys(name for record in records for name in record.fields)
    return [name for name in names if LIKE_SERVING.search(name)]


def _book(values: Sequence[str]) -> dict[str, list[int]]:
    book = defaultdict(list)
    for number, value in enumerate(values):
        if value:
            book[_key(value)].append(number)
    return dict(book)


def _key(name: str) -> str:
    """pandas writes 7 as 7.0 in a column that has gaps."""
    return re.sub(r"^(\d+)[.,]0$", r"\1", " ".join(name.split()))
