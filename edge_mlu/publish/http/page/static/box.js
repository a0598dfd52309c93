// The normalised diagnostic box: seven checks as four points, healthy inside ±1.

import { html, svg } from "./dom.js";
import { signed } from "./format.js";
import { card, note, reading, table } from "./parts.js";
import { symbol } from "./status.js";

const CHECKS = [
  "Loss DP against DP",
  "Recovered against DP",
  "Recovered against loss",
  "Sum of the DPs",
];
const REACHES = [2, 3, 5, 7, 10];
const HALF = 100; // of the plot, in its own units
const TRAIL = 30; // scans

/** The trail with one more answer, if that is of a new scan. */
export function extended(trail = [], { tags, service: { scan_time: time } }) {
  if (!("box_1_x" in tags) || trail.at(-1)?.time === time) return trail;
  const now = Date.now(); // a hidden tab sees no scans, and its old trail is not recent
  const kept = now - trail.at(-1)?.seen < 60000 ? trail.slice(1 - TRAIL) : [];
  return [...kept, { time, seen: now, points: pointsOf(tags) }];
}

const pointsOf = (tags) =>
  CHECKS.map((check, index) => {
    const number = index + 1;
    const [x, y] = [tags[`box_${number}_x`], number === 4 ? 0 : tags[`box_${number}_y`]];
    const known = x !== null && y !== null;
    return { check, number, x, y, known, reach: known ? Math.max(Math.abs(x), Math.abs(y)) : 0 };
  });

export function boxCard(tags, trail = []) {
  const points = pointsOf(tags);
  const rows = points.map(({ check, number, x, y, reach }) => [
    [`${number}  ${check}`, reach > 1 && html("span", { class: "outside" }, symbol("out_of_spec"))],
    reading(signed(x, 2)),
    number < 4 && x !== null && reading(signed(y, 2)),
  ]);
  const columns = [["Point"], ["x", "number"], ["y", "number"]];
  const outside = points.filter(({ reach }) => reach > 1).length;
  const known = points.filter((point) => point.known);
  const verdict = !known.length ? "needs flow and two DPs" : `${outside || "none"} outside`;
  const body = html("div", { class: "box" }, plot(known, trail), table(columns, rows));
  return card("box", "Diagnostic box", note(reading(verdict)), body);
}

function plot(points, trail) {
  const farthest = Math.max(0, ...points.map(({ reach }) => reach));
  const reach = REACHES.find((limit) => farthest < 0.9 * limit) ?? REACHES.at(-1);
  const one = HALF / reach;
  // A point beyond the plot is drawn at its edge, in its true direction.
  const at = (point) => {
    const scale = Math.min(one, (0.92 * HALF) / point.reach);
    return `${(point.x * scale).toFixed(1)} ${(-point.y * scale).toFixed(1)}`;
  };
  const tail = ({ number }) => {
    const past = trail.map((scan) => scan.points[number - 1]);
    const step = (point, index) => `${past[index - 1]?.known ? "L" : "M"}${at(point)}`;
    const d = past.map((point, index) => (point.known ? step(point, index) : "")).join("");
    return svg("path", { class: "trail", d });
  };
  const marker = (point) => {
    const place = `translate(${at(point)})`;
    return svg(
      "g",
      { class: point.reach > 1 ? "point outside" : "point", transform: place },
      svg("circle", { r: 7 }),
      svg("text", { dy: "0.35em" }, point.number),
    );
  };
  const label = (x, y, text) => svg("text", { x, y, dy: "0.35em" }, text);
  const square = (half, name) =>
    svg("rect", { class: name, x: -half, y: -half, width: 2 * half, height: 2 * half });
  return svg(
    "svg",
    { viewBox: "-134 -106 250 236", role: "img", "aria-label": "Diagnostic box" },
    square(HALF, "frame"),
    square(one, "limit"),
    svg("path", { class: "grid", d: `M${-HALF} 0H${HALF}M0 ${-HALF}V${HALF}` }),
    [-reach, -1, 1, reach].map((tick) => [
      label(tick * one, HALF + 9, signed(tick, 0)),
      label(-HALF - 10, -tick * one, signed(tick, 0)),
    ]),
    label(0, HALF + 23, "x: flow check ÷ its limit"),
    svg("g", { transform: "rotate(-90)" }, label(0, -HALF - 25, "y: DP ratio check ÷ its limit")),
    points.map(tail),
    points.map(marker),
  );
}
