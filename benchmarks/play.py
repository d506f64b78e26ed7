"""CPU time of one answer of `bmac play`, for each lesson, beside that of its two plain runs."""

from functools import partial

import emulator
from benchmarks.measuring import cpu_seconds, finish, print_table
from emulator.views.play.answer import answer
from emulator.views.play.opening import starts
from emulator.views.play.state import Start, scenario_of

MOST_SECONDS = 0.5


def timed(start: Start) -> dict[str, float]:
    """Return the seconds of the page's answer, and of `emulator.run` on both sides."""
    scenarios = [scenario_of(start, start.state, side) for side in start.state.sides]
    jobs = {
        "page": partial(answer, start, start.state),
        "runs": lambda: [emulator.run(scenario) for scenario in scenarios],
    }
    return cpu_seconds(jobs, repeats=5)


def main() -> None:
    seconds = {start.title: timed(start) for start in starts().values()}
    rows = [[t, f"{s['page']:.2f} s", f"{s['page'] / s['runs']:.2f}×"] for t, s in seconds.items()]
    print_table(["lesson", "answer", "over two plain runs"], rows)
    finish({f"{MOST_SECONDS} s for {t}": s["page"] <= MOST_SECONDS for t, s in seconds.items()})


if __name__ == "__main__":
    main()
