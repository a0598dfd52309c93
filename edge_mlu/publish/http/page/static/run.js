// The meter run: its pipe, taps and transmitters, each with its live reading.

import { html, svg } from "./dom.js";
import { UNKNOWN, figure } from "./format.js";
import { card, note } from "./parts.js";
import { words } from "./words.js";

const [TOP, BOTTOM] = [132, 172]; // of the pipe
const TAPS = [52, 162, 312]; // upstream, at the element, and far downstream
const [WIDTH, HEIGHT] = [96, 50]; // of an instrument
const HEAD_READINGS = ["mass_flow", "volume_flow", "standard_volume_flow", "counter"];

const ELEMENTS = {
  orifice: "M126 126v18M126 160v18",
  nozzle: "M120 126v8q2 10 24 10M120 178v-8q2-10 24-10",
  venturi: "M92 132l52 12h36l90-12M92 172l52-12h36l90 12",
  cone: "M96 152l48-13 10 13-10 13zM96 152H84v-20",
  wedge: "M100 132l26 24 26-24",
};

export function runCard({ type, inputs, tags, bidirectional }) {
  const input = (name) => inputs.find((each) => each.name === name);
  const isDp = type in ELEMENTS;
  const conditions = [
    ["pressure", TAPS[0]],
    ["temperature", isDp ? 204 : 182],
    ["density", TAPS[2]],
  ].filter(([name]) => input(name));
  const below = conditions.map(([name, x]) => [
    lead(`M${x} ${BOTTOM}v22`),
    instrument(input(name), x, BOTTOM + 22),
  ]);
  const above = isDp ? transmitters(input) : head(input, type);
  const way = tags.flow < 0 ? "M34 152H10l7-5m-7 5l7 5" : "M10 152h24l-7-5m7 5l-7 5";
  const top = isDp && (input("dp_loss") || input("dp_loss_low_range")) ? -8 : 54;
  const picture = svg(
    "svg",
    {
      viewBox: `0 ${top} 364 ${(conditions.length ? 258 : 184) - top}`,
      role: "img",
      "aria-label": "The meter run",
    },
    svg("rect", { class: "bore", x: 0, y: TOP, width: 364, height: BOTTOM - TOP }),
    svg("path", { class: "wall", d: `M0 ${TOP}h364M0 ${BOTTOM}h364` }),
    (!bidirectional || tags.flow) && lead(way),
    isDp && svg("path", { class: "element", d: ELEMENTS[type] }),
    above,
    below,
  );
  const out = inputs.filter((each) => each.left_out).map(({ name }) => words(name));
  const aside = out.length > 0 && note(html("b", {}, `Left out: ${out.join(", ")}`));
  return card("run", "Meter run", aside, html("div", { class: "run" }, picture));
}

const lead = (d) => svg("path", { class: "lead", d });

function transmitters(input) {
  const [first, second, third] = TAPS;
  const between = (name, from, to, y) => {
    const found = input(name) ?? input(`${name}_low_range`);
    const middle = y + HEIGHT / 2;
    return (
      found && [
        lead(`M${from} ${TOP}V${middle}H${to}V${TOP}`),
        [from, to].map((x) => svg("circle", { class: "tap", cx: x, cy: TOP, r: 3 })),
        instrument(found, (from + to) / 2, y),
      ]
    );
  };
  return [
    between("dp_loss", first, third, -4),
    between("dp", first, second, 64),
    between("dp_recovered", second, third, 64),
  ];
}

function head(input, type) {
  const found = HEAD_READINGS.map(input).filter(Boolean).slice(0, 2);
  const sound = input("speed_of_sound");
  const all = [...found, sound].filter(Boolean);
  const places = all.map((_, at) => 182 + 116 * (at - (all.length - 1) / 2));
  return [
    all.map((each, at) => [
      lead(`M${places[at]} 114v6H182v6`),
      instrument(each, places[at], 64, each.name === "standard_volume_flow" && "Std. volume flow"),
    ]),
    svg("rect", { class: "body", x: 132, y: TOP - 6, width: 100, height: 52, rx: 3 }),
    svg("text", { x: 182, y: 156 }, words(type)),
  ];
}

function instrument({ name, value, unit, left_out: isOut }, x, y, label) {
  const state = value === null ? "failure lost" : isOut ? "maintenance out" : "";
  const text = value === null ? UNKNOWN : figure(value);
  return svg(
    "g",
    { class: `instrument ${state}`, "data-input": name, transform: `translate(${x} ${y})` },
    svg("rect", { x: -WIDTH / 2, width: WIDTH, height: HEIGHT, rx: 3 }),
    svg("text", { y: 14 }, label || words(name).replace(", low range", "")),
    svg("text", { y: 30, class: value === null ? "missing" : "reading" }, text),
    svg("text", { y: 44 }, value === null ? "no reading" : unit),
    isOut && [
      svg("rect", { class: "flag", x: -30, y: HEIGHT - 1, width: 60, height: 14 }),
      svg("text", { class: "flag", y: HEIGHT + 10 }, "left out"),
    ],
  );
}
