// The buttons, menus, keys and drags. Each changes `state` or `view`, and all is drawn from those.

const SIDES = [0, 1],
  DRAG_PIXELS = 4,
  KEY_PIXELS = 8;
let timer;

function drawResults() {
  const row = currentRow();
  Object.assign(byId("row"), { max: Math.max(rowCount() - 1, 0), value: row, disabled: !found });
  byId("row").setAttribute("aria-valuetext", `Round ${row + 0.5}`);
  show("round", row >= 0 && `Round ${row + 0.5}`);
  // The words come first, since the drawings take the room that they leave.
  SIDES.forEach(drawVerdict);
  SIDES.forEach(drawTable);
  drawMapKey();
  drawChartKey();
  SIDES.forEach(drawMap);
  drawChart();
}

function offer(id, choices, value) {
  show(
    id,
    choices.map(([key, words]) => html("option", { value: key }, words)),
  );
  byId(id).value = value;
}

function protocolWords({ name, nickname }, side) {
  if (state.pilots === null || !state.sides[1].exact)
    return nickname ? `${nickname} (${name})` : name;
  return `${name}, ${side ? "exact" : plural(state.pilots, "pilot")}`;
}

function drawControls() {
  const index = SETUP.starts.indexOf(start);
  [...byId("starts").children].forEach((button, k) =>
    button.setAttribute("aria-pressed", k === index),
  );
  // Once it is edited, choosing the same lesson again must count as a change.
  const titles = SETUP.starts.map(({ title }, k) => [k, title]);
  if (view.edited) titles.push(["edited", `${start.title}, changed`]);
  offer("start-choice", titles, view.edited ? "edited" : index);
  show(
    "lesson",
    view.edited && start.lesson && "Before your changes: ",
    start.lesson || "Drag a node, or move a slider.",
  );
  byId("lesson").className = view.edited ? "changed" : "";
  for (const side of SIDES) {
    const choices = servingProtocols().map((each) => [each.name, protocolWords(each, side)]);
    offer(`protocol-${side}`, choices, state.sides[side].protocol);
  }
  const links = state.links.map(({ name, tx, rx }) => [name, `${name}: ${tx} → ${rx}`]);
  offer("chosen", [["", "every link"], ...links], view.link ?? "");
  for (const [id, sends] of [
    ["from", true],
    ["to", false],
  ]) {
    const names = state.nodes.map((node) => node.name).filter((name) => transmits(name) === sends);
    const fresh = ["", `a new ${sends ? "transmitter" : "receiver"}`];
    offer(
      id,
      [fresh, ...names.map((name) => [name, name])],
      names.includes(byId(id).value) ? byId(id).value : "",
    );
  }
  byId("objective").value = state.objective;
  byId("seed").value = state.seed;
  byId("add").disabled = byId("join").disabled = state.links.length >= SETUP.mostLinks;
  byId("remove").disabled = state.links.length === 1;
  show("remove", `Remove ${shortened(view.link ?? state.links.at(-1).name)}`);
  Object.assign(byId("placed"), { checked: state.placed, disabled: start.state.placed });
  byId("real").checked = state.receiver === "estimated";
  byId("exact").checked = state.sides[1].exact;
  drawSliders();
}

function changed() {
  view.edited = true;
  drawControls();
  drawResults();
  ask();
}

function openLesson(index) {
  pause();
  openStart(index);
  found = null;
  tell();
  fitGround();
  drawControls();
  drawResults();
  ask();
}

function pause() {
  clearInterval(timer);
  timer = undefined;
  show("play", "Play");
}

function showRow(row) {
  view.row = row >= rowCount() - 1 ? Infinity : Math.max(row, 0);
  if (view.row === Infinity) pause();
  drawResults();
}

function goTo(row) {
  pause();
  showRow(row);
}

function playOrPause() {
  if (timer !== undefined) return pause();
  show("play", "Pause");
  timer = setInterval(() => showRow(currentRow() + 1), clamp(12000 / rowCount(), 200, 900));
  showRow(currentRow() === rowCount() - 1 ? 0 : currentRow() + 1);
}

function choose(link) {
  view.link = link;
  drawControls();
  drawResults();
}

/** Choose a node's first link, then its next, and then all links again. */
function chooseAt(node) {
  const names = node ? linksAt(node.name).map((link) => link.name) : [];
  choose(names[names.indexOf(view.link) + 1] ?? null);
}

function moveNode(node, point, map) {
  Object.assign(node, map.toGround(point));
  place();
  changed();
}

function pointIn(element, event) {
  const { left, top } = element.getBoundingClientRect();
  return { x: event.clientX - left, y: event.clientY - top };
}

function listen(id, type, action) {
  byId(id).addEventListener(type, action);
}

/** The pointer is held by the map's frame, since the drawing in it is replaced at every move. */
function listenToMap(side) {
  const id = `map-${side}`,
    frame = byId(id);
  let held;
  listen(id, "pointerdown", (event) => {
    if (event.button || !event.isPrimary) return;
    const from = pointIn(frame, event);
    held = { from, node: nodeNear(from, projection(side)), moved: false };
    frame.setPointerCapture(event.pointerId);
    event.preventDefault();
  });
  listen(id, "pointermove", (event) => {
    if (!held || !event.isPrimary) return;
    const point = pointIn(frame, event);
    held.moved ||= Math.hypot(point.x - held.from.x, point.y - held.from.y) > DRAG_PIXELS;
    if (held.moved && held.node) moveNode(held.node, point, projection(side));
  });
  listen(id, "pointerup", () => {
    if (held && !held.moved) chooseAt(held.node);
    held = undefined;
  });
  listen(id, "pointercancel", () => (held = undefined));
  // A finger on a node drags it, and anywhere else it scrolls the page.
  frame.addEventListener("touchstart", (event) => held?.node && event.preventDefault(), {
    passive: false,
  });
  listen(id, "keydown", (event) => {
    const node = nodeNamed(event.target.dataset.node),
      way = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] }[
        event.key
      ];
    if (!node || !(way || event.key === "Enter")) return;
    event.preventDefault();
    if (!way) return chooseAt(node);
    const map = projection(side),
      { x, y } = map.toPage(node);
    moveNode(node, { x: x + KEY_PIXELS * way[0], y: y + KEY_PIXELS * way[1] }, map);
  });
}

function onKey(event) {
  const taken = event.target.matches(
    event.key === " " ? "button, select, :is(input):not([type=range])" : "input, select",
  );
  if (taken || event.defaultPrevented || event.altKey || event.ctrlKey || event.metaKey) return;
  const action = {
    ArrowLeft: () => goTo(currentRow() - 1),
    ArrowRight: () => goTo(currentRow() + 1),
    " ": playOrPause,
  }[event.key];
  if (!action) return;
  event.preventDefault();
  action();
}

function edit(id, type, action) {
  listen(id, type, ({ target }) => {
    if (byId("message").className !== "bad") tell();
    action(target);
    changed();
  });
}

function begin() {
  SETUP.starts.forEach(({ title }, index) => {
    const button = html("button", { type: "button" }, title);
    button.addEventListener("click", () => openLesson(index));
    byId("starts").append(button);
  });
  makeSliders(changed);
  for (const side of SIDES) {
    listenToMap(side);
    edit(`protocol-${side}`, "change", ({ value }) => (state.sides[side].protocol = value));
    listen(`save-${side}`, "click", () => save(side));
  }
  const add = (tx, rx) => addLink(tx, rx, freeSpots(tx, rx));
  edit("add", "click", () => add());
  edit("join", "click", () => add(byId("from").value, byId("to").value));
  edit("remove", "click", () => removeLink(view.link ?? state.links.at(-1).name));
  edit("objective", "change", ({ value }) => setObjective(value));
  edit("placed", "change", ({ checked }) => (checked ? place() : unplace()));
  edit("real", "change", ({ checked }) => (state.receiver = checked ? "estimated" : "ideal"));
  edit("exact", "change", ({ checked }) => (state.sides[1].exact = checked));
  edit("redraw", "click", () => (state.seed = String((Number(state.seed) + 1) % 1e9 || 0)));
  edit("seed", "change", ({ value }) => (state.seed = value.trim()));
  listen("start-choice", "change", ({ target }) => openLesson(Number(target.value)));
  listen("chosen", "change", ({ target }) => choose(target.value || null));
  listen("play", "click", playOrPause);
  listen("row", "input", ({ target }) => goTo(Number(target.value)));
  listen("chart", "pointerup", (event) => goTo(rowAt(pointIn(byId("chart"), event).x)));
  listen("message", "click", () => byId("message").className === "bad" || tell());
  listen("more", "click", ({ target }) => {
    target.setAttribute("aria-expanded", !byId("details").toggleAttribute("hidden"));
    byId("details").scrollIntoView({ behavior: "smooth", block: "start" });
  });
  document.addEventListener("keydown", onKey);
  // A mouse leaves no focus on a button, so that Space goes on meaning play or pause.
  document.addEventListener(
    "click",
    (event) => event.detail && event.target.closest("button")?.blur(),
  );
  window.addEventListener("resize", drawResults);
  openLesson(0);
}

begin();
