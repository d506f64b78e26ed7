// The TDD timeline: when each side may send, and when its pilots and the data go out.

const LAST_SYMBOL = DATA.halfRounds.at(-1).dataUntil,
  LEAST_PERIOD_WIDTH = 4;
const DATA_GREEN = "#8fd3bf",
  SLOT_GREY = "#e6e9ed";

const timeScale = () => scale(0, LAST_SYMBOL, 58, widthOf("timeline") - 12);

/** The stretches of a direction's symbols between two times; one stretch if they are too fine. */
function stretches(forward, start, end, x) {
  const { period } = DATA.frame,
    found = [];
  if (x(period) - x(0) < LEAST_PERIOD_WIDTH) return [[start, end]];
  for (let base = period * Math.floor(start / period); base < end; base += period) {
    for (const [from, to] of DATA.frame[forward ? "forward" : "reverse"]) {
      found.push([Math.max(base + from, start), Math.min(base + to, end)]);
    }
  }
  return found.filter(([from, to]) => to > from);
}

function drawTimeline() {
  const x = timeScale(),
    { symbolMs, pattern } = DATA.frame,
    now = DATA.halfRounds[view.step];
  const lane = (forward, start, end, look) =>
    stretches(forward, start, end, x).map(([from, to]) =>
      box(
        x(from),
        forward ? 10 : 32,
        Math.max(x(to) - x(from), look.fill === INK ? 2 : 1),
        18,
        look,
      ),
    );
  const cursor = x((now.start + now.end) / 2),
    ms = (symbols) => fixed(symbols * symbolMs, 3);
  show(
    "timeline",
    picture(
      widthOf("timeline"),
      72,
      "The TDD timeline",
      label(52, 19, "forward", "end", "faint"),
      label(52, 41, "reverse", "end", "faint"),
      [true, false].map((forward) => lane(forward, 0, LAST_SYMBOL, { fill: SLOT_GREY })),
      box(cursor - 4, 3, 8, 52, { class: "cursor", rx: 3, fill: "#f5c65f" }),
      DATA.halfRounds.map((each, step) => [
        each.dataUntil && lane(true, each.end, each.dataUntil, { fill: DATA_GREEN }),
        lane(isForward(step), each.start, each.end, {
          fill: INK,
          opacity: step > view.step ? 0.3 : 1,
        }),
      ]),
      ticks(0, LAST_SYMBOL * symbolMs, 6).map((time) =>
        label(x(time / symbolMs), 64, brief(time, 6), "middle", "faint"),
      ),
      label(46, 64, "ms", "end", "faint"),
    ),
  );
  const block = (fill) => box(6, 1, 12, 10, { fill });
  show(
    "timeline-key",
    keyItem(block(INK), "pilots"),
    keyItem(block(DATA_GREEN), "data"),
    keyItem(block(SLOT_GREY), `that side's share of the ${pattern} frame`),
  );
  show(
    "timeline-note",
    `Round ${view.step / 2} runs from ${ms(now.start)} to ${ms(now.end)} ms.` +
      (now.dataUntil
        ? ` Training ends here, and data follows until ${ms(now.dataUntil)} ms.`
        : "") +
      (x(now.end) - x(now.start) < 1 ? " Pilots are drawn wider than they are." : ""),
  );
}

/** The half-round nearest to a point of the timeline. */
function stepInTimeline({ x }) {
  const place = timeScale();
  const gaps = DATA.halfRounds.map((each) => Math.abs(place((each.start + each.end) / 2) - x));
  return gaps.indexOf(least(gaps));
}
