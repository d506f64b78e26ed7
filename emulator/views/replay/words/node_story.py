"""What one node did on one link, and why. The page and the terminal share these sentences."""

import math
from typing import NamedTuple

import numpy as np

from channels.errors import counted
from emulator.views.replay.recording.hearing import Hearing
from emulator.views.replay.recording.sending import AGREEMENT, Sending, Vessel
from emulator.views.replay.recording.trace import Step, Trace
from scenarios.scenario import Scenario


def bits(rate: float) -> str:
    """Return a target rate with its unit."""
    return f"{rate:.6g} bit{'' if f'{rate:.6g}' == '1' else 's'}"


def decibels(ratio: float, places: int = 1) -> str:
    """Return a power ratio in dB, without the unit, and never as a negative zero.

    >>> decibels(100), decibels(1 - 1e-12), decibels(0)
    ('20.0', '0.0', '-inf')
    """
    return f"{10 * math.log10(ratio):z.{places}f}" if ratio > 0 else "-inf"


def amount(scenario: Scenario, power: float) -> str:
    """Return a linear power or water level to three figures, with its unit if it has one."""
    value = float(f"{power:.3g}")
    plain = value == 0 or 1e-3 <= value < 1e5
    text = f"{value:g}" if plain else np.format_float_scientific(value, trim="-", exp_digits=1)
    return f"{text} W" if scenario.in_watts else text


def in_decibels(scenario: Scenario, power: float) -> str:
    """Return a power in dB, or in dBm if powers are watts."""
    if power == 0:
        return "0"
    return f"{decibels(1000 * power, 2)} dBm" if scenario.in_watts else f"{decibels(power, 2)} dB"


WHY = {
    "failed": "The scenario has it fail. No other node is told.",
    "absent": "The scenario has it miss this half-round. No other node is told.",
    "off": "The scenario has this link switched off, and both of its ends know that.",
    "sounding": "A transmitter cannot choose its first beams until it has heard the channel. "
    "In TDD the way back is the same channel, transposed.",
    "unsent": "Its protocol uses no pilots in this half-round, and so pays for none.",
    "channel only": "Its protocol sends no signal this way, so there is no interference to hear.",
    "held": "Under this schedule a node may change its covariance only on its turn.",
    "runaway": "Its rule asked for more. When each node answers interference with more power, "
    "and so makes more interference, powers can grow without end.",
    "blind": "It has no channel to aim at: the channel is zero, or it has not heard its peer.",
    "quiet": "Its rule gave the link no power. Channel pilots are separate from the signal.",
    "other": "That is its protocol's choice. A vessel is drawn only when water-filling the "
    "node's latest measurements, to a level that the protocol reports, gives what it sent.",
    "for rate": "Its protocol chooses the beams from what it has measured, within its power cap. "
    "Going back, they tell the other side which directions to serve and which to keep out of.",
    "capped": "Its aim needs a higher level than its cap allows.",
    "polite": "It takes Ω̂, the interference that it heard coming back, as a price. A direction "
    "that was loud on the way back is one in which it would disturb other links, so that "
    "direction's floor is raised and it gets less power.",
    "polite receiver": "It has no data to send. It water-fills as a transmitter would, with the "
    "interference that it heard as the price. The signal tells the other links' transmitters "
    "which directions it needs them to keep out of.",
    "plain": "What it heard puts no extra price on the modes that it uses, so this is ordinary "
    "water-filling: the lowest floors fill first.",
    "selfish": "It water-fills for itself alone, over the interference at its peer. It puts "
    "no price on the interference that it causes, so other links may have to raise their power.",
    "selfish receiver": "A selfish receiver only shows its own transmitter the channel, whitened "
    "by the interference that it heard. Other transmitters get no price from it.",
    "first": "This channel is all that it has for its first choice. It knows of no "
    "interference yet.",
    "measured": "It measures the interference only as a sum, not who makes it. It also measures "
    "its own link's channel, for when it next sends.",
    "kept": "A peer that is quiet once may only have missed its turn.",
    "lost": "Either the channel is zero, or its peer's pilots have not got through.",
}


class Account(NamedTuple):
    """`did` follows the node's name to make a sentence. `why` holds keys of WHY."""

    did: str
    why: tuple[str, ...]


def account(trace: Trace, step: Step, link: str, *, sending: bool) -> Account:
    """Tell what a link's sender, or else its listener, did in a half-round."""
    direction = trace.plan.directions[step.half_round.forward]
    state = step.sent[link].act if sending else step.heard[link].state
    idle = {
        "failed": "has failed, and neither sends nor listens",
        "absent": "misses this half-round",
        "off": f"leaves {link} alone, as it is off",
        "unsent": f"has no pilots to {'send' if sending else 'hear'} on {link}",
    }
    if state in idle:
        return Account(idle[state], (state,))
    if sending:
        told = _sent(trace, step, link, direction.hearer[link], sent := step.sent[link])
        fed = f", and feeds back {counted(sent.feedback, 'number')}" * bool(sent.feedback)
        return told._replace(did=told.did + fed)
    did, why = _heard(trace, link, direction.sender[link], step.heard[link])
    if step.half_round.forward:
        did += _true_rate(trace, step.half_round.index // 2, trace.columns[link])
    return Account(did, (why,))


def _sent(trace: Trace, step: Step, link: str, peer: str, sent: Sending) -> Account:
    power = f"power {amount(trace.plan.scenario, sent.power)}"
    selfish, forward = trace.protocol == "iwf", step.half_round.forward
    if sent.vessel is not None:
        rule: str = "selfish" if selfish else sent.vessel.rule
        rule = "polite receiver" if rule == "polite" and not forward else rule
        did, stopped = _filled(trace, link, power, sent, sent.vessel)
        return Account(did, (rule, "capped") if stopped else (rule,))
    if sent.act == "quiet" and selfish and not forward:
        return Account(f"sends only channel pilots on {link}, and no signal", ("selfish receiver",))
    beams = counted(0 if sent.beam_powers is None else len(sent.beam_powers), "beam")
    by_rate = trace.objective.by_rate
    unowed = sent.aim_bits == 0 and not by_rate
    did = {
        "sounding": f"sends plain pilots, so that {peer} can measure {link}'s channel",
        "held": f"repeats its last covariance on {link}, with {power}",
        "runaway": f"is held to {power} on {link} by the emulator's 120 dB SNR ceiling",
        "other": f"sends {power} on {link} in {beams}" + ", and is at its cap" * sent.at_cap,
        "blind": f"knows no channel to {peer}, and sends no signal on {link}",
        "quiet": f"sends no signal on {link}" + ", whose target is 0" * unowed,
    }[sent.act]
    return Account(did, ("for rate" if by_rate and sent.act == "other" else sent.act,))


def _filled(trace: Trace, link: str, power: str, sent: Sending, vessel: Vessel) -> tuple[str, bool]:
    """Return the words for a water-filling, and whether the cap stopped it short of its aim."""
    wet, level = int((vessel.depths > 0).sum()), amount(trace.plan.scenario, vessel.level)
    modes, aim = counted(len(vessel.depths), "mode"), bits(sent.aim_bits)
    did = f"fills {wet} of {link}'s {modes} to level {level} with {power}"
    if math.isclose(vessel.bits, sent.aim_bits, rel_tol=AGREEMENT):
        return f"{did}, and expects {aim}", False
    stopped = sent.at_cap and vessel.bits < sent.aim_bits
    cap = ", is stopped by its cap" if stopped else ""
    return f"{did}{cap}, and expects {vessel.bits:.3f} of the {aim} it aims at", stopped


def _heard(trace: Trace, link: str, peer: str, heard: Hearing) -> tuple[str, str]:
    assert heard.channel is not None and heard.interference is not None
    if heard.state == "lost":
        return f"hears no channel from {peer} on {link}", "lost"
    if heard.state == "kept":
        return f"cannot make out {peer}'s pilots, and keeps {link}'s earlier channel", "kept"
    seen, error = heard.interference, heard.channel.error
    if heard.state in ("sounding", "channel only"):
        wrong = f", and is off by {float(f'{100 * math.sqrt(error):.2g}'):g}%" if error > 0 else ""
        why = "first" if heard.state == "sounding" else heard.state
        return f"measures {link}'s channel from {peer}{wrong}", why
    did = f"measures interference plus noise of {decibels(seen.estimate.mean())} dB on {link}"
    if not trace.plan.exact:
        did += f" (truly {decibels(seen.truth.mean())} dB)"
    elif all(path.cancelled for path in heard.paths):
        did = f"measures no interference on {link}, only noise"
    return did, "measured"


def _true_rate(trace: Trace, row: int, column: int) -> str:
    target, rate = trace.plan.targets[row, column], trace.rate_bits[row, column]
    verdict = "meets" if round(rate, 3) >= target else "is near enough to"
    verdict = verdict if trace.met[row, column] else "misses"
    if target:
        return f", where the true rate of {rate:.3f} {verdict} the target of {bits(target)}"
    return f", where the true rate is {rate:.3f} bits" * trace.objective.by_rate
