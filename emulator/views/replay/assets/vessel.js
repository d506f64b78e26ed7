// A node's decision: water in a vessel, or plain beam powers where it was no water-filling.

const MOST_LABELLED_MODES = 6;

/** Move labels up where they would lie on one another. */
function spread(marks, gap) {
  let floor = Infinity;
  for (const mark of [...marks].sort((a, b) => b.y - a.y)) {
    mark.at = Math.min(mark.y, floor - gap);
    floor = mark.at;
  }
  return marks;
}

function vesselMarks({ level, wanted, cap }, atCap, top, y) {
  const marks = [{ name: atCap ? "cap level" : "level ν", value: level, look: stroke(BLUE, 2) }];
  if (wanted > level * 1.001)
    marks.push({ name: "aim needs", value: wanted, look: stroke(INK, 1.5, "2 3") });
  if (cap !== null && !atCap)
    marks.push({ name: "cap level", value: cap, look: stroke(WARM, 2, "6 3") });
  if (atCap) marks[0].look = stroke(WARM, 2.5);
  marks.sort((a, b) => a.value - b.value);
  return spread(
    marks.map((mark) => ({ ...mark, above: mark.value > top, y: y(Math.min(mark.value, top)) })),
    13,
  );
}

function drawVessel(vessel, atCap, width) {
  const { floors, depths, prices, level, wanted } = vessel;
  const labelled = floors.length <= MOST_LABELLED_MODES;
  const left = 52,
    right = width - (DATA.watts ? 150 : 118),
    ceiling = 22,
    ground = 132,
    pitch = (right - left) / floors.length;
  const reach = 1.25 * Math.max(level, Math.min(wanted, 3 * level)),
    step = roundStep(reach / 5);
  const top = step * Math.ceil(reach / step),
    y = scale(0, top, ground, ceiling);
  const modes = floors.map((floor, mode) => {
    const x = left + mode * pitch,
      height = Math.min(floor ?? Infinity, top),
      middle = x + pitch / 2;
    const rows = [floor, prices[mode], depths[mode] / prices[mode]].map((value) =>
      value === null ? "∞" : brief(value, pitch >= 50 ? 3 : 2),
    );
    return [
      box(x, y(height), pitch, ground - y(height), {
        class: "floor",
        fill: "#b9b2a6",
        ...stroke("white"),
      }),
      depths[mode] > 0 &&
        box(x, y(level), pitch, Math.max(y(floor) - y(level), 0), {
          class: "water",
          fill: "#8ccbf0",
          ...stroke("white"),
        }),
      labelled && height === top && label(middle, ceiling + 9, "↑"),
      labelled &&
        pitch >= 30 &&
        rows.map((words, row) => label(middle, ground + 11 + 14 * row, words)),
    ];
  });
  const marks = vesselMarks(vessel, atCap, top, y).map(
    ({ name, value, look, above, y: height, at }) => [
      !above && line(left, height, right + 4, height, look),
      label(right + 7, Math.max(at, 7), `${above ? "↑ " : ""}${name} ${amount(value)}`, "start"),
    ],
  );
  const listed = labelled && pitch >= 30;
  const description = `Water at level ${amount(level)} over ${plural(floors.length, "mode")}`;
  return picture(
    width,
    ground + (listed ? 48 : 20),
    description,
    [0, top].map((value) => label(left - 5, y(value) - 5 * !value, brief(value), "end", "faint")),
    modes,
    marks,
    svg("path", {
      d: `M${left} ${ceiling - 4}V${ground}H${right}V${ceiling - 4}`,
      fill: "none",
      ...stroke(INK, 2),
    }),
    listed
      ? ["floor", "price", "power"].map((words, row) =>
          label(left - 5, ground + 11 + 14 * row, words, "end", "faint"),
        )
      : label((left + right) / 2, ground + 11, "modes, best first", "middle", "faint"),
    listed && label(right + 7, ground + 11, "← for each mode", "start", "faint"),
  );
}

function drawBeams(beams, width) {
  const left = 52,
    ground = 150,
    pitch = Math.min((width - left - 10) / beams.length, 70);
  const top = 1.15 * beams[0],
    y = scale(0, top, ground, 10);
  return picture(
    width,
    180,
    `The powers of ${plural(beams.length, "beam")}`,
    verticalAxis(y, ticks(0, top, 4), left, left + pitch * beams.length),
    beams.map((power, beam) =>
      box(left + (beam + 0.15) * pitch, y(power), 0.7 * pitch, ground - y(power), { fill: BLUE }),
    ),
    label(
      left,
      ground + 14,
      `power of each beam${DATA.watts ? " (W)" : ""}, strongest first`,
      "start",
      "faint",
    ),
  );
}

function drawDecision(sent, node) {
  const width = widthOf("decision"),
    drawn = sent.vessel || sent.beams.length;
  if (!drawn) return html("p", {}, `${node.name} ${sent.did}.`);
  const all = node.links.length > 1 ? `, and ${amount(sent.nodePower)} on all of its links` : "";
  const reached = sent.atCap
    ? ", which it has reached"
    : sent.vessel
      ? ", which it would reach at the cap level"
      : "";
  const cap =
    node.cap === null ? "It has no cap." : `Its power cap is ${amount(node.cap)}${reached}.`;
  return [
    sent.vessel ? drawVessel(sent.vessel, sent.atCap, width) : drawBeams(sent.beams, width),
    html(
      "p",
      { id: "node-power", class: "muted" },
      `Power ${amount(sent.power)} on this link${all}. ${cap}`,
    ),
  ];
}
