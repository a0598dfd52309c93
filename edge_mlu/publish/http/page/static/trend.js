// Flow over time. The band is too thin to see beside a large change of flow, so a second
// strip shows the same in % of the reconciled flow.

import { html, svg } from "./dom.js";
import { against, fixed, signed } from "./format.js";
import { address, card, note } from "./parts.js";

export const RANGES = { 120: "2 min", 600: "10 min", 3600: "1 h", 28800: "8 h", 86400: "24 h" };
const TIME_STEPS = [15, 30, 60, 120, 300, 600, 1800, 3600, 7200, 14400];
const SHORTEST = 60; // seconds across the plot
const SPIKE = 5; // points
const SIZE = 1000; // of a plot in its own units; CSS stretches it

export const toPoint = (time, columns, index) => ({
  time: Date.parse(time) / 1000,
  flow: columns.flow[index],
  uncertainty: columns.flow_uncertainty[index],
  traditional: columns.flow_traditional[index],
});

export function trendCard({ trend, range }, { name, service }) {
  const choice = ([seconds, label]) => {
    const href = address({ meter: name, range: seconds });
    return html("a", { href, "aria-current": +seconds === range && "true" }, label);
  };
  const ranges = html("nav", { class: "ranges" }, Object.entries(RANGES).map(choice));
  const end = Date.parse(service.scan_time) / 1000;
  const points = trend?.points.filter(({ time }) => time >= end - range && time <= end) ?? [];
  if (!points.length) return card("trend", "Flow", ranges, note("Nothing is recorded yet."));

  const start = Math.min(points[0].time, end - SHORTEST);
  const axis = { start, end, interval: trend.interval };
  const flows = points.map(({ time, flow, uncertainty, traditional }) => {
    const half = uncertainty === null ? null : Math.abs((flow * uncertainty) / 100);
    return { time, middle: flow, half, other: traditional };
  });
  const shares = points.map(({ time, flow, uncertainty, traditional }) => {
    return { time, middle: flow ? 0 : null, half: uncertainty, other: against(traditional, flow) };
  });
  return card(
    "trend",
    "Flow",
    ranges,
    html("div", { class: "legend" }, note(trend.unit), legend()),
    strip("flows", axis, flows, flowScale(flows), fixed),
    note("% of the reconciled flow"),
    strip("shares", axis, shares, shareScale(shares), signed),
  );
}

function legend() {
  const key = (name, label, d) =>
    html("span", {}, svg("svg", {}, svg("path", { class: name, d })), label);
  return note(
    key("reconciled", "Reconciled", "M0 6h24"),
    key("band", "its uncertainty", "M0 0h24v12H0z"),
    key("traditional", "Traditional", "M0 6h24"),
  );
}

/** The greatest size but for brief spikes, as a step in flow gives. Those run off the plot. */
function usualReach(points, field) {
  const sizes = points.map((point) => Math.abs(point[field])).filter(Boolean);
  if (sizes.length < 10 * SPIKE) return Math.max(0, ...sizes);
  return Math.max(
    ...sizes.slice(SPIKE).map((_, at) => Math.min(...sizes.slice(at, at + SPIKE + 1))),
  );
}

function flowScale(points) {
  const most = usualReach(points, "half");
  const edges = ({ middle, half }) => [-1, 1].map((side) => middle + side * Math.min(half, most));
  const values = points.flatMap((point) => [
    point.other,
    point.middle !== null ? edges(point) : [],
  ]);
  return scaleFor(values.flat().filter((value) => value !== null));
}

function shareScale(points) {
  const reach = 1.2 * Math.max(usualReach(points, "half"), usualReach(points, "other"));
  return scaleFor(reach ? [-reach, reach] : []);
}

function strip(name, { start, end, interval }, points, { low, high, ticks, decimals }, format) {
  const banded = (point) => point.middle !== null && point.half !== null;
  const x = (time) => (time - start) / (end - start);
  const y = (value) => (high - value) / (high - low);
  const at = (time, value) => `${(SIZE * x(time)).toFixed(1)} ${(SIZE * y(value)).toFixed(1)}`;
  const trace = (run, value) => run.map((point) => at(point.time, value(point))).join("L");
  const path = (kind, known, draw) =>
    svg("path", { class: kind, d: runs(points.filter(known), interval).map(draw).join("") });
  const line = (kind, field) =>
    path(
      kind,
      (point) => point[field] !== null,
      (run) => `M${trace(run, (p) => p[field])}h0`,
    );
  const band = path("band", banded, (run) => {
    const top = trace(run, (point) => point.middle + point.half);
    return `M${top}L${trace(run.reverse(), (point) => point.middle - point.half)}z`;
  });
  const share = (part) => `${(100 * part).toFixed(2)}%`;
  const level = (value) => [
    svg("line", { class: "grid", x1: 0, x2: "100%", y1: share(y(value)), y2: share(y(value)) }),
    svg(
      "text",
      { class: "level", x: -8, y: share(y(value)), dy: "0.35em" },
      format(value, decimals),
    ),
  ];
  const moment = ([time, label]) => [
    svg("line", { class: "grid", y1: 0, y2: "100%", x1: share(x(time)), x2: share(x(time)) }),
    name === "shares" && svg("text", { x: share(x(time)), y: "100%", dy: "1.4em" }, label),
  ];
  return svg(
    "svg",
    { class: `strip ${name}`, role: "img", "aria-label": "Reconciled and traditional flow" },
    svg("rect", { class: "frame", width: "100%", height: "100%" }),
    svg("g", {}, ticks.map(level), timeTicks(start, end).map(moment)),
    svg(
      "svg",
      { viewBox: `0 0 ${SIZE} ${SIZE}`, preserveAspectRatio: "none" },
      band,
      line("traditional", "other"),
      line("reconciled", "middle"),
    ),
  );
}

/** Splits at every gap: a line is never drawn across a time with no figure. */
function runs(points, interval) {
  const found = [];
  points.forEach((point, index) => {
    if (!index || point.time - points[index - 1].time > 1.9 * interval) found.push([]);
    found.at(-1).push(point);
  });
  return found;
}

function scaleFor(values) {
  if (!values.length) return { low: 0, high: 1, ticks: [], decimals: 0 };
  const [least, greatest] = [Math.min(...values), Math.max(...values)];
  const margin = 0.08 * (greatest - least) || 0.01 * Math.abs(least) || 1;
  const [low, high] = [least - margin, greatest + margin];
  const power = 10 ** Math.floor(Math.log10((high - low) / 5));
  const step = power * [1, 2, 5, 10].find((factor) => (high - low) / (factor * power) <= 5.001);
  const decimals = Math.min(Math.max(0, -Math.floor(Math.log10(step))), 12);
  return { low, high, ticks: multiples(step, low, high), decimals };
}

function timeTicks(start, end) {
  const step = TIME_STEPS.find((seconds) => (end - start) / seconds <= 6) ?? TIME_STEPS.at(-1);
  const clock = (time) => new Date(1000 * time).toISOString().slice(11, step < 60 ? 19 : 16);
  return multiples(step, start, end).map((time) => [time, clock(time)]);
}

function multiples(step, low, high) {
  const first = Math.ceil(low / step);
  const length = Math.floor(high / step) - first + 1;
  return Array.from({ length }, (_, index) => (first + index) * step);
}
