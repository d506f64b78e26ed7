"""The warning that a sweep's points leave out pairs whose interference matters."""

from emulator.experiments.sweeps.statistics.account import Account
from emulator.metrics.declared.omitted import EFFECTS, omitted_warning


def omitted_cautions(accounts: list[Account]) -> list[str]:
    """Return one warning, with the figures of the point whose power would rise most."""
    affected = []
    for account in accounts:
        averages = [account.tally.averages.get(m.name) for m in EFFECTS]
        means = [float(a.interval().value) if a else 0.0 for a in averages]
        if omitted_warning(means, account.point.objective, {}, ""):
            affected.append((means, account.point.objective, account.point.facts))
    if not affected:
        return []
    worst = ", of which this is the worst" * (len(affected) > 1)
    where = f"at {len(affected):,} of {len(accounts):,} points{worst}"
    return omitted_warning(*max(affected, key=lambda point: point[0]), where)
