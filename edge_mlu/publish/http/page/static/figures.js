// A meter's main figures, as both the overview and its own view show them.

import { html } from "./dom.js";
import { UNKNOWN, against, duration, fixed, spread } from "./format.js";
import { amount, note, reading } from "./parts.js";

const LEAST_MISSING = 2; // seconds: a day's first scan has no time before it

export const uncertainty = (value, percent) =>
  value !== null && value !== 0 && reading(percent === null ? "± unknown" : spread(percent));

export function flowOf({ tags }, { flows, units }, quantity) {
  const { tag, uncertainty_tag: percent } = flows[quantity];
  return { value: tags[tag], percent: tags[percent], unit: units[tag] };
}

/** Reconciled less traditional, in %: the sign that totals, reports and incidents have too. */
export const difference = (tags) => against(tags.flow, tags.flow_traditional);

/** In words, as a sign would leave open which is taken from which. */
export function highOrLow(percent) {
  if (percent === null) return UNKNOWN;
  const size = `${fixed(Math.abs(percent), 2)} %`;
  return Math.abs(percent) < 0.005 ? size : `${size} ${percent > 0 ? "high" : "low"}`;
}

/** "today" or "yesterday": undefined while it loads, null if unknown, and false if unrecorded. */
export function dayOf({ days }, service, name, which) {
  if (!service.store_up || service.status !== "ok") return null;
  if (!days) return undefined;
  return Object.hasOwn(days.meters, name) ? (days.meters[name][which] ?? false) : null;
}

export function dayAmount(page, day, quantity, digits) {
  if (day) return amount(day[quantity], page.days.units[quantity], digits);
  return html(
    "span",
    { class: "missing" },
    day === null ? UNKNOWN : day === false ? "no record" : "…",
  );
}

export const daySpread = (day, quantity) =>
  day &&
  `${quantity}_uncertainty` in day &&
  uncertainty(day[quantity], day[`${quantity}_uncertainty`]);

export const dayCaveats = (day) =>
  day && [
    day.missing >= LEAST_MISSING && note(`${duration(day.missing)} missing`),
    day.misdated && note("the clock was wrong"),
  ];
