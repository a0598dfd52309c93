// Faults that were confirmed, and what each did to the traditional figure.

import { moment, seconds } from "./clock.js";
import { html } from "./dom.js";
import { UNKNOWN, duration, fixed, prefixed, signed } from "./format.js";
import { card, folded, link, loading, note, reading, table } from "./parts.js";
import { words } from "./words.js";

const SHOWN = 5;
const ENDINGS = {
  reset: "ended by a reset, not shown mended",
  changed: "ended by a change of the meter, not shown mended",
};

export function incidentCard({ incidents: answer, kind, stale }) {
  const aside = note("positive: too little was recorded");
  const show = (...body) =>
    card("incidents", "Incidents", answer?.incidents?.length > 0 && aside, body);
  if (!answer) return show(loading());
  const { incidents, units, more } = answer;
  if (!incidents) return show(note("Unknown: the records cannot be read."));
  if (!incidents.length) return show(note("None is recorded."));
  const isPriced = incidents.some(({ currency }) => currency);
  const columns = [
    ["Fault", "name whole"],
    ["When", "whole"],
    ["Corrected less recorded", "number"],
    isPriced && ["Worth", "number"],
  ].filter(Boolean);
  const rows = incidents.map((incident) => {
    const {
      meter,
      diagnosis,
      evidence,
      amounts,
      sells,
      currency,
      is_bounded: isBounded,
    } = incident;
    const quantity = (amounts[sells]?.difference ?? null) === null ? "mass" : sells;
    return [
      [
        html("b", {}, kind === "station" && [link("meter", meter), ": "], words(diagnosis)),
        note(evidence),
      ],
      period(incident, stale),
      worth(amounts[quantity], units[quantity], isBounded),
      worth(amounts.money, currency, isBounded),
    ].slice(0, columns.length);
  });
  const older = more && note("Older ones are in the export and the report.");
  return show(
    folded(rows, SHOWN, (some) => table(columns, some, "stacked")),
    older,
  );
}

function period({ start, detected, end, ending }, stale) {
  const until = end ? `to ${moment(end)}` : stale ? "on" : html("b", {}, "and still standing");
  const length = end && `${duration(Math.round(seconds(end) - seconds(start)))}, `;
  return [
    html("span", { class: "finding" }, `From about ${moment(start)} `, until),
    note(
      length,
      `found ${moment(detected)}`,
      !end && "; amounts are up to a minute behind",
      ENDINGS[ending] && `; ${ENDINGS[ending]}`,
    ),
  ];
}

/** Bounds have no best value, so their middle is never shown. Rounding only widens them. */
function worth(found, unit, isBounded) {
  const { difference = null, uncertainty = null } = found ?? {};
  if (difference === null || uncertainty === null) return reading(UNKNOWN);
  const [size, shown] = prefixed(Math.abs(difference) + uncertainty, unit);
  const [middle, half] = [difference / size, uncertainty / size];
  const decimals = Math.min(
    Math.max(1 - Math.floor(Math.log10(half || Math.abs(middle) || 10)), 0),
    9,
  );
  const rounded = (value, round) => round(value * 10 ** decimals) / 10 ** decimals;
  if (!isBounded) {
    const margin = fixed(rounded(half, Math.ceil), decimals);
    return [
      html("b", {}, reading(signed(middle, decimals), shown)),
      note(reading(`± ${margin}`, shown)),
    ];
  }
  const [low, high] = [rounded(middle - half, Math.floor), rounded(middle + half, Math.ceil)];
  const text = `${signed(low, decimals)} to ${signed(high, decimals)}`;
  return [html("b", { class: "bounds" }, reading(text, shown)), note("bounds only")];
}
