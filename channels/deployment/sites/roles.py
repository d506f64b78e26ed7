"""Which records are stations and which are users, with a word on every one that no filter names."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches

from channels.deployment.sites.records import Number, Record, check_field, folded
from channels.errors import InputError, listing

Filter = Mapping[str, object]
WORDS = {
    "station": {"bs", "station", "basestation", "base", "site", "mast", "tower", "cell", "macro"}
    | {"ap", "accesspoint", "enb", "enodeb", "gnb", "gnodeb", "bts"},
    "user": {"ue", "user", "terminal", "ut", "mt", "ms", "mobile", "client", "sta", "cpe"}
    | {"device", "userequipment", "subscriber"},
}
SHOWN, MOST_COMPARED = 6, 100


@dataclass
class Roles:
    """The stations and the users of a file, and what to tell about the choice."""

    stations: list[Record]
    users: list[Record]
    remarks: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    spared: bool = False
    """Whether records were left out, and not made users, because users were to be dropped."""

    def leave_out(self, rest: Sequence[Record], *filters: Filter | None) -> None:
        """Count the records that have no role, and warn of values that nearly gave them one."""
        if not rest:
            return
        given = [wanted for wanted in filters if wanted]
        fields = list(dict.fromkeys(name for wanted in given for name in wanted))
        self.remarks.append(f"Left out, as no filter matches them: {_described(rest, fields)}.")
        for name, values in (item for wanted in given for item in wanted.items()):
            allowed = _allowed(values)
            seen = dict.fromkeys(r.get(name) for r in rest if r.get(name).casefold() not in allowed)
            if near := [value for value in list(seen)[:MOST_COMPARED] if _near(value, allowed)]:
                self.warnings.append(
                    f"Entries with {name} = {listing(near, SHOWN)} are left out, though that is "
                    f"nearly {values!r}. If it is a slip, correct it or list both in the filter."
                )

    def take(self, rest: Sequence[Record], role: str, other: Filter) -> None:
        """Say which records got `role` only because the filter of the other role passed them by."""
        if not rest:
            return
        taken = f"Taken as {role}s, as the filter does not match them: {_described(rest, other)}."
        kinds = {tuple(record.get(name).casefold() for name in other) for record in rest}
        if all_called(rest, other, role) or kinds in ({("true",)}, {("false",)}):
            self.remarks.append(taken)
        elif role == "user":
            self.warnings.append(
                f"{taken} Choose the users with topology.users. Or set it to true to confirm "
                "these, or to false to leave them out and drop users at random."
            )
        else:
            self.warnings.append(f"{taken} Choose the stations with topology.stations.")


def roles_in(
    records: list[Record],
    stations: Filter | None,
    users: Filter | bool | None,
    dropping: bool = False,
    serving: str | None = None,
) -> Roles:
    """Return the roles in one file. One filter alone leaves the rest to the other role.

    But if the scenario is `dropping` users, the rest are left out, unless the file calls them
    users. Without filters, records that name another in the field `serving` are the users.
    """
    of_users = users if isinstance(users, Mapping) else None
    roles = Roles(
        chosen(records, stations, "topology.stations"), chosen(records, of_users, "topology.users")
    )
    if both := set(roles.stations) & set(roles.users):
        raise InputError(
            f"{next(r for r in records if r in both).place}: it matches both topology.stations "
            "and topology.users. Narrow one of them."
        )
    if serving is not None and not stations and users is None:
        check_field(records, serving, "topology.serving_column")
        roles.users = [record for record in records if not record.lacks(serving)]
        roles.remarks.append(f"Entries that name a station in {serving} are the users.")
    rest = without(records, roles.stations, roles.users)
    if not stations:
        if users is True:
            raise InputError(
                "topology.users: true means all but the stations. Set topology.stations too."
            )
        if not rest:
            key = "users" if of_users else "serving_column"
            fix = "Narrow it" if of_users else "Choose them with topology.stations"
            raise InputError(f"topology.{key}: it leaves nothing to be a station. {fix}.")
        roles.stations = rest
        if of_users:
            roles.take(rest, "station", of_users)
        else:
            roles.warnings += _miscast(rest, "station")
    elif users is True:
        roles.users = rest
    elif users is None and not (dropping and not all_called(rest, stations, "user")):
        roles.users = rest
        roles.take(rest, "user", stations)
    else:
        roles.leave_out(rest, stations, of_users)
        roles.spared = users is None and bool(rest)
    return roles


def roles_apart(
    masts: list[Record], people: list[Record], stations: Filter | None, users: Filter | None
) -> Roles:
    """Return the roles when stations and users each have their own table."""
    roles = Roles(
        chosen(masts, stations, "topology.stations") or masts,
        chosen(people, users, "topology.users") or people,
    )
    roles.leave_out(without(masts, roles.stations), stations)
    roles.leave_out(without(people, roles.users), users)
    roles.warnings += [] if stations else _miscast(masts, "station")
    roles.warnings += [] if users else _miscast(people, "user")
    return roles


def chosen(records: list[Record], wanted: Filter | None, key: str) -> list[Record]:
    """Return the records whose fields all have a wanted value, in any letter case."""
    for name, values in (wanted or {}).items():
        check_field(records, name, key)
        allowed = _allowed(values)
        matching = [record for record in records if _matches(record, name, values, allowed)]
        if not matching:
            seen = dict.fromkeys(record.get(name) for record in records)
            raise InputError(
                f"{key}.{name}: nothing matches {values!r}. The file has {listing(seen, 8)}."
            )
        records = matching
    return records if wanted else []


def without(records: Iterable[Record], *taken: Iterable[Record]) -> list[Record]:
    """Return the records that are in none of the others."""
    gone = {record for group in taken for record in group}
    return [record for record in records if record not in gone]


def all_called(records: Sequence[Record], fields: Iterable[str], role: str) -> bool:
    """Say whether one of these fields gives every record a usual word for `role`."""
    return any(all(_role_of(r.get(name)) == role for r in records) for name in fields)


def _role_of(value: str) -> str | None:
    word = folded(value[:30])
    return next((r for r, words in WORDS.items() if {word, word.removesuffix("s")} & words), None)


def _allowed(values: object) -> set[str]:
    return {str(value).casefold() for value in (values if isinstance(values, list) else [values])}


def _matches(record: Record, name: str, values: object, allowed: set[str]) -> bool:
    """GML and arrays store true and false as the numbers 1 and 0."""
    text = record.get(name)
    if isinstance(text, Number) and isinstance(values, bool):
        return text == str(int(values))
    return text.casefold() in allowed


def _near(value: str, allowed: set[str]) -> bool:
    words = [folded(word) for word in allowed if not any(map(str.isdigit, word))][:MOST_COMPARED]
    return bool(get_close_matches(folded(value[:100]), words, n=1, cutoff=0.8))


def _described(records: Sequence[Record], fields: Iterable[str]) -> str:
    names = list(fields)
    counts = Counter(tuple(record.get(name)[:30] for name in names) for record in records)
    shown = [
        f"{count:,} with " + " and ".join(f"{n} = {v!r}" for n, v in zip(names, its, strict=True))
        for its, count in counts.most_common(SHOWN)
    ]
    more = len(records) - sum(count for _, count in counts.most_common(SHOWN))
    return ", ".join(shown) + f", and {more:,} more" * bool(more)


def _miscast(records: Sequence[Record], role: str) -> list[str]:
    """Warn if records that all get `role` have a field that calls some of them the other one."""
    for name in dict.fromkeys(name for record in records for name in record.fields):
        values = {record.fields.get(name) or "" for record in records}
        if len(values) <= MOST_COMPARED and {"station", "user"} <= set(map(_role_of, values)):
            example = min(value for value in values if _role_of(value) == role)
            return [
                f"Taken as {role}s, as no filter is set: {_described(records, [name])}. To choose, "
                f'set topology.{role}s = {{ {name} = "{example}" }}.'
            ]
    return []
