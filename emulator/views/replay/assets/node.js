// Inside the chosen node: what it did, what it measured, and the truth that it cannot see.

const MOST_LISTED_VALUES = 4,
  MOST_LISTED_PATHS = 5,
  SPECTRUM_SPAN_DB = 60;

/** The chosen node's latest record of a kind that passes a test. A cold start wipes its memory. */
function latest(kind, passes = () => true) {
  const sendsForward = DATA.nodes[view.node].transmits === (kind === "sent");
  for (let step = view.step; step >= 0; step -= 1) {
    const entry = isForward(step) === sendsForward && currentRun().steps[step][kind][view.link];
    if (entry && passes(entry)) return { entry, step };
    if (DATA.halfRounds[step].sounding) break;
  }
  return {};
}

function partTitle(words, step) {
  const now = step === view.step;
  return html(
    "h3",
    {},
    words,
    step !== undefined &&
      html("span", { class: now ? "badge now" : "badge" }, now ? "now" : `at round ${step / 2}`),
  );
}

/** A dot for each estimated value and a ring for each true one, in dB. */
function drawSpectrum(kind, title, [estimate, truth, error], width) {
  const [seen, real] = [estimate, truth].map((values) => values.map(toDb));
  const finite = [...seen, ...real, ...(kind === "omega" ? [0] : [])].filter(Number.isFinite);
  const high = finite.length ? 5 * Math.floor(most(finite) / 5) + 5 : 10;
  const low = Math.max(
    finite.length ? 5 * Math.ceil(least(finite) / 5) - 5 : 0,
    high - SPECTRUM_SPAN_DB,
  );
  const y = scale(low, high, 76, 8),
    pitch = (width - 34) / seen.length,
    size = clamp(pitch / 3, 1.5, 6.5);
  const dots = (values, look) =>
    values.map(
      (value, index) =>
        value >= low && svg("circle", { cx: 30 + (index + 0.5) * pitch, cy: y(value), ...look }),
    );
  const listed = (values) =>
    values
      .slice(0, MOST_LISTED_VALUES)
      .map((value) => fixed(value, 1))
      .join(", ") + (values.length > MOST_LISTED_VALUES ? ", …" : "");
  const verdict =
    error === null
      ? "in truth nothing arrived"
      : error === 0
        ? "no error"
        : `the matrix is off by ${brief(100 * Math.sqrt(error), 2)}%`;
  return html(
    "div",
    { id: kind },
    html("p", {}, html("strong", {}, title)),
    picture(
      width,
      84,
      title,
      verticalAxis(y, ticks(low, high, 4), 30, width - 4),
      dots(real, { r: size, fill: "white", ...stroke(INK, size / 4) }),
      dots(seen, { r: size * 0.55, fill: BLUE }),
    ),
    html("p", { class: "estimate" }, `● ${listed(seen)}`),
    html("p", { class: "truth" }, `○ ${listed(real)}`),
    html("p", { class: "muted" }, verdict),
  );
}

function drawSources(heard, step) {
  const counted = heard.paths.filter((path) => !path[2]),
    cancelled = heard.paths.filter((path) => path[2]);
  const row = ([source, strength, removed]) => [
    `${shortened(DATA.links[source].name)} from ${shortened(DATA.nodes[senderOf(source, step)].name)}`,
    `${fixed(toDb(strength), 1)} dB`,
    removed ? `✕ cancelled by ${canceller(view.link, source, step)}` : "heard",
  ];
  const rows = counted.slice(0, MOST_LISTED_PATHS).map(row),
    rest = counted.slice(MOST_LISTED_PATHS);
  if (rest.length) {
    const strength = heard.unlisted[1] + sum(rest.map((path) => path[1]));
    rows.push([
      plural(rest.length + heard.unlisted[0], "weaker link"),
      `${fixed(toDb(strength), 1)} dB`,
      "heard",
    ]);
  }
  rows.push(...cancelled.slice(0, MOST_LISTED_PATHS).map(row));
  const caption =
    "The true parts of the interference. The node measures only the sum of those heard." +
    (cancelled.length > MOST_LISTED_PATHS ? " Weaker cancelled ones are left out." : "");
  return (
    rows.length > 0 &&
    html("table", { id: "sources" }, table(caption, ["signal", "over the noise", "fate"], rows))
  );
}

function drawMeasurement(node) {
  const { entry, step } = latest("heard", (heard) => heard.channel);
  if (!entry)
    return [
      partTitle("What it measured"),
      html("p", {}, "Nothing yet: it has not listened since training began."),
    ];
  const width = widthOf("measurement") / 2 - 5,
    symbol = node.transmits ? "Ω̂" : "Ω";
  const channelOnly = DATA.halfRounds[step].sounding || entry.state === "channel only";
  const remark =
    entry.state === "off"
      ? "The link is off, so the node discards its channel."
      : ["kept", "lost"].includes(entry.state)
        ? `It ${entry.did}.`
        : DATA.exact
          ? "Measurements are exact in this run, so the two agree."
          : "";
  return [
    partTitle("What it measured", step),
    html("p", { class: "muted" }, `● its estimate, ○ the truth that it cannot see. ${remark}`),
    html(
      "div",
      { class: "pair" },
      drawSpectrum("channel", "Channel gains, dB", entry.channel, width),
      channelOnly
        ? html(
            "p",
            {},
            `Channel pilots do not measure the interference, ${symbol}. The node takes it to be noise alone.`,
          )
        : drawSpectrum("omega", `${symbol} by direction, dB`, entry.omega, width),
    ),
    !channelOnly &&
      html("p", { class: "muted" }, `${symbol} is the interference plus noise at this node.`),
    drawSources(entry, step),
  ];
}

function nodeFacts(node) {
  const names = node.links.slice(0, 8).map((link) => shortened(DATA.links[link].name));
  const order =
    ` It ${node.transmits ? "encodes (DPC)" : "decodes (SIC)"} in the order ` +
    `${names.join(", ")}${node.links.length > names.length ? ", …" : "."}`;
  const link = DATA.links[view.link],
    peer = DATA.nodes[node.transmits ? link.rx : link.tx];
  return (
    `A ${node.transmits ? "transmitter" : "receiver"} with ${plural(node.antennas, "antenna")}. ` +
    `Link ${link.name} ${node.transmits ? "goes to" : "comes from"} ${peer.name}.${node.cancels ? order : ""}`
  );
}

function drawUnfollowed(node) {
  const row = currentRow(),
    run = currentRun();
  show(
    "did",
    row < 0
      ? "No forward half-round yet."
      : `At round ${row + 0.5}, ${DATA.links[view.link].name} has power ` +
          `${amount(run.power[row][view.link])} and carries ${fixed(run.rate[row][view.link], 3)} bits` +
          (DATA.hasTargets ? `, for a target of ${brief(DATA.targets[row][view.link], 6)}.` : "."),
  );
  show(
    "why",
    `This page does not hold what ${node.name} measured and decided. To follow it, ` +
      `add --node ${node.name} to bmac report.`,
  );
  show("decision");
  show("measurement");
}

function drawInside() {
  const node = DATA.nodes[view.node];
  show("node-facts", nodeFacts(node));
  if (!node.followed) return drawUnfollowed(node);
  const sending = node.transmits === isForward(view.step);
  const now = currentRun().steps[view.step][sending ? "sent" : "heard"][view.link];
  const { entry, step } = latest("sent");
  show("did", `${node.name} ${now.did}.`);
  show("why", now.why.map((key) => DATA.why[key]).join(" "));
  show(
    "decision",
    partTitle("What it sent", step),
    entry
      ? drawDecision(entry, node)
      : html(
          "p",
          {},
          view.step
            ? "Nothing since the cold start."
            : "Nothing yet. Step on to see its first choice.",
        ),
  );
  show("measurement", drawMeasurement(node));
}
