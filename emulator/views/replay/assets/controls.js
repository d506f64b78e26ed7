// The buttons, slider, switch and keys. Each changes `view`, and then everything is drawn from it.

const LAST_STEP = DATA.halfRounds.length - 1;
const STEP_MS = clamp(60000 / LAST_STEP, 120, 1200);
const protocolInputs = [...document.querySelectorAll("#protocols input")];
let timer;

function draw() {
  const row = currentRow(),
    round = `Round ${view.step / 2}`;
  byId("slider").value = view.step;
  byId("slider").setAttribute("aria-valuetext", round);
  byId("zoom").setAttribute("aria-pressed", view.zoomed);
  protocolInputs[view.run].checked = true;
  show("round", round);
  show("heading", currentRun().steps[view.step].heading);
  show(
    "score",
    row >= 0 &&
      `${isForward(view.step) ? "Now" : `At round ${row + 0.5}`}: ${currentRun().scores[row]}.`,
  );
  drawNetwork();
  drawInside();
  drawCharts();
  drawTimeline();
}

function change(choices) {
  Object.assign(view, choices);
  draw();
}

function pause() {
  clearInterval(timer);
  timer = undefined;
  byId("play").textContent = "Play";
  byId("status").setAttribute("aria-live", "polite");
}

function goTo(step) {
  pause();
  change({ step: clamp(step, 0, LAST_STEP) });
}

function playOrPause() {
  if (timer !== undefined) return pause();
  const advance = () => {
    change({ step: (view.step + 1) % (LAST_STEP + 1) });
    if (view.step === LAST_STEP) pause();
  };
  byId("play").textContent = "Pause";
  byId("status").setAttribute("aria-live", "off");
  timer = setInterval(advance, STEP_MS);
  advance();
}

function chooseNode(index) {
  const { links } = DATA.nodes[index],
    link = links.includes(view.link) ? view.link : links[0];
  show(
    "link-choice",
    links.map((each) => html("option", { value: each }, `link ${DATA.links[each].name}`)),
  );
  byId("link-choice").hidden = links.length === 1;
  byId("link-choice").value = link;
  byId("node-choice").value = index;
  change({ node: index, link });
}

function onKey(event) {
  const { target } = event,
    key = event.key.length === 1 ? event.key.toLowerCase() : event.key;
  if (event.altKey || event.ctrlKey || event.metaKey || target.matches("select")) return;
  if (key === " " && target.matches("button")) return;
  if (["ArrowLeft", "ArrowRight"].includes(key) && target.matches("[type=radio]:focus-visible"))
    return;
  const pick = target.dataset?.node && (() => chooseNode(Number(target.dataset.node)));
  const action = {
    ArrowLeft: () => goTo(view.step - 1),
    ArrowRight: () => goTo(view.step + 1),
    Home: () => goTo(0),
    End: () => goTo(LAST_STEP),
    Enter: pick,
    " ": playOrPause,
    p: () => change({ run: (view.run + 1) % DATA.runs.length }),
    n: () => chooseNode((view.node + 1) % DATA.nodes.length),
  }[key];
  if (action) {
    event.preventDefault();
    action();
  }
}

function listen(id, type, action) {
  byId(id).addEventListener(type, action);
}

function start() {
  byId("slider").max = LAST_STEP;
  show(
    "node-choice",
    DATA.nodes.map((node, index) =>
      html("option", { value: index }, node.name + (node.followed ? "" : " (summary)")),
    ),
  );
  listen("play", "click", playOrPause);
  listen("back", "click", () => goTo(view.step - 1));
  listen("next", "click", () => goTo(view.step + 1));
  listen("slider", "input", (event) => goTo(Number(event.target.value)));
  listen("zoom", "click", () => change({ zoomed: !view.zoomed }));
  listen("protocols", "change", (event) => change({ run: Number(event.target.value) }));
  listen("node-choice", "change", (event) => chooseNode(Number(event.target.value)));
  listen("link-choice", "change", (event) => change({ link: Number(event.target.value) }));
  // While it plays, a drawing may be replaced between press and release, and then gets no click.
  listen("network", "pointerup", (event) => {
    const index = nodeNear(pointerPlace(event));
    if (index === undefined) return;
    chooseNode(index);
    const stacked = byId("node-card").offsetTop > byId("network-card").offsetTop;
    if (stacked && timer === undefined) byId("sentence").scrollIntoView({ block: "nearest" });
  });
  listen("timeline", "pointerup", (event) => goTo(stepInTimeline(pointerPlace(event))));
  for (const id of ["power", "rates"]) {
    listen(id, "pointerup", (event) => goTo(stepInChart(id, pointerPlace(event))));
  }
  document.addEventListener("keydown", onKey);
  // A mouse leaves no focus on a button, so that Space goes on meaning play or pause.
  document.addEventListener(
    "click",
    (event) => event.detail && event.target.closest("button")?.blur(),
  );
  window.addEventListener("resize", draw);
  drawNetworkKey();
  chooseNode(
    Math.max(
      DATA.nodes.findIndex((node) => node.followed),
      0,
    ),
  );
}

start();
