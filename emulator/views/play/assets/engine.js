// Asking the server. Each question has a number, and an answer never replaces a later one's.

const PAGE = `${Date.now()}-${Math.random()}`;
/** While a node is dragged, a question this young is left to finish, so that answers keep coming. */
const PATIENCE_MS = 350;
const CONTROLS = new Map([
  ["estimation.pilot_length", "Pilot symbols"],
  ["radio.speed_kmh", "Speed"],
  ["training.protocol", "Protocol"],
  ["training.rounds", "Rounds"],
  ["state.seed", "Seed"],
]);
const asking = { sent: 0, shown: 0, pending: false, timer: undefined };
/** The latest answer: its `runs`, and the `state` that they are for. Null if there is none. */
let found = null;

async function post(path, question) {
  let response;
  try {
    response = await fetch(path, {
      method: "POST",
      headers: { "Content-Type": "application/json" },
      body: JSON.stringify(question),
    });
  } catch {
    return { error: "The server does not answer. Start `bmac play` again, and reload this page." };
  }
  const refused = { error: `The server refused, with status ${response.status}.` };
  return response.json().catch(() => refused);
}

function ask() {
  byId("results").setAttribute("aria-busy", true);
  asking.pending = true;
  if (asking.timer === undefined) send();
}

function release() {
  clearTimeout(asking.timer);
  asking.timer = undefined;
  if (asking.pending) send();
}

async function send() {
  const number = ++asking.sent,
    asked = structuredClone(state);
  asking.pending = false;
  asking.timer = setTimeout(release, PATIENCE_MS);
  const { runs, error } = await post("run", { page: PAGE, number, state: asked });
  if (number === asking.sent) release();
  const latest = number === asking.sent;
  if (number < asking.shown || asked.start !== state.start || (error && !latest)) return;
  asking.shown = number;
  found = error ? null : { runs, state: asked };
  byId("results").setAttribute("aria-busy", !latest);
  complain(error);
  drawResults();
}

async function save(side) {
  const name = `play-${state.sides[side].protocol.replace(/[^\w-]/g, "_")}.toml`;
  const { toml, error } = await post("save", { page: `${PAGE}-file`, number: 0, state, side });
  if (error) {
    complain(error);
    return byId("message").scrollIntoView({ block: "nearest" });
  }
  const href = URL.createObjectURL(new Blob([toml], { type: "application/toml" }));
  html("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

/** An error begins with a scenario's key. Here it names the control that sets that key. */
const plainly = (error) => error.replace(/^[\w.]+(?=:)/, (key) => CONTROLS.get(key) ?? key);

function tell(words, kind = "") {
  show("message", words);
  Object.assign(byId("message"), { hidden: !words, className: kind });
}

/** Show an error, or with none, take away the last. */
function complain(error) {
  if (error) tell(plainly(error), "bad");
  else if (byId("message").className === "bad") tell();
}

const rowCount = () => found?.runs.find((run) => !run.error)?.lead.length ?? 0;
const currentRow = () => Math.min(view.row, rowCount() - 1);

function runOn(side) {
  const run = found?.runs[side];
  return run?.error ? undefined : run;
}

/** The name of a side's run. Exact knowledge is named where the other side lacks it. */
function runName(side) {
  const { sides, pilots } = found.state;
  if (pilots === null || sides[0].exact === sides[1].exact) return sides[side].protocol;
  return `${sides[side].protocol}, ${sides[side].exact ? "exact" : plural(pilots, "pilot")}`;
}

const leadUnit = (run) => (run.byRate ? "bits" : powerUnit());

/** How many links have a target in a round, and how many of those meet it. */
function tally(run, row) {
  const owed = run.met[row].filter((_, link) => run.targets[row][link] > 0);
  return { owed: owed.length, met: owed.filter(Boolean).length };
}
