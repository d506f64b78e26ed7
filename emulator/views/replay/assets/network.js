// The network: who sends, the data links, and the paths by which links disturb each other.

const MOST_DRAWN_PATHS = IS_MAP ? 120 : 64,
  MOST_TAB_STOPS = 40,
  MOST_UNZOOMED_NODES = 16;
let nodeBoxes = [];

const pathWidth = (strength) => clamp(2.6 + 0.2 * toDb(strength), 0.6, 8);

/** Whether DPC or SIC keeps `link` from hearing `source`, which is the other way round in reverse. */
function canceller(link, source, step) {
  const [later, earlier] = isForward(step) ? [link, source] : [source, link];
  const { links, cancels } = DATA.nodes[DATA.links[later].tx];
  const encoded =
    cancels && links.includes(earlier) && links.indexOf(earlier) < links.indexOf(later);
  return encoded ? "DPC" : "SIC";
}

function currentPaths() {
  return Object.entries(currentRun().steps[view.step].heard).flatMap(([key, heard]) =>
    heard.paths.map(([source, strength, cancelled]) => {
      const link = Number(key),
        ends = [senderOf(source, view.step), hearerOf(link, view.step)];
      return { link, source, strength, cancelled, chosen: ends.includes(view.node) };
    }),
  );
}

function drawPath({ link, source, strength, cancelled, chosen }, ports) {
  const [from, to] = isForward(view.step) ? ["tx", "rx"] : ["rx", "tx"];
  const [[x1, y1], [x2, y2]] = [ports[from][source], ports[to][link]];
  // On a map, links that share a node would lie on one another.
  const bend = IS_MAP ? 0.1 + 0.05 * ((source + link) % 3) : 0;
  const [cx, cy] = [(x1 + x2) / 2 + bend * (y2 - y1), (y1 + y2) / 2 - bend * (x2 - x1)];
  const t = isForward(view.step) ? 0.8 : 0.2;
  const along = (a, b, c) => (1 - t) ** 2 * a + 2 * t * (1 - t) * b + t ** 2 * c;
  const words =
    `${DATA.links[source].name} into ${DATA.links[link].name}: ${fixed(toDb(strength), 1)} dB` +
    (cancelled ? `, cancelled by ${canceller(link, source, view.step)}` : "");
  return svg(
    "g",
    { class: cancelled ? "path cancelled" : "path" },
    svg("title", {}, words),
    svg("path", {
      d: `M${x1} ${y1}Q${cx} ${cy} ${x2} ${y2}`,
      fill: "none",
      opacity: chosen ? 0.65 : FEW_LINKS ? 0.35 : 0.22,
      ...stroke(GREY, pathWidth(strength), cancelled ? "3 5" : undefined),
    }),
    Boolean(cancelled) && cross(along(x1, cx, x2), along(y1, cy, y2), IS_MAP ? 2.5 : 4),
  );
}

function cross(x, y, size) {
  const d = `M${x - size} ${y - size}l${2 * size} ${2 * size}m0 ${-2 * size}l${-2 * size} ${2 * size}`;
  return [
    svg("path", { d, ...stroke("white", size + 1) }),
    svg("path", { d, ...stroke(INK, size / 2) }),
  ];
}

function drawLink(link, { ports, boxes }) {
  const ends = [ports.tx[link], ports.rx[link]],
    row = currentRow();
  const [[x1, y1], [x2, y2]] = isForward(view.step) ? ends : [...ends].reverse();
  const idle = !DATA.served[Math.max(row, 0)][link];
  const short = row >= 0 && !currentRun().met[row][link];
  const colour = idle ? GREY : !FEW_LINKS && short ? WARM : linkColour(link);
  const thick = clamp(boxes[DATA.links[link].rx].tall / 4, 1, 3.5);
  const look = stroke(
    colour,
    idle ? 1 : thick,
    idle ? "1 3" : !FEW_LINKS && short ? "4 2" : undefined,
  );
  const turn = (Math.atan2(y2 - y1, x2 - x1) * 180) / Math.PI;
  const silent = currentRun().steps[view.step].silent.includes(senderOf(link, view.step));
  const headAt = IS_MAP ? 0.7 : 1,
    sized = thick / 3.5;
  const place = `${x1 + headAt * (x2 - x1)} ${y1 + headAt * (y2 - y1)}`;
  return [
    line(x1, y1, x2, y2, look),
    !idle &&
      !silent &&
      svg("path", {
        d: "M1 0l-14-7v14z",
        fill: colour,
        transform: `translate(${place}) rotate(${turn}) scale(${sized})`,
      }),
  ];
}

/** The beams of the latest forward half-round, which stay in sight while the receivers answer. */
function drawPatterns(width, { ports, boxes, reach }) {
  const drawn = Object.entries(currentRun().beams[currentRow()] ?? {}).map(([link, beam]) => {
    const [x, y] = ports.tx[link],
      { facing } = DATA.nodes[DATA.links[link].tx];
    const placeOf = (node) => ({ x: ports.rx[link][0], y: boxes[node].y });
    return IS_MAP
      ? drawBeam(beam, { x, y }, facing, (node) => boxes[node], reach, linkColour(link))
      : drawBeam(beam, { x, y }, null, placeOf, 0.35 * width, linkColour(link));
  });
  return svg("g", { opacity: isForward(view.step) ? 1 : 0.4 }, drawn);
}

function linkName(link, { ports }) {
  const [[x1, y1], [x2, y2]] = [ports.tx[link], ports.rx[link]];
  const name = shortened(DATA.links[link].name, 10);
  const text = label(x1 + 18, y1 + (24 * (y2 - y1)) / (x2 - x1) - 11, name, "start", "halo name");
  return filled(text, { "font-style": "italic" }, []);
}

function nodeState(index) {
  const node = DATA.nodes[index],
    step = currentRun().steps[view.step];
  if (node.transmits === isForward(view.step))
    return step.silent.includes(index) ? "silent" : "sending";
  return ["failed", "absent"].includes(step.heard[node.links[0]]?.state) ? "silent" : "listening";
}

function drawNode(node, index, { boxes }) {
  const { x, y, wide, tall } = boxes[index],
    state = nodeState(index),
    chosen = index === view.node;
  const rx = IS_MAP && node.transmits ? 0 : node.transmits ? 3 : Math.min(wide, tall, 36) / 2;
  const outline = (extra, look) =>
    box(x - wide / 2 - extra, y - tall / 2 - extra, wide + 2 * extra, tall + 2 * extra, {
      rx: rx && rx + extra,
      ...look,
    });
  const kind = state === "sending" ? "inverse" : "",
    roomy = tall >= 32;
  const detail =
    state === "silent"
      ? "silent"
      : `${node.antennas} ant.${node.cancels ? (node.transmits ? " DPC" : " SIC") : ""}`;
  const edge = stroke(
    node.followed ? INK : GREY,
    Math.min(1.5, tall / 6),
    state === "silent" ? "3 2" : undefined,
  );
  return svg(
    "g",
    {
      class: `node ${state}`,
      "data-node": index,
      role: "button",
      "aria-pressed": chosen,
      "aria-label": `${node.name}, ${state}`,
      tabindex: DATA.nodes.length <= MOST_TAB_STOPS ? 0 : undefined,
    },
    svg("title", {}, node.name),
    chosen && outline(3, { fill: "none", ...stroke("#e69f00", 3.5) }),
    outline(0, { fill: state === "sending" ? (node.followed ? INK : GREY) : "white", ...edge }),
    !IS_MAP &&
      tall >= 12 &&
      label(x, y - 8 * roomy, shortened(node.name, 8), "middle", `name ${kind}`),
    !IS_MAP && roomy && label(x, y + 9, detail, "middle", kind),
  );
}

function captions(width, { height, perMetre }) {
  if (IS_MAP) {
    const metres = roundStep(30 / perMetre),
      end = 4 + metres * perMetre;
    return [
      line(4, height - 8, end, height - 8, stroke(INK, 2)),
      label(end + 5, height - 8, `${brief(metres)} m`, "start", "halo"),
    ];
  }
  const forward = isForward(view.step);
  return [
    label(
      4,
      10,
      `transmitters ${forward ? "send" : "listen"}`,
      "start",
      forward ? "name" : "faint",
    ),
    label(
      width - 4,
      10,
      `receivers ${forward ? "listen" : "send"}`,
      "end",
      forward ? "faint" : "name",
    ),
  ];
}

function drawNetwork() {
  const width = widthOf("network"),
    layout = (IS_MAP ? mapLayout : columnLayout)(width);
  const paths = currentPaths().sort((a, b) => b.chosen - a.chosen || b.strength - a.strength);
  const drawn = paths.slice(0, MOST_DRAWN_PATHS).reverse();
  const focused = document.activeElement?.dataset?.node;
  nodeBoxes = layout.boxes;
  const drawing = picture(
    width,
    layout.height,
    "The network",
    drawn.map((path) => drawPath(path, layout.ports)),
    drawPatterns(width, layout),
    DATA.links.map((_, link) => drawLink(link, layout)),
    !IS_MAP && DATA.links.length <= 12 && DATA.links.map((_, link) => linkName(link, layout)),
    DATA.nodes.map((node, index) => drawNode(node, index, layout)),
    IS_MAP && mapNames(width, layout),
    captions(width, layout),
  );
  show("network", filled(drawing, { role: "group" }, []));
  if (focused) drawing.querySelector(`[data-node="${focused}"]`).focus({ preventScroll: true });
  show("network-note", networkNote(paths, drawn));
}

function networkNote(paths, drawn) {
  const heard = Object.values(currentRun().steps[view.step].heard);
  const thinned = drawn.length < paths.length || heard.some((each) => each.unlisted[0]);
  const partial = heard.length < DATA.links.length;
  if (DATA.halfRounds[view.step].sounding)
    return "No signal is sent before the first beams, so there are no interference paths to draw.";
  if (!paths.length)
    return `No link's signal reaches another link${partial ? " at a followed node" : ""} in this half-round.`;
  return (
    "A grey path is one link's signal reaching another link. Its strength is per antenna, over the noise." +
    (thinned ? " Only the stronger paths are drawn, the chosen node's first." : "") +
    (partial ? " Paths into the nodes drawn in grey were not recorded." : "")
  );
}

function drawNetworkKey() {
  const square = (fill) => box(7, 1, 10, 10, { fill, ...stroke(INK) });
  const sample = (db) => keyLine({ opacity: 0.5, ...stroke(GREY, pathWidth(10 ** (db / 10))) });
  show(
    "network-key",
    keyItem(square(INK), "sending"),
    keyItem(square("white"), "listening"),
    beamKey(DATA.nodes[0].facing !== null),
    IS_MAP && html("span", {}, "square: transmitter, round: receiver"),
    FEW_LINKS
      ? html("span", {}, "coloured arrow: data link")
      : [
          keyItem(keyLine(stroke(BLUE, 3)), "data link"),
          DATA.hasTargets && keyItem(keyLine(stroke(WARM, 3, "4 2")), "short of its target"),
        ],
    DATA.served.some((row) => row.includes(0)) &&
      keyItem(keyLine(stroke(GREY, 1, "1 3")), DATA.byRate ? "idle link" : "link with no target"),
    html(
      "span",
      {},
      "interference: ",
      [-10, 0, 10].map((db) => [swatch(sample(db)), `${db} dB `]),
    ),
    DATA.nodes.some((node) => node.cancels) &&
      keyItem([keyLine(stroke(GREY, 2, "3 3")), cross(12, 6, 4)], "cancelled by DPC or SIC"),
  );
  byId("zoom").hidden = !IS_MAP || DATA.nodes.length <= MOST_UNZOOMED_NODES;
}

/** The node nearest to a point, if one is within a fingertip of it. */
function nodeNear({ x, y }) {
  const gaps = nodeBoxes.map(
    (each) =>
      Math.hypot(
        Math.max(Math.abs(x - each.x) - each.wide / 2, 0),
        Math.max(Math.abs(y - each.y) - each.tall / 2, 0),
      ) +
      Math.hypot(x - each.x, y - each.y) / 100,
  );
  return least(gaps) < 24 ? gaps.indexOf(least(gaps)) : undefined;
}
