// Where the nodes and their names go: on a map if they have positions, and else in two columns.

const IS_MAP = DATA.nodes.every((node) => node.position);

/** Transmitters on the left and receivers on the right, each with a port for every link. */
function columnLayout(width) {
  const count = DATA.links.length,
    height = clamp(count * 64 + 40, 290, 480),
    wide = 80;
  const boxes = [],
    ports = { tx: [], rx: [] };
  for (const [end, x, edge] of [
    ["tx", wide / 2 + 5, wide + 5],
    ["rx", width - wide / 2 - 5, width - wide - 5],
  ]) {
    const side = DATA.nodes.filter((node) => node.transmits === (end === "tx"));
    const pitch = (height - 26) / (count + 0.3 * side.length);
    let y = 26 + 0.15 * pitch;
    for (const node of side) {
      const spare = Math.max(pitch - 44, 0),
        tall = node.links.length * pitch;
      boxes[DATA.nodes.indexOf(node)] = { x, y: y + tall / 2, wide, tall: tall - spare };
      [...node.links]
        .sort((a, b) => a - b)
        .forEach((link, place) => {
          ports[end][link] = [edge, y + (place + 0.5) * pitch];
        });
      y += tall + 0.3 * pitch;
    }
  }
  return { height, boxes, ports };
}

function mapLayout(width) {
  const height = Math.min(width, 430),
    count = DATA.nodes.length;
  const [xs, ys] = [0, 1].map((axis) => DATA.nodes.map((node) => node.position[axis]));
  const zoom = view.zoomed ? Math.max(Math.sqrt(count) / 2.5, 2) : 1;
  const spans = [most(xs) - least(xs), most(ys) - least(ys)];
  const reach = Math.min((0.55 * height * zoom) / Math.sqrt(count), 0.22 * height);
  // A linear array radiates behind it too.
  const edge = DATA.nodes[0].facing === null ? 50 : Math.max(2 * reach, 50);
  const perMetre =
    zoom / (Math.max(spans[0] / (width - edge), spans[1] / (height - edge - 10)) || 1);
  const centre = view.zoomed
    ? DATA.nodes[view.node].position
    : [least(xs) + spans[0] / 2, least(ys) + spans[1] / 2];
  const size = clamp((80 * zoom) / Math.sqrt(count), 2.5, 16);
  const boxes = DATA.nodes.map(({ position, transmits }) => ({
    x: width / 2 + (position[0] - centre[0]) * perMetre,
    y: height / 2 - (position[1] - centre[1]) * perMetre,
    wide: size * (transmits ? 1.1 : 0.7),
    tall: size * (transmits ? 1.1 : 0.7),
  }));
  const at = (end) => DATA.links.map((link) => [boxes[link[end]].x, boxes[link[end]].y]);
  return { height, boxes, ports: { tx: at("tx"), rx: at("rx") }, perMetre, size, reach };
}

/** Names on a map, the chosen node's first. One that would cover a name or a node is left out. */
function mapNames(width, { boxes, size, height }) {
  const inSight = ({ x, y }) => x > 0 && x < width && y > 0 && y < height;
  const visible = DATA.nodes.map((_, index) => index).filter((index) => inSight(boxes[index]));
  const taken = visible.map((index) => boxes[index]);
  const rank = (index) => (index === view.node ? 0 : DATA.nodes[index].transmits ? 1 : 2);
  const named = size >= 10 ? visible.sort((a, b) => rank(a) - rank(b)) : [view.node];
  return named.map((index) => {
    const { x, y, tall } = boxes[index],
      name = shortened(DATA.nodes[index].name),
      wide = 8 * name.length;
    const [across, down] = [(tall + wide) / 2 + 4, tall / 2 + 10];
    const places = [
      [0, -down],
      [0, down],
      [across, 0],
      [-across, 0],
    ].map(([dx, dy]) => ({ x: x + dx, y: y + dy, wide, tall: 12 }));
    const free =
      places.find((place) => !taken.some((other) => overlap(place, other))) ??
      (index === view.node && places[0]);
    if (free) taken.push(free);
    return (
      free && label(free.x, free.y, name, "middle", index === view.node ? "halo name" : "halo")
    );
  });
}
