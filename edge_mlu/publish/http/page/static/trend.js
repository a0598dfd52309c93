// Flow over time. The band is too thin to see beside a large change of flow, so a second
// strip shows the same in % of the traditional flow.

import { seconds } from "./clock.js";
import { html, svg } from "./dom.js";
import { against, fixed, prefixed, signed } from "./format.js";
import { address, card, loading, note } from "./parts.js";
import { MARK_SHAPES, markKind, scaleFor, strip, usualReach } from "./strip.js";

const DAY = 86400;
const SHORT = { 120: "2 min", 600: "10 min", 3600: "1 h", 28800: "8 h", [DAY]: "24 h" };
export const RANGES = { meter: { ...SHORT, [7 * DAY]: "7 d", [31 * DAY]: "31 d" }, network: SHORT };
const SHORTEST = 60; // seconds across the plot
const MEANS = { 60: ", one-minute means", 3600: ", hourly means" };
const MARK_NAMES = { raised: "Alarm", ended: "Alarm ended", reset: "Reset" };
const NO_BAND = { low: null, high: null };

export function toPoints({ interval, units, time, ...columns }) {
  const fields = Object.keys(columns);
  return time.map((text, index) => ({
    time: seconds(text),
    ...Object.fromEntries(fields.map((field) => [field, columns[field][index]])),
  }));
}

/** `draw` takes the points that are in range, and their axis. */
function trendCard(page, { name, service }, title, draw) {
  const { trend, range, kind } = page;
  const choice = ([length, label]) => {
    const href = address({ [kind]: name, range: length });
    return html("a", { href, "aria-current": +length === range && "true" }, label);
  };
  const ranges = html("nav", { class: "ranges" }, Object.entries(RANGES[kind]).map(choice));
  if (!trend) return card("trend", title, ranges, loading());
  const end = seconds(service.scan_time ?? 0);
  const points = trend.points.filter(({ time }) => time >= end - range && time <= end);
  if (!points.length) {
    const isLost = kind === "meter" && !service.store_up;
    const why = isLost ? "The records cannot be read." : "Nothing is recorded for this range yet.";
    return card("trend", title, ranges, note(why));
  }
  const start = Math.min(points[0].time, end - Math.max(SHORTEST, 4 * trend.interval));
  const marks = (page.marks?.marks ?? [])
    .map((event) => ({ ...event, time: seconds(event.time) }))
    .filter(({ time }) => time >= start && time <= end);
  const kinds = Object.keys(MARK_NAMES).filter((one) => marks.some((m) => markKind(m) === one));
  const markKey = (one) =>
    html(
      "span",
      {},
      svg(
        "svg",
        { class: `event ${one}`, viewBox: "-6 -11 12 12" },
        svg("path", { d: MARK_SHAPES[one] }),
      ),
      MARK_NAMES[one],
    );
  const href = `api/v1/trend.csv?${new URLSearchParams({ name, seconds: range })}`;
  const foot = html(
    "div",
    { class: "legend marks" },
    note(kinds.map(markKey), page.marks?.more && "Only the latest are marked."),
    note(html("a", { href, download: "" }, "Download CSV")),
  );
  const axis = { start, end, interval: trend.interval, marks };
  return card("trend", title, ranges, draw(points, axis), foot);
}

function legend(caption, ...keys) {
  const shapes = { reconciled: "M0 6h24", traditional: "M0 6h24", band: "M0 0h24v12H0z" };
  const key = ([name, label]) =>
    html("span", {}, svg("svg", {}, svg("path", { class: name, d: shapes[name] })), label);
  return html("div", { class: "legend" }, note(caption), note(keys.map(key)));
}

function banded(time, line, half, other) {
  const band = line === null || half === null ? NO_BAND : { low: line - half, high: line + half };
  return { time, line, half, other, ...band };
}

function scaleOf(points, widest = usualReach(points.map(({ half }) => half))) {
  const edges = ({ line, half }) => [-1, 1].map((side) => line + side * Math.min(half, widest));
  const values = points.flatMap((point) => [point.other, point.line !== null ? edges(point) : []]);
  return scaleFor(values.flat().filter((value) => value !== null));
}

export const flowTrendCard = (page, meter) =>
  trendCard(page, meter, "Flow", (points, axis) => {
    // Minute means are kept only as mass, and the present density would not be theirs.
    const isKept = points.some((point) => (point[meter.flows[meter.sells].tag] ?? null) !== null);
    const { label, tag, uncertainty_tag: percent } = meter.flows[isKept ? meter.sells : "mass"];
    const [size, unit] = prefixed(
      Math.max(...points.map((p) => Math.abs(p[tag]))),
      page.trend.units[tag],
    );
    const flows = points.map(({ time, flow, flow_traditional: traditional, ...point }) => {
      const line = point[tag] === undefined ? flow : point[tag];
      const factor =
        tag === "flow" || traditional === 0 ? 1 : flow && line !== null ? line / flow : null;
      const shown = line === null ? null : line / size;
      const half = point[percent] === null ? null : Math.abs((shown * point[percent]) / 100);
      const other = traditional === null || factor === null ? null : (traditional * factor) / size;
      return banded(time, shown, half, other);
    });
    const shares = flows.map(({ time, line, half, other }) => {
      const part = half === null || !other ? null : (100 * half) / Math.abs(other);
      return banded(time, against(line, other), part, other ? 0 : null);
    });
    const reach = 1.1 * usualReach(shares.map(({ line, half }) => Math.abs(line) + half));
    const range = scaleFor(reach ? [-reach, reach] : []);
    const caption = `${label}, ${unit}${(page.range > 600 && MEANS[axis.interval]) || ""}`;
    return [
      legend(
        caption,
        ["reconciled", "Reconciled"],
        ["band", "its uncertainty"],
        ["traditional", "Traditional"],
      ),
      strip("flows", "Reconciled and traditional flow", axis, flows, scaleOf(flows), fixed, {
        isFirst: true,
      }),
      note("Reconciled less traditional, %"),
      strip("shares", "Their difference", axis, shares, range, signed, { isLast: true }),
    ];
  });

export const balanceTrendCard = (page, network) =>
  trendCard(page, network, "Balance through time", (points, axis) => {
    const flows = points.map((point) => banded(point.time, point.flow_in, null, point.flow_out));
    const tests = points.map(({ time, global_test: line, global_test_limit: high }) => {
      return { time, line, other: null, high, low: high === null ? null : 0 };
    });
    const known = tests.flatMap(({ line, high }) => [line, high]).filter((one) => one !== null);
    const scale = scaleFor(known.length ? [0, ...known] : []);
    const hasFlows = flows.some(({ line, other }) => line !== null || other !== null);
    const caption = `Measured, ${page.trend.units.flow_in}`;
    return [
      hasFlows && [
        legend(caption, ["reconciled", "All inlets"], ["traditional", "All outlets"]),
        strip("flows", "Flow in and out", axis, flows, scaleOf(flows), fixed, { isFirst: true }),
      ],
      legend("Imbalance test", ["band", "within its limit"]),
      strip("shares", "Imbalance test", axis, tests, scale, fixed, {
        isFirst: !hasFlows,
        isLast: true,
      }),
    ];
  });
