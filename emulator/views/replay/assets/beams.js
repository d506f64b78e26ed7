// A link's beam on a map. The replay and the live page both draw it with this.
// The distance from the transmitter is the amplitude that goes that way, for a fixed power.

const BEAM_POINTS = 240,
  PETAL_RADIANS = 0.17;

/** The share of a linear array's greatest gain, at an angle from the way that it faces. */
function arrayShare(lags, angle) {
  const turn = Math.PI * Math.sin(angle);
  return sum(
    lags.map(([re, im], k) => (k ? 2 : 1) * (re * Math.cos(k * turn) - im * Math.sin(k * turn))),
  );
}

/** Clockwise from the top of the page. */
const bearing = (from, to) => Math.atan2(to.x - from.x, from.y - to.y);

/**
 * The amplitude at each bearing. Scattering ties no direction to a receiver, so without an array
 * that faces somewhere, each receiver gets a petal as long as the amplitude that reaches it.
 */
function beamAmplitude(beam, origin, facing, placeOf) {
  if (facing !== null)
    return (angle) => Math.sqrt(Math.max(arrayShare(beam.lags, angle - facing), 0));
  const petals = beam.reach.map(([node, share]) => [bearing(origin, placeOf(node)), share]);
  return (angle) =>
    most(
      petals.map(
        ([towards, share]) =>
          Math.sqrt(share) * Math.exp((2 * (Math.cos(angle - towards) - 1)) / PETAL_RADIANS ** 2),
      ),
    );
}

/** `placeOf` gives a receiver's {x, y} by its number, and `radius` is the length of a perfect beam. */
function drawBeam(beam, origin, facing, placeOf, radius, colour) {
  const amplitude = beamAmplitude(beam, origin, facing, placeOf);
  const outline = (from, turn, look) => {
    const steps = (BEAM_POINTS * turn) / (2 * Math.PI);
    const points = Array.from({ length: Math.round(steps) + 1 }, (_, index) => {
      const angle = from + (turn * index) / steps,
        length = radius * amplitude(angle);
      const place = [origin.x + length * Math.sin(angle), origin.y - length * Math.cos(angle)];
      return place.map((value) => fixed(value, 1));
    });
    return svg("polyline", {
      points: points.join(" "),
      fill: colour,
      "fill-opacity": 0.28,
      "stroke-linejoin": "round",
      ...stroke(colour, clamp(radius / 55, 0.8, 5)),
      ...look,
    });
  };
  if (facing === null) return outline(0, 2 * Math.PI, { class: "beam" });
  // What goes behind the array is the mirror image of the front, and is drawn faintly.
  return [
    outline(facing + Math.PI / 2, Math.PI, { opacity: 0.2 }),
    outline(facing - Math.PI / 2, Math.PI, { class: "beam" }),
  ];
}

function beamKey(byDirection) {
  const look = { fill: BLUE, "fill-opacity": 0.28, ...stroke(BLUE) };
  return keyItem(
    svg("path", { d: "M1 6C10 0 23-2 23 6S10 12 1 6", ...look }),
    `beam: amplitude ${byDirection ? "in each direction" : "towards each receiver"}`,
  );
}
