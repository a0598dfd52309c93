// A table of meters, each in the quantity that it sells.

import { html } from "./dom.js";
import { dayAmount, dayCaveats, dayOf, daySpread, difference } from "./figures.js";
import { flowOf, highOrLow, uncertainty } from "./figures.js";
import { signed } from "./format.js";
import { amount, link, note, reading, table } from "./parts.js";
import { GRAVEST_FIRST, badge } from "./status.js";
import { words } from "./words.js";

export const isAbnormal = (owner) => owner.tags.status !== "ok" || owner.alarms.length > 0;

const rank = (owner) => GRAVEST_FIRST.indexOf(owner.tags.status) + !isAbnormal(owner);

/** Equals keep the station file's order. */
export const worstFirst = (owners) => [...owners].sort((a, b) => rank(a) - rank(b));

export const hasDiagnosis = (page, tags) =>
  !page.stale && !(tags.diagnosis === "unchecked" && ["failure", "unknown"].includes(tags.status));

export const condition = (page, tags) => [
  badge(page, tags.status),
  note(hasDiagnosis(page, tags) && words(tags.diagnosis)),
];

export function meterTable(page, answer, meters, { withDays = true } = {}) {
  const flow = (meter) => {
    const { value, percent, unit } = flowOf(meter, answer, meter.sells);
    return [html("b", {}, amount(value, unit)), note(uncertainty(value, percent))];
  };
  const computer = ({ flow_computer: theirs, tags: { flow_computer_error: error } }) =>
    theirs && [
      amount(theirs.value, theirs.unit),
      error !== null && note(reading(`${highOrLow(error)} on average`)),
    ];
  const apart = ({ tags }) => tags.flow !== 0 && reading(signed(difference(tags), 2), "%");
  const total = (which) => (meter) => {
    const day = dayOf(page, answer.service, meter.name, which);
    return [dayAmount(page, day, meter.sells), note(daySpread(day, meter.sells)), dayCaveats(day)];
  };
  const hasComputer = meters.some((meter) => meter.flow_computer);
  const columns = [
    ["Meter", "name", ({ name, type }) => [link("meter", name), note(words(type))]],
    ["Status", "state", ({ tags }) => condition(page, tags)],
    ["Reconciled flow", "number", flow],
    hasComputer && ["Flow computer", "number", computer],
    ["Reconciled less traditional", "number wide-only", apart],
    withDays && ["Today", "number first", total("today")],
    withDays && ["Yesterday", "number", total("yesterday")],
  ].filter(Boolean);
  const rows = worstFirst(meters).map((meter) => columns.map(([, , cell]) => cell(meter)));
  return table(columns, rows, "stacked");
}
