// What all the drawings share, here and on the live page.
// Text reaches the page only as text nodes, so a name from the scenario is never markup.

const INK = "#1b1f24",
  GREY = "#6b727c",
  RULE = "#d5d9de",
  BLUE = "#0072b2",
  WARM = "#d55e00";
const COLOURS = [BLUE, WARM, "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000"];
const SHAPES = [
  "M-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0",
  "M-3.5-3.5h7v7h-7z",
  "M0-4.5L4.5 3.5h-9z",
  "M0-5L5 0L0 5L-5 0z",
  "M0 4.5L4.5-3.5h-9z",
  "M4.5 0L-3.5 4.5v-9z",
  "M-4.5 0L3.5 4.5v-9z",
];

const byId = (id) => document.getElementById(id);

const sum = (values) => values.reduce((a, b) => a + b, 0);
const least = (values) => values.reduce((a, b) => Math.min(a, b), Infinity);
const most = (values) => values.reduce((a, b) => Math.max(a, b), -Infinity);
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const toDb = (ratio) => 10 * Math.log10(ratio);
const plural = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

/** Whether two boxes overlap, given their middles and sizes. */
const overlap = (a, b) =>
  Math.abs(a.x - b.x) < (a.wide + b.wide) / 2 && Math.abs(a.y - b.y) < (a.tall + b.tall) / 2;

function fixed(value, places) {
  return Number.isFinite(value) ? value.toFixed(places).replace(/^-(?=[0.]+$)/, "") : "-∞";
}

function brief(value, digits = 3) {
  const rounded = Number(value.toPrecision(digits));
  const plain = rounded === 0 || (Math.abs(rounded) >= 1e-3 && Math.abs(rounded) < 1e5);
  return plain ? String(rounded) : rounded.toExponential();
}

function shortened(name, length = 12) {
  const letters = [...name],
    half = Math.floor((length - 1) / 2);
  if (letters.length <= length) return name;
  return `${letters.slice(0, half).join("")}…${letters.slice(-half).join("")}`;
}

function filled(element, attributes, children) {
  for (const [key, value] of Object.entries(attributes)) {
    if (value !== undefined) element.setAttribute(key, value);
  }
  for (const child of children.flat(Infinity)) {
    if (child !== undefined && child !== null && child !== false) element.append(child);
  }
  return element;
}

function html(tag, attributes = {}, ...children) {
  return filled(document.createElement(tag), attributes, children);
}

function svg(tag, attributes = {}, ...children) {
  return filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

function show(id, ...children) {
  byId(id).replaceChildren();
  filled(byId(id), {}, children);
}

/** An element's width in drawing units, which grow with the type so that text stays legible. */
function widthOf(id) {
  const type = parseFloat(getComputedStyle(document.documentElement).fontSize);
  return Math.max((byId(id).clientWidth * 15) / type, 240);
}

/** Where a pointer event fell, in the units of the drawing inside its listener. */
function pointerPlace(event) {
  const matrix = event.currentTarget.querySelector("svg").getScreenCTM().inverse();
  return new DOMPoint(event.clientX, event.clientY).matrixTransform(matrix);
}

function picture(width, height, description, ...children) {
  const attributes = { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": description };
  return svg("svg", attributes, children);
}

const line = (x1, y1, x2, y2, look) => svg("line", { x1, y1, x2, y2, ...look });
const box = (x, y, width, height, look) => svg("rect", { x, y, width, height, ...look });
const stroke = (colour, width = 1, dashes) => ({
  stroke: colour,
  "stroke-width": width,
  "stroke-dasharray": dashes,
});

function label(x, y, words, anchor = "middle", kind) {
  return svg("text", { x, y, dy: "0.35em", "text-anchor": anchor, class: kind }, words);
}

function marker(x, y, shape, colour, { hollow = false, size = 1 } = {}) {
  return svg("path", {
    d: SHAPES[shape],
    transform: `translate(${x} ${y}) scale(${size})`,
    fill: hollow ? "white" : colour,
    ...stroke(colour, 1.4),
  });
}

function swatch(...children) {
  return svg("svg", { viewBox: "0 0 24 12", "aria-hidden": "true" }, children);
}

const keyItem = (drawing, words) => html("span", {}, swatch(drawing), words);
const keyLine = (look) => line(0, 6, 24, 6, look);

function scale(low, high, from, to) {
  return (value) => from + ((value - low) / (high - low)) * (to - from);
}

/** The smallest of 1, 2 or 5 times a power of ten that is at least `value`. */
function roundStep(value) {
  const decade = 10 ** Math.floor(Math.log10(value));
  return decade * [1, 2, 5, 10].find((factor) => factor * decade >= value * (1 - 1e-9));
}

function ticks(low, high, count) {
  const step = roundStep((high - low) / count),
    first = Math.ceil(low / step - 1e-9);
  const length = Math.floor(high / step + 1e-9) - first + 1;
  return Array.from({ length }, (_, index) => (first + index) * step);
}

function verticalAxis(y, values, left, right) {
  return values.map((value) => [
    line(left, y(value), right, y(value), stroke(RULE)),
    label(left - 5, y(value), brief(value, 6), "end", "faint"),
  ]);
}

function axisTitle(middle, words) {
  return svg(
    "g",
    { transform: `translate(7 ${middle}) rotate(-90)` },
    label(0, 0, words, "middle", "faint"),
  );
}

function table(caption, headers, rows) {
  const cell = (content) => (content?.tagName === "TD" ? content : html("td", {}, content));
  return [
    html("caption", {}, caption),
    html(
      "thead",
      {},
      html(
        "tr",
        {},
        headers.map((header) => html("th", { scope: "col" }, header)),
      ),
    ),
    html(
      "tbody",
      {},
      rows.map((row) => html("tr", {}, row.map(cell))),
    ),
  ];
}
