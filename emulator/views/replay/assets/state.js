// The replay's data, and the reader's choices.

const DATA = JSON.parse(document.getElementById("data").textContent);
const view = { step: 0, run: 0, node: 0, link: 0, zoomed: false };

const FEW_LINKS = DATA.links.length <= COLOURS.length;
const DB_UNIT = DATA.watts ? "dBm" : "dB";

const currentRun = () => DATA.runs[view.run];
const isForward = (step) => step % 2 === 1;
/** The result's row for the latest forward half-round, or -1 before the first. */
const currentRow = () => Math.floor((view.step - 1) / 2);
const senderOf = (link, step) => DATA.links[link][isForward(step) ? "tx" : "rx"];
const hearerOf = (link, step) => DATA.links[link][isForward(step) ? "rx" : "tx"];
const linkColour = (link) => (FEW_LINKS ? COLOURS[link] : BLUE);
const amount = (power) => brief(power) + (DATA.watts ? " W" : "");
