// The objective and the rates by round, and the table of links. Rounds still to come are drawn faint.

const ROWS = DATA.targets.length,
  MOST_MARKED_ROUNDS = 30,
  MOST_TABLE_ROWS = 8;
const CHART_LEFT = 52,
  RIVAL_HEADROOM_DB = 12;
const TOTALS = DATA.runs.map((run) => run.lead.map((value) => value ?? -Infinity));
const BEST_TOTAL = DATA.centralisedLead;
const LEAD_UNIT = DATA.byRate ? "bits" : DB_UNIT;

/** A link's rate as links are ranked by it: in percent of its target, unless rate is the aim. */
const standing = (rate, row, link) => (DATA.byRate ? rate : (100 * rate) / DATA.targets[row][link]);

/** For each run and round, the standing of the links that count, lowest first. */
const SHARES = FEW_LINKS
  ? []
  : DATA.runs.map((run) =>
      run.rate.map((rates, row) =>
        rates
          .flatMap((rate, link) => (DATA.served[row][link] ? [standing(rate, row, link)] : []))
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

function curve(values, x, y, style, options = {}) {
  const { hollow = () => false, width = 2, colour = COLOURS[style] } = options,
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
  const headroom = DATA.byRate ? Infinity : RIVAL_HEADROOM_DB;
  const highest = all.length ? Math.min(most(all), Math.max(most(own), lowest) + headroom) : 0;
  const pad = Math.max(0.08 * (highest - lowest), 0.25);
  const title = DATA.byRate ? "bits per use" : `power, ${DB_UNIT}`;
  drawChart("power", title, lowest - pad, highest + pad, (x, y) => [
    Number.isFinite(BEST_TOTAL) &&
      line(x(0), y(BEST_TOTAL), x(ROWS), y(BEST_TOTAL), stroke(INK, 1.5, "6 4")),
    DATA.runs.map((run, index) =>
      curve(TOTALS[index], x, y, index, {
        colour: run.colour,
        hollow: (at) => run.met[at].includes(0),
        width: index === view.run ? 3 : 1.5,
      }),
    ),
  ]);
  show(
    "power-key",
    DATA.runs.map((run, index) => {
      const total = TOTALS[index][row];
      const value =
        row < 0
          ? ""
          : ` ${fixed(total, 2)} ${LEAD_UNIT}${total > highest + pad ? " (off the chart)" : ""}`;
      return keyItem(
        [keyLine(stroke(run.colour, 2)), marker(12, 6, index, run.colour)],
        html(index === view.run ? "strong" : "span", {}, shortened(run.label, 24) + value),
      );
    }),
    Number.isFinite(BEST_TOTAL) && keyItem(keyLine(stroke(INK, 1.5, "6 4")), "centralised"),
    DATA.hasTargets &&
      keyItem(marker(12, 6, 0, GREY, { hollow: true }), "hollow: a target is missed"),
  );
}

function drawFewRates() {
  const { rate } = currentRun(),
    column = (rows, link) => rows.map((row) => row[link]);
  const high = 1.08 * most([...rate.flat(), ...DATA.targets.flat()]) || 1;
  drawChart("rates", "bits per use", -0.04 * high, high, (x, y) =>
    DATA.links.map((_, link) => [
      DATA.hasTargets &&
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
    DATA.hasTargets && keyItem(keyLine(stroke(INK, 1.5, "2 3")), "target"),
  );
}

function drawManyRates() {
  const median = (row) =>
    (row[Math.floor((row.length - 1) / 2)] + row[Math.floor(row.length / 2)]) / 2;
  const series = [
    ["median link", median],
    ["worst link", (row) => row[0]],
  ].map(([name, pick]) => ({ name, values: SHARES[view.run].map(pick) }));
  const high = 1.1 * most([DATA.byRate ? 1 : 100, ...series[0].values.filter(Number.isFinite)]);
  drawChart("rates", DATA.byRate ? "bits per use" : "% of target", -0.04 * high, high, (x, y) => [
    !DATA.byRate && line(x(0), y(100), x(ROWS), y(100), stroke(INK, 1, "2 3")),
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
    !DATA.byRate && keyItem(keyLine(stroke(INK, 1.5, "2 3")), "target"),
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
      row >= 0 && DATA.served[row][link]
        ? standing(run.rate[row][link], row, link)
        : Number.MAX_VALUE;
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
  const unit = DATA.watts ? ", W" : "",
    central = DATA.byRate ? "central rate" : `central power${unit}`;
  const kept = (cells) => (DATA.hasTargets ? cells : [...cells.slice(0, 2), ...cells.slice(4)]);
  show(
    "links",
    table(
      caption,
      kept(["link", "rate", "target", "state", `power${unit}`, central]),
      links.map((link) =>
        kept([
          shortened(DATA.links[link].name, 8),
          row < 0 ? "–" : fixed(run.rate[row][link], 3),
          brief(targets[link], 4),
          row < 0 ? "–" : verdict(link),
          row < 0 ? "–" : brief(run.power[row][link]),
          DATA.centralised ? brief(DATA.centralised[link]) : "–",
        ]),
      ),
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
