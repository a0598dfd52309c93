// One meter.

import { boxCard } from "./box.js";
import { html, svg } from "./dom.js";
import { against, duration, figure, fixed, signed, spread, words } from "./format.js";
import { alarmList, card, deviceCard, eventCard, heading, joined, link, note } from "./parts.js";
import { inputCard, reading, table, tag, tagCard, tile, tiles } from "./parts.js";
import { trendCard } from "./trend.js";

const LARGEST_PARTS = 7;

export function meterView(page, meter) {
  const members = joined(meter.members.map((name) => link("meter", name)));
  const kind = [words(meter.type), members.length ? [" of ", members] : " meter"];
  const box = "box_1_x" in meter.tags && boxCard(meter.tags);
  return [
    heading(page, meter, kind),
    alarmList([["meter", meter]]),
    headline(meter),
    html("div", { class: box ? "main-and-side" : "halves" }, trendCard(page, meter), box),
    html("div", { class: "thirds" }, budgetCard(meter), totalCard(meter), inputCard(page, meter)),
    html("div", { class: "halves" }, deviceCard(page, meter.devices), eventCard(page)),
    tagCard(meter),
  ];
}

function headline(meter) {
  const { tags, units } = meter;
  const withSpread = (field, label) => {
    const [value, percent] = [tags[field], tags[`${field}_uncertainty`]];
    const absolute = figure(Math.abs((value * percent) / 100), 2);
    const detail = `${spread(percent)} (± ${absolute} ${units[field]})`;
    const known = value !== null && percent !== null;
    return tile(field, label, tag(meter, field), known && reading(detail));
  };
  const difference = against(tags.flow_traditional, tags.flow);
  const gaps = tags.gap_time > 0 ? `, ${duration(tags.gap_time)} missing` : "";
  return tiles(
    withSpread("flow", "Reconciled flow"),
    withSpread("flow_traditional", "Traditional flow"),
    tile(
      "difference",
      "Difference",
      tags.flow === 0 ? reading("no flow") : reading(signed(difference, 2), "%"),
      "traditional against reconciled",
    ),
    withSpread("mass_total", `Reconciled total${gaps}`),
  );
}

function budgetCard({ budget, tags }) {
  const whole = tags.flow_snapshot_uncertainty;
  const all = Object.entries(budget).sort((a, b) => b[1] - a[1]);
  if (!all.length || whole === null) {
    return card("budget", "Uncertainty budget", null, note("There is none without a flow."));
  }
  const parts = all.slice(0, LARGEST_PARTS);
  // The rest is taken from the published figure, so it also holds any allowance for a fault.
  const rest = Math.sqrt(whole ** 2 - Math.hypot(...parts.map(([, part]) => part)) ** 2);
  if (rest > 0.02 * whole) parts.push(["all else", rest]);
  const largest = Math.max(...parts.map(([, part]) => part));
  const bar = (part) =>
    svg("svg", {}, svg("rect", { width: `${(100 * part) / largest}%`, height: "100%" }));
  const rows = parts.map(([label, part]) => [label, bar(part), reading(fixed(part, 3), "%")]);
  rows.push([
    html("b", {}, "Root sum of squares"),
    "",
    html("b", {}, reading(fixed(whole, 3), "%")),
  ]);
  const columns = [["Source"], ["", "bar"], ["Of flow", "number"]];
  return card("budget", "Uncertainty budget", note("this scan alone"), table(columns, rows));
}

function totalCard(meter) {
  const { tags, units } = meter;
  const total = ({ tag: field, uncertainty_tag: percent, optional }) =>
    percent
      ? [tag(meter, field), " ", reading(spread(tags[percent]))]
      : tag(meter, field, optional ? undefined : 3);
  const money = (field) => reading(fixed(tags[field], 0), units[field]);
  const rows = [
    ...meter.totals.map(
      (row) => !(row.optional && tags[row.tag] === null) && [row.label, total(row)],
    ),
    ["Time with flow", reading(duration(tags.flow_time))],
    ["Time missing", reading(duration(tags.gap_time))],
    units.money_at_risk && ["Money at risk", money("money_at_risk")],
    units.money_at_risk && ["The same, traditional", money("money_at_risk_traditional")],
  ];
  const columns = [["Quantity"], ["Value", "number"]];
  return card("totals", "Totals", null, table(columns, rows.filter(Boolean)));
}
