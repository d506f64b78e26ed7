// The settings, and the edits that must keep them whole. `state` is what the server is asked about.

let start, state;
/** `row` is the round on show, where Infinity follows the last. `link` is null for all links. */
const view = { row: Infinity, link: null, edited: false };
const USUAL = { cap_db: 20, rician_k_db: 20, target_bits: 3 };
const LINK_COLOURS = [BLUE, "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#332288", "#999933"];
/** Targets wait here, by link, while the objective is a rate. */
const shelved = new Map();

const nodeNamed = (name) => state.nodes.find((node) => node.name === name);
const linksAt = (name) => state.links.filter((link) => link.tx === name || link.rx === name);
const transmits = (name) => state.links.some((link) => link.tx === name);
const chosenLinks = () => state.links.filter((link) => [null, link.name].includes(view.link));
const chosenNodes = (end) => [...new Set(chosenLinks().map((link) => nodeNamed(link[end])))];
const byRate = () => state.objective !== "power";
const powerUnit = () => (start.watts ? "dBm" : "dB");
const servingProtocols = () => start.protocols.filter((p) => p.serves.includes(state.objective));

/** A transmitter's links share a colour only when there are too many links to tell apart. */
function colourOf(link) {
  const senders = [...new Set(state.links.map((each) => each.tx))];
  const few = state.links.length <= LINK_COLOURS.length;
  const index = few ? state.links.findIndex((k) => k.name === link.name) : senders.indexOf(link.tx);
  return LINK_COLOURS[index % LINK_COLOURS.length] ?? GREY;
}

function openStart(index) {
  start = SETUP.starts[index];
  state = structuredClone(start.state);
  shelved.clear();
  Object.assign(view, { row: Infinity, link: null, edited: false });
}

/** Let the positions set the channel. Say so, if they did not. */
function place() {
  if (state.placed) return;
  state.placed = true;
  state.rician_k_db ??= start.hasSight ? null : USUAL.rician_k_db;
  tell(
    "The positions now set the gains and the line of sight, in place of the scenario's own " +
      "channel. Choose the scenario again to go back.",
  );
}

function unplace() {
  Object.assign(state, { placed: false, rician_k_db: start.state.rician_k_db });
}

function setObjective(kind) {
  const wasByRate = byRate();
  state.objective = kind;
  for (const link of byRate() === wasByRate ? [] : state.links) {
    if (byRate()) shelved.set(link.name, link.target_bits);
    link.target_bits = byRate()
      ? 0
      : link.target_bits || (shelved.get(link.name) ?? USUAL.target_bits);
    if (byRate()) nodeNamed(link.tx).cap_db ??= USUAL.cap_db;
  }
  const serving = servingProtocols().map((protocol) => protocol.name);
  state.sides.forEach((side, index) => {
    const other = state.sides[1 - index].protocol;
    if (!serving.includes(side.protocol))
      side.protocol = SETUP.rivals[kind].findLast((name) => name !== other);
  });
}

function freeNumber(prefixes) {
  const taken = new Set([...state.nodes, ...state.links].map((each) => each.name));
  let number = 1;
  while (prefixes.some((prefix) => taken.has(prefix + number))) number++;
  return number;
}

/** Add a link like the last. An end that is not named gets a new node, at the next of `spots`. */
function addLink(tx, rx, spots) {
  const like = state.links.at(-1),
    number = freeNumber(["l", ...(tx ? [] : ["T"]), ...(rx ? [] : ["R"])]);
  const link = { ...like, name: `l${number}`, tx: tx || `T${number}`, rx: rx || `R${number}` };
  if (start.listsGains) place();
  ["tx", "rx"].forEach((end, index) => {
    const node = nodeNamed(link[end]);
    if (node) node.order?.push(link.name);
    else
      state.nodes.push({ ...nodeNamed(like[end]), name: link[end], order: null, ...spots[index] });
  });
  state.links.push(link);
}

function removeLink(name) {
  state.links = state.links.filter((link) => link.name !== name);
  state.nodes = state.nodes.filter((node) => linksAt(node.name).length);
  for (const node of state.nodes) node.order &&= node.order.filter((each) => each !== name);
  view.link = null;
}
