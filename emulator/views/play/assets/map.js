// The two maps. Nodes stand where `state` has them, and the rest is from the latest answer.

const RED = "#d7301f",
  MOST_LABELLED_LINKS = 8,
  MOST_LINKS_WITH_QUIET_PATHS = 4;
/** The part of the plane on show, in metres. It holds still while nodes move. */
let ground;

const typeSize = () => parseFloat(getComputedStyle(document.documentElement).fontSize);

function fitGround() {
  const [xs, ys] = ["x", "y"].map((axis) => state.nodes.map((node) => node[axis]));
  const [wide, tall] = [most(xs) - least(xs), most(ys) - least(ys)];
  const edge =
    (state.links.length > MOST_LABELLED_LINKS ? 0.2 : 0.5) * (Math.max(wide, tall) || 100);
  ground = { x: least(xs) + wide / 2, y: least(ys) + tall / 2, wide, tall, edge };
}

function projection(side) {
  const { clientWidth: width, clientHeight: height } = byId(`map-${side}`);
  // Both maps have one scale, even if a message takes room from one.
  const room = Math.max(byId("map-0").clientHeight, byId("map-1").clientHeight, 1);
  const beside = ground.edge * (room > 1.2 * width ? 0.7 : 1.4);
  const perMetre = Math.min(
    Math.max(width, 1) / (ground.wide + beside),
    room / (ground.tall + ground.edge),
  );
  const crowd = Math.min(1, 2.6 / Math.sqrt(state.nodes.length));
  const type = Math.min(typeSize() * 1.1, Math.max(width / 17, 11));
  const size = type * 0.85 * Math.max(crowd, 0.4);
  const digits = Math.max(0, Math.ceil(Math.log10(perMetre / 4)));
  const rounded = (metres) => Number(metres.toFixed(Math.min(digits, 12)));
  return {
    width,
    height,
    perMetre,
    type,
    size,
    reach: 0.42 * crowd * Math.min(width, room),
    toPage: ({ x, y }) => ({
      x: width / 2 + (x - ground.x) * perMetre,
      y: height / 2 - (y - ground.y) * perMetre,
    }),
    toGround: ({ x, y }) => ({
      x: rounded(ground.x + (clamp(x, size, width - size) - width / 2) / perMetre),
      y: rounded(ground.y - (clamp(y, size, height - size) - height / 2) / perMetre),
    }),
  };
}

/** Where a new transmitter and receiver go: far from the others, and a usual link apart. */
function freeSpots(tx, rx) {
  const map = projection(0),
    gap = (a, b) => Math.hypot(a.x - b.x, a.y - b.y);
  const shares = [0.12, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.88];
  const grid = shares.flatMap((across) =>
    shares.map((down) => map.toGround({ x: across * map.width, y: down * map.height })),
  );
  const lengths = state.links.map((link) => gap(nodeNamed(link.tx), nodeNamed(link.rx)));
  const usual = sum(lengths) / lengths.length;
  const room = (spot, sends) =>
    least(state.nodes.map((node) => gap(node, spot) * (transmits(node.name) === sends ? 2 : 1)));
  const [froms, tos] = [tx, rx].map((name, end) =>
    name ? [[nodeNamed(name), Infinity]] : grid.map((spot) => [spot, room(spot, end === 0)]),
  );
  let best = { merit: -Infinity };
  for (const [from, a] of froms) {
    for (const [to, b] of tos) {
      const merit = Math.min(a, b, gap(from, to)) - Math.abs(gap(from, to) - 0.8 * usual) / 2;
      if (merit > best.merit) best = { merit, spots: [from, to] };
    }
  }
  return best.spots;
}

function drawLeak(from, to, strength, { size }) {
  const loud = strength > 1,
    thick = (size / 16) * (loud ? clamp(2.2 + toDb(strength) / 6, 2.2, 5) : 1);
  if (!loud && state.links.length > MOST_LINKS_WITH_QUIET_PATHS) return null;
  const look = stroke(loud ? RED : GREY, thick, `${2.5 * thick} ${loud ? thick : 3 * thick}`);
  return line(from.x, from.y, to.x, to.y, {
    class: loud ? "leak" : undefined,
    opacity: 0.75,
    ...look,
  });
}

function drawSignals(run, row, map) {
  const { nodes, links } = found.state;
  const at = (node) => map.toPage(nodeNamed(node.name) ?? node);
  const numberOf = (name) => nodes.findIndex((node) => node.name === name);
  const sent = Object.entries(run.beams[row]).map(([key, beam]) => {
    const number = Number(key),
      link = links[number],
      tx = numberOf(link.tx);
    const from = at(nodes[tx]);
    const disturbs = (node) =>
      node.name !== link.rx &&
      links.some((other, k) => other.rx === node.name && !run.cancelled[k].includes(number));
    const leaks = beam.reach
      .filter(([node]) => disturbs(nodes[node]))
      .map(([node, , strength]) => drawLeak(from, at(nodes[node]), strength, map));
    const placeOf = (node) => at(nodes[node]);
    return [drawBeam(beam, from, run.facing[tx], placeOf, map.reach, colourOf(link)), leaks];
  });
  return [sent.map(([beam]) => beam), sent.map(([, leaks]) => leaks)];
}

/** What a node achieves: a transmitter's power, or a receiver's rate. */
function nodeFigure(name, run, row) {
  const sends = transmits(name);
  const own = found.state.links.flatMap((link, k) =>
    link[sends ? "tx" : "rx"] === name ? [k] : [],
  );
  if (!own.length) return [];
  if (sends) {
    const power = sum(own.map((k) => run.power[row][k]));
    if (own.some((k) => run.capped[row][k]) && !run.byRate) return ["at cap", "short"];
    return [power ? `${fixed(inDecibels(power), 0)} ${powerUnit()}` : "off", ""];
  }
  const bits = `${fixed(sum(own.map((k) => run.rate[row][k])), 1)} bits`;
  if (own.every((k) => !run.targets[row][k])) return [bits, ""];
  return own.every((k) => run.met[row][k]) ? [`✓ ${bits}`, "good"] : [`✗ ${bits}`, "short"];
}

const inDecibels = (power) => toDb(power) + (start.watts ? 30 : 0);

function drawFigure(node, run, row, map, taken) {
  const [words, kind] = nodeFigure(node.name, run, row),
    { x, y } = map.toPage(node);
  if (!words) return null;
  if (state.links.length > MOST_LABELLED_LINKS) {
    const look = { cx: x, cy: y, r: 1.5 * map.size, fill: "none", ...stroke(RED, map.size / 3) };
    return kind === "short" && svg("circle", look);
  }
  // The room asked for is fixed, so that a figure does not jump about as it changes.
  const sends = transmits(node.name),
    [wide, tall] = [(sends ? 3.2 : 5.2) * map.type, map.type];
  const [link] = linksAt(node.name),
    away = Math.sign(node.x - nodeNamed(sends ? link.rx : link.tx).x) || 1;
  const behind = [away * (1.2 * map.size + wide / 2), 0],
    down = 1.3 * map.size + tall / 2;
  const spots = [...(sends ? [behind] : []), [0, down], [0, -down], behind].map(([dx, dy]) => ({
    x: clamp(x + dx, wide / 2, map.width - wide / 2),
    y: clamp(y + dy, tall / 2, map.height - tall / 2),
    wide,
    tall,
  }));
  const spot = spots.find((each) => !taken.some((other) => overlap(each, other))) ?? spots[0];
  taken.push(spot);
  return label(spot.x, spot.y, words, "middle", `halo ${kind}`);
}

function drawMapNode(node, map) {
  const { x, y } = map.toPage(node),
    { size } = map,
    sends = transmits(node.name),
    links = linksAt(node.name);
  const colour = new Set(links.map(colourOf)).size === 1 ? colourOf(links[0]) : GREY;
  const shape = (half, look) =>
    box(x - half, y - half, 2 * half, 2 * half, { rx: sends ? half / 6 : half, ...look });
  const name = shortened(node.name, 5),
    type = Math.min(1.1 * size, (3 * size) / [...name].length);
  return svg(
    "g",
    {
      class: "node",
      "data-node": node.name,
      role: "button",
      tabindex: 0,
      "aria-label": `${sends ? "Transmitter" : "Receiver"} ${node.name}. The arrow keys move it.`,
    },
    svg("title", {}, `${node.name}, ${plural(node.antennas, "antenna")}`),
    links.some((link) => link.name === view.link) &&
      shape(1.3 * size, { fill: "none", ...stroke(INK, size / 7) }),
    shape(size, { fill: sends ? INK : "white", ...stroke(colour, size / 4.5) }),
    type >= 6 &&
      filled(label(x, y, name, "middle", sends ? "inverse" : "halo"), { "font-size": type }, []),
  );
}

function scaleBar({ height, perMetre, type }) {
  const metres = roundStep((1.5 * type) / perMetre),
    [y, end] = [height - 0.5 * type, 4 + metres * perMetre];
  const words = state.placed ? `${brief(metres)} m` : "The scenario's own channel";
  return svg(
    "g",
    { "font-size": Math.max(0.7 * type, 10) },
    state.placed && line(4, y, end, y, stroke(GREY, 2)),
    label(state.placed ? end + 5 : 4, y, words, "start", "faint"),
  );
}

function drawMap(side) {
  const map = projection(side),
    run = runOn(side),
    row = currentRow();
  const focused = byId(`map-${side}`).contains(document.activeElement) && document.activeElement;
  const links = state.links.map((link) => {
    const [from, to] = [link.tx, link.rx].map((name) => map.toPage(nodeNamed(name)));
    return line(from.x, from.y, to.x, to.y, stroke(colourOf(link), map.size / 6));
  });
  const taken = state.nodes.map((node) => ({
    ...map.toPage(node),
    wide: 2 * map.size,
    tall: 2 * map.size,
  }));
  const drawing = picture(
    map.width,
    map.height,
    "The network",
    svg("g", { class: "found" }, run && drawSignals(run, row, map)),
    links,
    scaleBar(map),
    state.nodes.map((node) => drawMapNode(node, map)),
    svg(
      "g",
      { class: "found" },
      run && state.nodes.map((node) => drawFigure(node, run, row, map, taken)),
    ),
  );
  show(`map-${side}`, filled(drawing, { role: "group", "font-size": map.type }, []));
  if (focused)
    [...drawing.querySelectorAll(".node")]
      .find((each) => each.dataset.node === focused.dataset.node)
      ?.focus({ preventScroll: true });
}

function drawMapKey() {
  const run = runOn(0) ?? runOn(1);
  show(
    "map-key",
    keyItem(box(11, 0, 12, 12, { fill: INK }), "transmitter"),
    keyItem(
      svg("circle", { cx: 17, cy: 6, r: 5.5, fill: "white", ...stroke(INK, 1.5) }),
      "receiver",
    ),
    run && beamKey(run.facing[0] !== null),
    keyItem(keyLine(stroke(RED, 2.5, "6 3")), "interference"),
  );
}

/** The node within a fingertip of a point on a map, if there is one. */
function nodeNear(point, map) {
  const gaps = state.nodes.map(map.toPage).map(({ x, y }) => Math.hypot(x - point.x, y - point.y));
  return least(gaps) < Math.max(1.6 * map.size, 22) ? state.nodes[gaps.indexOf(least(gaps))] : null;
}
