// The sliders. Each has its stops, and the objects whose key it sets. A stop of null means "none".

const stepped = (first, last, step) =>
  Array.from({ length: Math.round((last - first) / step) + 1 }, (_, k) =>
    Number((first + k * step).toFixed(6)),
  );
const whole = () => [state];
const ANTENNAS = { key: "antennas", stops: () => stepped(1, 16, 1), words: String };
const CAP = {
  key: "cap_db",
  stops: () => [...stepped(-10, 50, 1), null],
  words: (db) => (db === null ? "none" : `${brief(db)} ${powerUnit()}`),
};

const SLIDERS = {
  target: {
    title: "Target rate",
    of: chosenLinks,
    key: "target_bits",
    stops: () => stepped(0, 16, 0.25),
    words: (bits) => `${brief(bits)} bit${bits === 1 ? "" : "s"}`,
    hidden: byRate,
  },
  weight: {
    title: "Weight",
    of: chosenLinks,
    key: "weight",
    stops: () => stepped(0, 5, 0.25),
    words: brief,
    hidden: () => !byRate(),
  },
  "tx-antennas": { ...ANTENNAS, title: "Transmit antennas", of: () => chosenNodes("tx") },
  "rx-antennas": { ...ANTENNAS, title: "Receive antennas", of: () => chosenNodes("rx") },
  cross: {
    title: "Cross gain",
    of: whole,
    key: "cross_gain_db",
    stops: () => stepped(-30, 20, 1),
    words: (db) => `${brief(db)} dB`,
  },
  cap: {
    ...CAP,
    title: "Power cap",
    of: () => chosenNodes("tx"),
    stops: () => CAP.stops().filter((db) => db !== null || !byRate()),
  },
  pilots: {
    title: "Pilot symbols",
    of: whole,
    key: "pilots",
    stops: () => [4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256, 512, 1024, null],
    words: (count) => (count === null ? "exact channels" : String(count)),
  },
  speed: {
    title: "Speed",
    of: whole,
    key: "speed_kmh",
    stops: () => [0, 1, 2, 3, 5, 7, 10, 15, 20, 30, 50, 80, 120],
    words: (kmh) => `${brief(kmh)} km/h`,
  },
  sight: {
    title: "Line of sight (Rician K)",
    of: whole,
    key: "rician_k_db",
    stops: () => [null, ...stepped(-10, 40, 1)],
    words: (db) => (db === null ? (start.hasSight ? "the profile's" : "none") : `${brief(db)} dB`),
    detail: true,
  },
  rounds: {
    title: "Rounds",
    of: whole,
    key: "rounds",
    stops: () => stepped(0.5, 59.5, 1),
    words: String,
    detail: true,
  },
  margin: {
    title: "Aim above the target",
    of: whole,
    key: "margin",
    stops: () => stepped(1, 1.5, 0.01),
    words: (margin) => `${brief(100 * (margin - 1))}%`,
    hidden: byRate,
    detail: true,
  },
  streams: {
    title: "Most streams",
    of: chosenLinks,
    key: "streams",
    stops: () => [...stepped(1, 8, 1), null],
    words: (count) => (count === null ? "any" : String(count)),
    detail: true,
  },
  "rx-cap": { ...CAP, title: "Receivers' power cap", of: () => chosenNodes("rx"), detail: true },
};

function makeSliders(changed) {
  for (const [id, slider] of Object.entries(SLIDERS)) {
    const input = html("input", { id, type: "range", min: 0, autocomplete: "off" });
    input.addEventListener("input", () => {
      for (const each of slider.of()) each[slider.key] = slider.stops()[input.value];
      changed();
    });
    const parts = [slider.title, html("output", { id: `${id}-value`, "aria-live": "off" }), input];
    byId(slider.detail ? "more-sliders" : "sliders").append(html("label", { for: id }, parts));
  }
}

/** A value between two stops, as from a file, is shown and used as it is until the slider moves. */
function drawSliders() {
  for (const [id, slider] of Object.entries(SLIDERS)) {
    const values = [...new Set(slider.of().map((each) => each[slider.key]))],
      stops = slider.stops();
    const gaps = stops.map((stop) =>
      stop === values[0] ? 0 : stop === null ? Infinity : Math.abs(stop - values[0]) + 1,
    );
    const words = values.length > 2 ? "various" : values.map((v) => slider.words(v)).join(", ");
    const input = filled(byId(id), { max: stops.length - 1, "aria-valuetext": words }, []);
    input.value = gaps.indexOf(least(gaps));
    input.parentElement.hidden = Boolean(slider.hidden?.());
    show(`${id}-value`, words);
  }
}
