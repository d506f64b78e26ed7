"""A [channel] table to start from, with a placeholder for all that only the file's owner knows.

What a file merely suggests is said in a comment, and nothing that is said would drop data.
"""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from channels.errors import InputError, listing, suggest
from channels.files.formats.parts import imaginary_parts
from channels.files.formats.signatures import HDF5, NPY, TEXT
from channels.files.formats.variables import SOLE_ARRAY
from channels.files.layout.axes import LIKE_PARTS, LIKE_PATHS, PARTS, PLACEHOLDER, ROLES
from channels.files.survey import IN_DECIBELS, Entry, file_line, quoted

PHYSICAL_BELOW_DB = -40.0
LIKE_DELAYS = re.compile(r"(?i)(?<![a-z])(path_?)?(delays?|taus?|toa)(?![a-z])")
LIKE_RESPONSES = re.compile(r"(?i)(?<![a-z])(cir|coeff?s?|pathgains?)(?![a-z])")
ROLES_HELP = [
    "# Name each axis: rx, tx, rx_antenna, tx_antenna, trial or subband. One over the antennas of",
    "# all receivers or transmitters is rx_stacked or tx_stacked. Give any other axis a name of",
    "# your own, and then say what to do with it:",
    '#   sum = ["path"]                           adds up paths',
    '#   merge = { rx = ["cell", "user"] }        makes one axis of several',
    '#   split = { both = ["rx", "tx_antenna"] }  makes several of one',
]


def channel_table(path: Path, kind: str, entries: Sequence[Entry], variable: str | None) -> str:
    """Return a [channel] table: for `variable`, else for H_<rx>_<tx>, else for the largest."""
    usable = {entry.name: entry for entry in entries if entry.usable}
    if variable is not None and variable not in usable:
        raise InputError(f"--variable: {variable!r} is not a channel. {suggest(variable, usable)}")
    if not usable:
        return ""
    lines = ["[channel]", file_line(path)]
    parts = {
        real: imaginary
        for real, imaginary in imaginary_parts(n for n in usable if usable[n].real).items()
        if usable[real].shape == usable[imaginary].shape
    }
    used = [e for name, e in usable.items() if re.match("H_.+_.", name) and not e.cells]
    if used and variable is None and not any(entry.name in parts for entry in used):
        lines += _named_pairs(used)
    else:
        real_parts = {imaginary: real for real, imaginary in parts.items()}
        choices = {name: entry for name, entry in usable.items() if name not in real_parts}
        entry = max(choices.values(), key=lambda e: (not _is_delays(e), _size(e)))
        entry = usable[real_parts.get(variable, variable)] if variable else entry
        used = [usable[name] for name in (entry.name, parts.get(entry.name)) if name is not None]
        if kind not in (NPY, TEXT) or entry.name != SOLE_ARRAY:
            lines += _variable(entry, choices, parts)
        delays = next((e for e in choices.values() if _is_delays(e) and e is not entry), None)
        lines += [*ROLES_HELP, *_axes([entry], entry.real and len(used) == 1, delays)]
        lines += _paths(entry, delays)
    if kind == HDF5:
        lines.append("# Axes are in stored order: the reverse of what MATLAB or Julia shows.")
    lines.append("conjugate = false  # true if the file holds the conjugate of H in y = Hx")
    return "\n".join([*lines, _units(used)])


def _named_pairs(used: Sequence[Entry]) -> list[str]:
    most = max(len(entry.shape) for entry in used)
    real = all(entry.real for entry in used)
    ends = {length for entry in used for length in (*entry.shape[:1], *entry.shape[-1:])}
    lines = [
        "# Each H_<rx>_<tx> is one pair's channel. If the names are not pairs, see --variable."
    ]
    if most > 3 or (most == 3 and real and 2 in ends):
        return [*lines, *ROLES_HELP, *_axes(used, real, None)]
    lines.append("# It is read as ([trial,] rx antenna, tx antenna).")
    other = '# If not, name the axes, as in axes = ["rx_antenna", "tx_antenna", "trial"].'
    return lines + [other] * (most == 3)


def _variable(
    entry: Entry, choices: Mapping[str, Entry], parts: Mapping[str, str]
) -> Iterator[str]:
    others = [name for name in choices if name != entry.name]
    remark = f"  # or {listing(others, 4)}: see --variable" * bool(others)
    yield f"variable = {quoted(entry.name)}{remark}"
    if entry.name in parts:
        yield f"imaginary = {quoted(parts[entry.name])}  # by its name; remove it if it is not"
    stem = re.sub(r"\d+", "", entry.name)
    alike = [name for name in choices if re.sub(r"\d+", "", name) == stem]
    if len(alike) > 1:
        places = [
            f"{{ variable = {quoted(name)}, imaginary = {quoted(parts[name])} }}"
            if name in parts
            else quoted(name)
            for name in alike[:2]
        ]
        yield "# If each of these is one pair's channel, list them all instead, receiver first:"
        yield f"# pairs = {{ R1 = {{ T1 = {places[0]} }}, R2 = {{ T1 = {places[1]} }} }}"


def _axes(entries: Sequence[Entry], real: bool, delays: Entry | None) -> list[str]:
    """Return the lines of `axes`. An array that lacks a trailing axis has length 1 there."""
    cells = [cell for cell in entries[0].cells if cell.usable]
    axes = [(its, " along the cells" * bool(cells)) for its in _lengths(entries)]
    axes += [(its, " in a cell") for its in _lengths(cells)]
    several = [number for number, (lengths, _) in enumerate(axes) if lengths != {1}]
    timed = [] if delays is None else _lengths([c for c in delays.cells if c.usable] or [delays])
    paths = [lengths for lengths in timed if lengths != {1}][-1:]
    dims, lines = entries[0].dims, ["axes = ["]
    for number, (lengths, where) in enumerate(axes):
        span = f"{min(lengths)} to {max(lengths)}" if len(lengths) > 1 else f"{min(lengths)}"
        own = dims[number] if number < len(dims) else ""
        remark = f"length {span}{where}" + f", which the file calls {own!r}" * bool(own)
        at_an_end = number in (*several[:1], *several[-1:]) and own.lower() not in ROLES
        if real and lengths == {2} and (at_an_end or LIKE_PARTS.search(own)):
            remark += f'; if these are real and imaginary parts, "{PARTS}"'
        if LIKE_PATHS.search(own):
            remark += '; likely "path", to sum'
        elif lengths in paths:
            remark += '; as many as there are delays, so perhaps "path", to sum'
        lines.append(f'  "{PLACEHOLDER}",  # {remark}')
    return [*lines, "]"]


def _paths(entry: Entry, delays: Entry | None) -> Iterator[str]:
    named = any(LIKE_PATHS.search(name) for name in (entry.name, *entry.dims))
    if named or delays is not None or LIKE_RESPONSES.search(entry.name):
        yield "# This looks like paths, and a channel is the sum of them all:"
        yield '# sum = ["path"]'
    if delays is not None:
        yield "# With their delays they give band.subbands subbands over band.bandwidth_mhz:"
        yield f"# delays = {quoted(delays.name)}  # in seconds; see delay_unit and delay_axes"


def _units(used: Sequence[Entry]) -> str:
    gains = [entry.gain_db for entry in used if entry.gain_db is not None]
    if all(IN_DECIBELS in entry.note for entry in used):
        return "# These values look like dB, but a channel is linear amplitudes: save 10^(x/20)."
    if gains and max(gains) < PHYSICAL_BELOW_DB:
        return "# These gains include path loss: set noise_dbm, noise_power or bandwidth_mhz."
    return "# The noise power is 1 unless you set noise_power or noise_dbm."


def _is_delays(entry: Entry) -> bool:
    return entry.real and bool(LIKE_DELAYS.search(re.split("[./]", entry.name)[-1]))


def _size(entry: Entry) -> int:
    return sum(map(_size, entry.cells)) or math.prod(entry.shape)


def _lengths(entries: Sequence[Entry]) -> list[set[int]]:
    return [
        {entry.shape[axis] if axis < len(entry.shape) else 1 for entry in entries}
        for axis in range(max((len(entry.shape) for entry in entries), default=0))
    ]
