// The figures: each side's verdict, the chart by round, and the tables of links.

/** matplotlib's names for the first of `SHAPES`. */
const MARKERS = ["o", "s", "^", "D", "v"];
let rowAt = () => 0;

function drawVerdict(side) {
  const run = runOn(side),
    row = currentRow(),
    error = found?.runs[side].error;
  byId(`side-${side}`).style.borderTopColor = run?.colour ?? "";
  if (!run)
    return show(`verdict-${side}`, error && html("span", { class: "note" }, plainly(error)));
  const { owed, met } = tally(run, row);
  const figure = `${fixed(run.lead[row], 1)} ${leadUnit(run)}`;
  const words = met === owed ? "✓ All targets met" : `✗ ${plural(owed - met, "target")} missed`;
  show(
    `verdict-${side}`,
    owed
      ? html("span", { class: met === owed ? "good" : "short" }, words)
      : html("span", {}, capitalised(run.measure)),
    html("span", { title: run.measure }, figure),
  );
}

const capitalised = (words) => words[0].toUpperCase() + words.slice(1);

/** The protocol's usual marker, unless the other side has it. */
function shapeOf(side) {
  const [left, right] = [0, 1].map((each) => MARKERS.indexOf(runOn(each)?.marker));
  return side ? (right < 0 || right === left ? 2 + (left === 2) : right) : left < 0 ? 5 : left;
}

function drawCurve(side, x, y, type) {
  const run = runOn(side),
    row = currentRow();
  const points = run.lead.flatMap((value, k) => (value === null ? [] : [[k, x(k), y(value)]]));
  const path = (kept) =>
    svg("polyline", {
      points: kept.map(([, ...place]) => place).join(" "),
      fill: "none",
      "stroke-linejoin": "round",
      ...stroke(run.colour, type / 5.5),
    });
  const size = clamp((x(1) - x(0)) / 11, type / 30, type / 13);
  const dot = ([k, across, up]) => {
    const { owed, met } = tally(run, k);
    return marker(across, up, shapeOf(side), run.colour, { hollow: met < owed, size });
  };
  const past = points.filter(([k]) => k <= row);
  return svg(
    "g",
    { class: "curve" },
    filled(path(points), { opacity: 0.2 }, []),
    path(past),
    past.map(dot),
  );
}

function drawChart() {
  const sides = [0, 1].filter(runOn),
    { clientWidth: width, clientHeight: height } = byId("chart");
  if (!sides.length) return show("chart");
  const first = runOn(sides[0]),
    last = rowCount() - 1,
    type = Math.min(typeSize(), Math.max(height / 12, 12));
  const values = sides.flatMap((side) => runOn(side).lead).filter((value) => value !== null);
  const [low, high] = values.length ? [least(values), most(values)] : [0, 1];
  const pad = Math.max(0.06 * (high - low), 0.3);
  const [right, top, bottom] = [width - type, 0.6 * type, height - 2.5 * type];
  const levels = ticks(low - pad, high + pad, clamp((bottom - top) / type / 2, 3, 7));
  const left = type * (2 + 0.62 * most([2, ...levels.map((level) => brief(level, 6).length)]));
  const x = scale(0, Math.max(last, 1), left + type / 2, right),
    y = scale(low - pad, high + pad, bottom, top);
  rowAt = (across) => Math.round((across - x(0)) / (x(1) - x(0)));
  const title = `${capitalised(first.measure)}, ${leadUnit(first)}`;
  const turned = `translate(${0.7 * type} ${(top + bottom) / 2}) rotate(-90)`;
  const drawing = picture(
    width,
    height,
    `${title}, by round`,
    verticalAxis(y, levels, left, right),
    svg("g", { transform: turned }, label(0, 0, title)),
    ticks(0.5, last + 0.5, width / type / 3.5)
      .filter((round) => (last > 1 ? round % 1 === 0 : round % 1 === 0.5))
      .map((round) => label(x(round - 0.5), bottom + 0.8 * type, brief(round), "middle", "faint")),
    label((left + right) / 2, height - 0.6 * type, "Round"),
    line(left, bottom, right, bottom, stroke(GREY)),
    line(x(currentRow()), top, x(currentRow()), bottom, stroke(GREY, 1.5, "4 4")),
    sides.map((side) => drawCurve(side, x, y, type)),
  );
  show("chart", filled(drawing, { "font-size": type }, []));
}

function drawChartKey() {
  const sides = [0, 1].filter(runOn);
  show(
    "chart-key",
    sides.map((side) => {
      const { colour } = runOn(side);
      const drawing = [keyLine(stroke(colour, 2.5)), marker(12, 6, shapeOf(side), colour)];
      return keyItem(drawing, runName(side));
    }),
    sides.some((side) => runOn(side).targets.flat().some(Boolean)) &&
      keyItem(marker(17, 6, 0, INK, { hollow: true }), "misses a target"),
  );
}

function drawTable(side) {
  const run = runOn(side),
    row = currentRow();
  show(`table-title-${side}`, `${side ? "Right" : "Left"}${run ? `: ${runName(side)}` : ""}`);
  show(
    `warnings-${side}`,
    (run?.warnings ?? []).map((words) => html("p", { class: "note" }, words)),
  );
  if (!run) return show(`table-${side}`);
  const rows = found.state.links.map((link, k) => [
    `${link.name}: ${link.tx} → ${link.rx}`,
    run.targets[row][k] ? brief(run.targets[row][k], 6) : "none",
    html("td", { class: run.met[row][k] ? "" : "short" }, fixed(run.rate[row][k], 3)),
    fixed(inDecibels(run.power[row][k]), 2),
    run.capped[row][k] ? "yes" : "no",
  ]);
  const headers = ["link", "target, bits", "rate, bits", `power, ${powerUnit()}`, "at its cap"];
  const caption = `Round ${row + 0.5}, which ends ${brief(run.ms[row])} ms after the start`;
  show(`table-${side}`, table(caption, headers, rows));
}
