// NAMUR NE 107 statuses. Each has a shape and a name as well as a colour; a good one has no colour.

import { html, svg } from "./dom.js";

const CIRCLE = "M10 1a9 9 0 1 0 0 18a9 9 0 1 0 0-18z";
const QUESTION = "M8 9.2a2 2 0 1 1 3 1.7q-1 .6-1 1.6M10 15v.1";

// The gravest first: [name, outline, mark].
const STATUSES = {
  failure: ["Failure", CIRCLE, "M6.5 6.5l7 7M13.5 6.5l-7 7"],
  function_check: ["Function check", "M.5 2h19L10 19z", "M7.5 5v2a2.5 2.5 0 0 0 5 0V5M10 9.5V13"],
  out_of_spec: ["Out of spec", "M10 1l9.5 17H.5z", QUESTION],
  maintenance: ["Needs repair", "M1.5 1.5h17v17h-17z", "M6 14V6l4 5 4-5v8"],
  unknown: ["Unknown", "M10 .5l9.5 9.5-9.5 9.5L.5 10z", "M6.5 10h7"],
  ok: ["OK", CIRCLE, "M6 10.3l2.7 2.7L14 7.5"],
};

export const GRAVEST_FIRST = Object.keys(STATUSES);

export function symbol(status) {
  const [, outline, mark] = STATUSES[status];
  return svg(
    "svg",
    { class: `symbol ${status}`, viewBox: "0 0 20 20", "aria-hidden": "true" },
    svg("path", { d: outline }),
    svg("path", { d: mark, class: "mark" }),
  );
}

export const statusName = (status) => STATUSES[status][0];

/** On a stale page nothing may go on looking healthy. */
export function badge(page, status, name = statusName(status)) {
  const [shown, text] = page.stale ? ["unknown", "Stale"] : [status, name];
  return html("span", { class: `badge ${shown}` }, symbol(shown), text);
}
