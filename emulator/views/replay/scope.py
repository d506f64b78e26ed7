"""How much of a run a replay can hold."""

from collections.abc import Sequence

from channels.errors import InputError, suggest
from channels.propagation.fading import Recorded
from scenarios.scenario import Scenario

MOST_LINKS = 3_000
MOST_HALF_ROUNDS = 2_000
MOST_FRAMES = 200
MOST_LINK_STEPS = 120_000
"""Links times half-rounds, for which power and rate are kept."""
DETAIL = 4_000
"""Link ends times half-rounds, for which everything that a node knows is kept."""
ASKED_DETAIL = 5 * DETAIL
SOLVER_WORK, LEAST_ITERATIONS = 3_000_000, 300
"""Iterations of PR1 times pairs of links, and the iterations that it gets in any case."""
ANTENNAS_PER_END = 16
"""This many antennas add as many numbers as one more link end would."""


def half_rounds(scenario: Scenario) -> int:
    """Return how many half-rounds a scenario has, over all of its blocks."""
    training = scenario.settings.training
    return 2 * training.forward_rounds * training.blocks


def check_scope(scenario: Scenario, trial: int) -> None:
    """Refuse, before any work, a trial that does not exist or a run too large to replay."""
    scenario.check_trial(trial)
    if scenario.band.subbands > 1:
        raise InputError(
            f"band.subbands: a replay shows one subband, and this scenario has "
            f"{scenario.band.subbands:,}. {_one_subband(scenario)} "
            "`bmac run --plot` shows the water-filling across the band."
        )
    links, steps = len(scenario.network.links), half_rounds(scenario)
    if links > MOST_LINKS:
        raise InputError(
            f"A replay holds at most {MOST_LINKS:,} links, and this network has {links:,}. "
            "Use a smaller network, or `bmac run --plot` for a summary."
        )
    most = min(MOST_HALF_ROUNDS, MOST_LINK_STEPS // links)
    if steps > most:
        raise InputError(
            f"training.rounds: a replay of {links:,} links holds at most {most:,} half-rounds, "
            f"and this run has {steps:,}. Use one block of at most {most // 2 - 0.5:g} rounds, "
            "or `bmac run --plot` for a summary."
        )


def _one_subband(scenario: Scenario) -> str:
    channel, source = scenario.settings.channel, scenario.source
    keys = ["band.subbands=1"] * (scenario.settings.band.subbands is not None)
    keys += ["band.group=1"] * (scenario.band.group > 1)
    if isinstance(source, Recorded) and source.subbands > 1 and channel.delays is None:
        if scenario.recipe.arrays is not None:
            return "Give the channels of one subband, with no [band] table."
        keys.append("channel.select.subband=0")
    return f"For a flat channel, add --set {' --set '.join(keys)}."


def solver_iterations(scenario: Scenario, most: int) -> int:
    """Return how long PR1 may try, so that a large, hard network cannot stall its replay."""
    network = scenario.network
    pairs = sum(len(network.links_at[rx]) * len(network.links_at[tx]) for rx, tx in network.gains)
    return min(most, max(LEAST_ITERATIONS, SOLVER_WORK // pairs))


def check_frames(scenario: Scenario) -> None:
    """Refuse a run that is too long for an animation."""
    if (steps := half_rounds(scenario)) > MOST_FRAMES:
        raise InputError(
            f"training.rounds: a GIF holds at most {MOST_FRAMES} half-rounds, and this run has "
            f"{steps:,}. Use one block of at most {MOST_FRAMES // 2 - 0.5:g} rounds, or an .html."
        )


def following(scenario: Scenario, nodes: Sequence[str]) -> str:
    """Say that only some nodes are followed, and how to follow others."""
    return (
        f"This follows {len(nodes):,} of the {len(scenario.network.nodes):,} nodes in full. "
        "Choose others with --node NAME."
    )


def followed_nodes(scenario: Scenario, asked: Sequence[str] | None) -> tuple[str, ...]:
    """Return the nodes to record in full: those asked for, or the ends of the first links."""
    network, steps = scenario.network, half_rounds(scenario)

    def cost(name: str) -> float:
        weight = 1 + network.nodes[name].antennas / ANTENNAS_PER_END
        return steps * len(network.links_at[name]) * weight

    if asked:
        chosen = {asked} if isinstance(asked, str) else set(asked)
        for name in sorted(chosen - set(network.nodes), key=str):
            hint = suggest(str(name), network.nodes)
            raise InputError(f"node: there is no node {name!r}. {hint}")
        if (total := sum(map(cost, chosen))) > ASKED_DETAIL:
            raise InputError(
                f"node: following these nodes would take {total / ASKED_DETAIL:.1f} times what a "
                "replay holds. Name fewer nodes, or use fewer rounds."
            )
    else:
        chosen, left = set(), float(DETAIL)
        for link in network.links.values():
            for name in (link.tx, link.rx):
                if name not in chosen and cost(name) <= left:
                    chosen.add(name)
                    left -= cost(name)
    return tuple(name for name in network.nodes if name in chosen)
