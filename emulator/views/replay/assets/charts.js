// Power and rates by round, and the table of links. Rounds still to come are drawn faint.

const ROWS = DATA.targets.length,
  MOST_MARKED_ROUNDS = 30,
  MOST_TABLE_ROWS = 8;
const CHART_LEFT = 52,
  RIVAL_HEADROOM_DB = 12;
const TOTALS = DATA.runs.map((run) => run.power.map((row) => powerDb(sum(row))));
const BEST_TOTAL = DATA.centralised && powerDb(sum(DATA.centralised));
const RUN_STYLES = DATA.runs.map((run) => ["prd", "iwf", run.protocol].indexOf(run.protocol));

/** For each run and round, the links' rates in percent of their targets, lowest first. */
const SHARES = FEW_LINKS
  ? []
  : DATA.runs.map((run) =>
      run.rate.map((rates, row) =>
        rates
          .flatMap((rate, link) =>
            DATA.targets[row][link] > 0 ? [(100 * rate) / DATA.targets[row][link]] : [],
          )
          .sort((a, b) => a - b),
      ),
    );

function roundScale(id) {
  return scale(0, ROWS, CHART_LEFT, widthOf(id) - 14);
}

function trail(values, x, y) {
  let pen = "M";
  return values
    .map((value, row) => {
      const move = Number.isFinite(value) ? `${pen}${x(row + 0.5)} ${y(value)}` : "";
      pen = move ? "L" : "M";
      return move;
    })
    .join("");
}

function curve(values, x, y, style, { hollow = () => false, width = 2 } = {}) {
  const colour = COLOURS[style],
    row = currentRow();
  const path = (shown, opacity) =>
    svg("path", { d: trail(shown, x, y), fill: "none", opacity, ...stroke(colour, width) });
  return [
    path(values, 0.22),
    path(values.slice(0, row + 1), 1),
    values
      .slice(0, row + 1)
      .map(
        (value, at) =>
          Number.isFinite(value) &&
          (ROWS <= MOST_MARKED_ROUNDS || at === row) &&
          marker(x(at + 0.5), y(value), style, colour, {
            hollow: hollow(at),
            size: at === row ? 1.15 : 0.75,
          }),
      ),
  ];
}

function drawChart(id, title, low, high, content) {
  const width = widthOf(id),
    top = 6,
    bottom = FEW_LINKS ? 150 : 120,
    x = roundScale(id),
    y = scale(low, high, bottom, top);
  const marks = ROWS <= 10 ? DATA.targets.map((_, row) => row + 0.5) : ticks(0, ROWS, 7);
  const events = DATA.halfRounds.flatMap((each, step) => (each.event ? [x(step / 2)] : []));
  show(
    id,
    picture(
      width,
      bottom + 32,
      `${title}, by round`,
      verticalAxis(y, ticks(low, high, 5), CHART_LEFT, x(ROWS)),
      axisTitle((top + bottom) / 2, title),
      marks.map((round) => label(x(round), bottom + 11, brief(round, 6), "middle", "faint")),
      label(
        x(ROWS / 2),
        bottom + 25,
        events.length ? "round (▲ marks an event)" : "round",
        "middle",
        "faint",
      ),
      events.map((place) => svg("path", { d: `M${place} ${bottom - 6}l4 8h-8z`, fill: INK })),
      line(x(view.step / 2), top, x(view.step / 2), bottom, {
        class: "cursor",
        ...stroke("#e69f00", 2.5),
      }),
      svg(
        "svg",
        { y: top, width, height: bottom - top, viewBox: `0 ${top} ${width} ${bottom - top}` },
        content(x, y),
      ),
    ),
  );
}

function drawPower() {
  const own = [...TOTALS[view.run], BEST_TOTAL].filter(Number.isFinite);
  const all = [...own, ...TOTALS.flat()].filter(Number.isFinite),
    row = currentRow();
  const lowest = all.length ? least(all) : 0;
  const highest = all.length
    ? Math.min(most(all), Math.max(most(own), lowest) + RIVAL_HEADROOM_DB)
    : 0;
  const pad = Math.max(0.08 * (highest - lowest), 0.25);
  drawChart("power", `power, ${DB_UNIT}`, lowest - pad, highest + pad, (x, y) => [
    Number.isFinite(BEST_TOTAL) &&
      line(x(0), y(BEST_TOTAL), x(ROWS), y(BEST_TOTAL), stroke(INK, 1.5, "6 4")),
    DATA.runs.map((run, index) =>
      curve(TOTALS[index], x, y, RUN_STYLES[index], {
        hollow: (at) => run.met[at].includes(0),
        width: index === view.run ? 3 : 1.5,
      }),
    ),
  ]);
  show(
    "power-key",
    DATA.runs.map((run, index) => {
      const style = RUN_STYLES[index],
        total = TOTALS[index][row];
      const value =
        row < 0
          ? ""
          : ` ${fixed(total, 2)} ${DB_UNIT}${total > highest + pad ? " (off the chart)" : ""}`;
      return keyItem(
        [keyLine(stroke(COLOURS[style], 2)), marker(12, 6, style, COLOURS[style])],
        html(index === view.run ? "strong" : "span", {}, shortened(run.label, 24) + value),
      );
    }),
    Number.isFinite(BEST_TOTAL) && keyItem(keyLine(stroke(INK, 1.5, "6 4")), "centralised"),
    keyItem(marker(12, 6, 0, GREY, { hollow: true }), "hollow: a target is missed"),
  );
}

function drawFewRates() {
  const { rate } = currentRun(),
    column = (rows, link) => rows.map((row) => row[link]);
  const high = 1.08 * most([...rate.flat(), ...DATA.targets.flat()]) || 1;
  drawChart("rates", "bits per use", -0.04 * high, high, (x, y) =>
    DATA.links.map((_, link) => [
      svg("path", {
        d: column(DATA.targets, link)
          .map((bits, row) => `${row ? "L" : "M"}${x(row)} ${y(bits)}H${x(row + 1)}`)
          .join(""),
        fill: "none",
        ...stroke(INK, 1, "2 3"),
      }),
      curve(column(rate, link), x, y, link),
    ]),
  );
  show(
    "rates-key",
    DATA.links.map(({ name }, link) =>
      keyItem(
        [keyLine(stroke(COLOURS[link], 2)), marker(12, 6, link, COLOURS[link])],
        shortened(name),
      ),
    ),
    keyItem(keyLine(stroke(INK, 1.5, "2 3")), "target"),
  );
}

function drawManyRates() {
  const median = (row) =>
    (row[Math.floor((row.length - 1) / 2)] + row[Math.floor(row.length / 2)]) / 2;
  const series = [
    ["median link", median],
    ["worst link", (row) => row[0]],
  ].map(([name, pick]) => ({ name, values: SHARES[view.run].map(pick) }));
  const high = 1.1 * most([100, ...series[0].values.filter(Number.isFinite)]);
  drawChart("rates", "% of target", -0.04 * high, high, (x, y) => [
    line(x(0), y(100), x(ROWS), y(100), stroke(INK, 1, "2 3")),
    series.map(({ values }, index) => curve(values, x, y, 2 + index)),
  ]);
  show(
    "rates-key",
    series.map(({ name }, index) =>
      keyItem(
        [keyLine(stroke(COLOURS[2 + index], 2)), marker(12, 6, 2 + index, COLOURS[2 + index])],
        name,
      ),
    ),
    keyItem(keyLine(stroke(INK, 1.5, "2 3")), "target"),
  );
}

function drawTable() {
  const row = currentRow(),
    run = currentRun(),
    targets = DATA.targets[Math.max(row, 0)];
  let links = DATA.links.map((_, link) => link),
    caption = row < 0 ? "Before the first forward half-round" : `At round ${row + 0.5}`;
  if (links.length > MOST_TABLE_ROWS) {
    const share = (link) =>
      row >= 0 && targets[link] > 0 ? run.rate[row][link] / targets[link] : Number.MAX_VALUE;
    const others = links.filter((link) => link !== view.link).sort((a, b) => share(a) - share(b));
    links = [view.link, ...others.slice(0, MOST_TABLE_ROWS - 1)];
    caption += `: the chosen link and ${row < 0 ? "the first" : "the worst"} ${links.length - 1} others, of ${DATA.links.length}`;
  }
  const verdict = (link) => {
    const words = targets[link] === 0 ? "no target" : run.met[row][link] ? "✓ met" : "✗ short";
    return html(
      "td",
      { class: run.met[row][link] ? undefined : "short" },
      words + (run.capped[row][link] ? ", cap" : ""),
    );
  };
  const unit = DATA.watts ? ", W" : "";
  show(
    "links",
    table(
      caption,
      ["link", "rate", "target", "state", `power${unit}`, `central power${unit}`],
      links.map((link) => [
        shortened(DATA.links[link].name, 8),
        row < 0 ? "–" : fixed(run.rate[row][link], 3),
        brief(targets[link], 4),
        row < 0 ? "–" : verdict(link),
        row < 0 ? "–" : brief(run.power[row][link]),
        DATA.centralised ? brief(DATA.centralised[link]) : "–",
      ]),
    ),
  );
}

function drawCharts() {
  drawPower();
  show("rates-title", `True rates: ${shortened(currentRun().label, 24)}`);
  (FEW_LINKS ? drawFewRates : drawManyRates)();
  drawTable();
}

/** The half-round under a point of a chart. */
function stepInChart(id, { x }) {
  const place = roundScale(id);
  return Math.round((2 * (x - place(0))) / (place(1) - place(0)));
}
