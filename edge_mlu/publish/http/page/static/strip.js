// One strip of a trend. A point is {time, line, other, low, high}; any figure may be null.

import { dayName, moment, offsetAt, timestamp } from "./clock.js";
import { svg } from "./dom.js";
import { eventName } from "./words.js";

const DAY = 86400;
const TIME_STEPS = [15, 30, 60, 120, 300, 600, 1800, 3600, 7200, 14400, 21600, 43200];
const DAY_STEPS = [1, 2, 4, 7, 14].map((days) => days * DAY);
const SPIKE = 5; // points
const SIZE = 1000; // of a plot in its own units; CSS stretches it

export const MARK_SHAPES = {
  raised: "M-5-9H5L0 0z",
  ended: "M-4.5-1h9L0-9z",
  reset: "M-4-9h8v8h-8z",
};

export const markKind = ({ kind }) =>
  kind === "reset" ? "reset" : kind === "alarm_raised" ? "raised" : "ended";

/** `axis` is {start, end, interval, marks}. The first strip names the marks, the last the times. */
export function strip(name, label, axis, points, scale, format, { isFirst, isLast }) {
  const { start, end, interval, marks } = axis;
  const x = (time) => (time - start) / (end - start);
  const y = (value) => (scale.high - value) / (scale.high - scale.low);
  const at = (time, value) => `${(SIZE * x(time)).toFixed(1)} ${(SIZE * y(value)).toFixed(1)}`;
  const trace = (run, field) => run.map((point) => at(point.time, point[field])).join("L");
  const path = (kind, field, draw) => {
    const known = points.filter((point) => point[field] !== null);
    return svg("path", { class: kind, d: runs(known, interval).map(draw).join("") });
  };
  const line = (kind, field) => path(kind, field, (run) => `M${trace(run, field)}h0`);
  const band = path(
    "band",
    "low",
    (run) => `M${trace(run, "high")}L${trace(run.reverse(), "low")}z`,
  );
  const share = (part) => `${(100 * part).toFixed(2)}%`;
  const upright = (kind, time) =>
    svg("line", { class: kind, y1: 0, y2: "100%", x1: share(x(time)), x2: share(x(time)) });
  const level = (value) => [
    svg("line", { class: "grid", x1: 0, x2: "100%", y1: share(y(value)), y2: share(y(value)) }),
    svg(
      "text",
      { class: "level", x: -8, y: share(y(value)), dy: "0.35em" },
      format(value, scale.decimals),
    ),
  ];
  const tick = ([time, text]) => [
    upright("grid", time),
    isLast && svg("text", { x: share(x(time)), y: "100%", dy: "1.4em" }, text),
  ];
  const mark = (event) =>
    svg(
      "g",
      { class: `event ${markKind(event)}` },
      svg("title", {}, `${moment(event.time)} ${eventName(event)}`),
      upright("when", event.time),
      isFirst &&
        svg("svg", { x: share(x(event.time)) }, svg("path", { d: MARK_SHAPES[markKind(event)] })),
    );
  return svg(
    "svg",
    { class: `strip ${name}`, role: "img", "aria-label": label },
    svg("rect", { class: "frame", width: "100%", height: "100%" }),
    svg("g", {}, scale.ticks.map(level), timeTicks(start, end).map(tick)),
    svg(
      "svg",
      { viewBox: `0 0 ${SIZE} ${SIZE}`, preserveAspectRatio: "none" },
      band,
      line("traditional", "other"),
      line("reconciled", "line"),
    ),
    svg("g", {}, marks.map(mark)),
  );
}

/** The greatest size but for brief spikes, as a step in flow gives. Those run off the plot. */
export function usualReach(values) {
  const sizes = values.map(Math.abs).filter(Boolean);
  if (sizes.length < 10 * SPIKE) return Math.max(0, ...sizes);
  return Math.max(
    ...sizes.slice(SPIKE).map((_, at) => Math.min(...sizes.slice(at, at + SPIKE + 1))),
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

export function scaleFor(values) {
  if (!values.length) return { low: 0, high: 1, ticks: [], decimals: 0 };
  const [least, greatest] = [Math.min(...values), Math.max(...values)];
  const margin = 0.08 * (greatest - least) || 0.01 * Math.abs(least) || 1;
  const [low, high] = [least - margin, greatest + margin];
  const power = 10 ** Math.floor(Math.log10((high - low) / 5));
  const step = power * [1, 2, 5, 10].find((factor) => (high - low) / (factor * power) <= 5.001);
  const decimals = Math.min(Math.max(0, -Math.floor(Math.log10(step))), 12);
  return { low, high, ticks: multiples(step, low, high), decimals };
}

/** On the station's own hours and midnights. */
function timeTicks(start, end) {
  const most = innerWidth < 700 ? 4 : 7;
  const step = [...TIME_STEPS, ...DAY_STEPS].find((size) => (end - start) / size <= most) ?? end;
  const offset = offsetAt(end);
  const label = (time) => {
    const text = timestamp(time);
    if (step >= 3600 && text.endsWith("00:00:00")) return dayName(text);
    return step >= DAY ? dayName(text) : text.slice(11, step < 60 ? 19 : 16);
  };
  return multiples(step, start + offset, end + offset)
    .map((local) => local - (step > 3600 ? offsetAt(local - offset) : offset))
    .filter((time) => time >= start && time <= end - 0.04 * (end - start))
    .map((time) => [time, label(time)]);
}

function multiples(step, low, high) {
  const first = Math.ceil(low / step);
  const length = Math.floor(high / step) - first + 1;
  return Array.from({ length }, (_, index) => (first + index) * step);
}
