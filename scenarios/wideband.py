"""From the [band] table and a source of channels to the band of a run, and what to say of it."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from channels import limits
from channels.errors import InputError, counted
from channels.propagation.band import WITH_SIGHT, Band, Selectivity, Taps
from channels.propagation.fading import ChannelSource, Fading, Recorded
from scenarios.schema.settings import Settings

USUAL_MHZ, USUAL_DELAY_SPREAD_NS = 20.0, 300.0
COHERENCE = 0.2
"""Over the delay spread, this is about the width at which the correlation has fallen to a half."""


class Wideband(NamedTuple):
    """A band, the source that fills it, and sentences for a run's summary."""

    band: Band
    source: ChannelSource
    remarks: tuple[str, ...] = ()
    noise_share: float = 1.0
    """How much of the noise falls on the subbands that are used."""


def wideband(settings: Settings, source: ChannelSource, usual_mhz: float | None) -> Wideband:
    """Return the scenario's band. `usual_mhz` is the width that its topology assumes, if any."""
    table, other = settings.band, settings.channel.bandwidth_mhz
    if other and table.bandwidth_mhz not in (None, other):
        raise InputError(
            f"band.bandwidth_mhz: it is {table.bandwidth_mhz:g}, but channel.bandwidth_mhz is "
            f"{other:g}. Keep the second alone, which also sets the noise."
        )
    megahertz = table.bandwidth_mhz or other or usual_mhz
    if isinstance(source, Recorded):
        found = _given(settings, source, megahertz, thermal=bool(other or usual_mhz))
    else:
        assert isinstance(source, Fading)
        found = _drawn(settings, source, megahertz)
    if found.remarks:
        found = found._replace(remarks=(found.remarks[0] + _timing(settings, found.band),))
    return found


def _timing(settings: Settings, band: Band) -> str:
    """Say what the pilots' air time takes for granted, if the band does not bear it out."""
    tdd = settings.tdd
    if band.subband_hz is None:
        return (
            f" Air time assumes {counted(tdd.pilot_subcarriers, 'subcarrier')} for the pilots of "
            f"each {'subband' if band.group == 1 else 'group'}: if it has fewer, set "
            "band.bandwidth_mhz."
        )
    if band.groups > 1 and band.group * band.subband_hz < 999 * tdd.subcarrier_spacing_khz:
        return (
            f" Air time is too short, as it assumes a whole {tdd.subcarrier_spacing_khz} kHz "
            "subcarrier for each: lower tdd.subcarrier_spacing_khz, or raise band.group."
        )
    return ""


def _drawn(settings: Settings, fading: Fading, megahertz: float | None) -> Wideband:
    table = settings.band
    count = table.subbands or 1
    if table.profile in (None, "independent"):
        band = _band(count, table.group, megahertz and megahertz / count)
        if count == 1:
            return Wideband(band, fading)
        remark = f"{_described(band)}, which fade independently."
        return Wideband(band, replace(fading, selectivity=Selectivity(band)), (remark,))
    assert table.profile is not None
    if table.profile in WITH_SIGHT and settings.channel.rician_k_db is not None:
        raise InputError(
            f"channel.rician_k_db: {table.profile} has a line of sight of its own. Remove the key, "
            "or use tdl-a, tdl-b or tdl-c."
        )
    band = _band(count, table.group, (megahertz or USUAL_MHZ) / count)
    spread_ns = USUAL_DELAY_SPREAD_NS if table.delay_spread_ns is None else table.delay_spread_ns
    taps = Taps.of(table.profile, spread_ns * 1e-9)
    remark = f"{_described(band)}, by {table.profile.upper()} with a {spread_ns:g} ns delay spread."
    needed = math.ceil((band.bandwidth_hz or 0) * spread_ns * 1e-9 / COHERENCE)
    if needed > count:
        remark += (
            f" Each is taken as flat, although that channel is flat over only about 1/{needed:,} "
            "of the band. To score what shared beams lose, raise band.subbands and band.group "
            "by one factor."
        )
    rician_k = fading.rician_k or taps.sight / (1 - taps.sight)
    fading = replace(fading, rician_k=rician_k, selectivity=Selectivity(band, taps))
    return Wideband(band, fading, (remark,))


def _given(
    settings: Settings, source: Recorded, megahertz: float | None, thermal: bool
) -> Wideband:
    """`thermal` says that the noise was worked out from the width of the whole band."""
    table, stored = settings.band, source.subbands
    if table.profile is not None:
        raise InputError(
            "band.profile: it shapes random fading, but these channels are given. Remove it."
        )
    if stored > limits.SUBBANDS:
        raise InputError(
            f"channel: its {stored:,} subbands pass the limit of {limits.SUBBANDS:,}. "
            "Keep fewer of them, with channel.select for a file."
        )
    if stored > 1 and table.subbands not in (None, stored):
        raise InputError(
            f"band.subbands: it is {table.subbands}, but the channels have {stored}. Remove the "
            "key. To share beams among neighbouring subbands, set band.group."
        )
    count = table.subbands or stored
    each = megahertz and megahertz / count
    if stored == 1:
        band = _band(count, table.group, each)
        remark = f"{_described(band)}, all with the one flat channel that was given."
        return Wideband(band, source, (remark,) * (count > 1))
    live = np.any([a.any(axis=(0, 2, 3)) for a in source.arrays.values() if a.ndim == 4], axis=0)
    flat = any(a.any() for a in source.arrays.values() if a.ndim == 3)
    if flat or live.all() or not live.any():
        band = _band(count, table.group, each)
        return Wideband(band, source, (f"{_described(band)}.",))
    kept = np.flatnonzero(live)
    index = kept if len(kept) > 1 else kept[0]
    arrays = {pair: a[:, index] if a.ndim == 4 else a for pair, a in source.arrays.items()}
    band = _band(len(kept), table.group, each)
    nulls = counted(count - len(kept), "null subband")
    remark = f"{_described(band)}, after leaving out {nulls}, where every channel is zero."
    share = len(kept) / count if thermal else 1.0
    remark += f" Without them the noise is {-10 * math.log10(share):.1f} dB lower." * thermal
    return Wideband(band, replace(source, arrays=arrays), (remark,), share)


def _band(subbands: int, group: int, subband_mhz: float | None) -> Band:
    if subbands % group:
        sizes = [size for size in range(1, subbands + 1) if subbands % size == 0]
        nearest = sorted(sorted(sizes, key=lambda size: abs(size - group))[:2])
        raise InputError(
            f"band.group: groups of {group} do not fill {counted(subbands, 'subband')}. "
            f"Use {' or '.join(map(str, nearest))}, or change the number of subbands."
        )
    return Band(subbands, group, subband_mhz and subband_mhz * 1e6)


def _described(band: Band) -> str:
    width = f" of {band.subband_hz / 1e6:.4g} MHz" if band.subband_hz else ""
    shared = f" in groups of {band.group} that share their beams" * (band.group > 1)
    return f"The band has {counted(band.subbands, 'subband')}{width}{shared}"
