// One network: its balance over the window, and who is suspected of breaking it.

import { alarmList } from "./alarms.js";
import { html, svg } from "./dom.js";
import { flowsheetCard } from "./flowsheet.js";
import { UNKNOWN, counted, duration, figure, fixed, signed, spread } from "./format.js";
import { hasDiagnosis } from "./meters.js";
import { card, deviceCard, eventCard, heading, inputCard, link } from "./parts.js";
import { note, reading, table, tile, tiles } from "./parts.js";
import { badge } from "./status.js";
import { balanceTrendCard } from "./trend.js";
import { words } from "./words.js";

const GAUGE_REACH = 2.5; // in limits
const MOST_NAMED = 6;

export function networkView(page, network) {
  const { tags, streams, window } = network;
  const filling = `Figures come once it has filled, ${duration(window)} after a start.`;
  return [
    heading(
      page,
      network,
      `Network of ${counted(streams.length, "stream")}`,
      hasDiagnosis(page, tags),
    ),
    alarmList([["network", network]], network.devices),
    tiles(
      tile(
        "global-test",
        "Imbalance test",
        reading(fixed(tags.global_test, 2)),
        tags.global_test_limit !== null && `chi-square; limit ${fixed(tags.global_test_limit, 2)}`,
      ),
      tile(
        "suspects",
        "Suspects",
        reading(fixed(tags.suspect_count, 0)),
        suspectsOf(tags, network),
      ),
      tile("freedom", "Balances tested", reading(fixed(tags.degrees_of_freedom, 0)), null),
      tile(
        "window",
        "Window",
        reading(...duration(window).split(" ")),
        tags.status === "unknown" ? filling : "Flows here are means over it.",
      ),
    ),
    flowsheetCard(page, network),
    balanceTrendCard(page, network),
    nodeCard(page, network),
    streamCard(page, network),
    html("div", { class: "halves" }, inputCard(page, network), deviceCard(page, network.devices)),
    eventCard(page),
  ];
}

/** The balances cannot tell apart the meters of one group, so they are joined by "or". */
export function suspectsOf(tags, { suspects, leaks }) {
  if (tags.suspect_count === null) return reading(UNKNOWN);
  const anyOf = (names) =>
    [
      ...names.slice(0, MOST_NAMED),
      names.length > MOST_NAMED && counted(names.length - MOST_NAMED, "other"),
    ]
      .filter(Boolean)
      .join(" or ");
  const findings = [
    suspects.map(anyOf).join("; and "),
    leaks.length && `a leak at ${anyOf(leaks)}`,
  ];
  return html("span", { class: "finding" }, findings.filter(Boolean).join(", or ") || "none");
}

/** A test over its limit, against a box from -1 to +1. */
function gauge(share) {
  if (share === null) return html("span", { class: "missing" }, "not tested");
  const at = (value) =>
    `${50 + (45 * Math.min(Math.max(value, -GAUGE_REACH), GAUGE_REACH)) / GAUGE_REACH}%`;
  const picture = svg(
    "svg",
    { class: Math.abs(share) > 1 ? "gauge outside" : "gauge", "aria-hidden": "true" },
    svg("line", { x1: "0", x2: "100%", y1: 8, y2: 8 }),
    svg("rect", { x: at(-1), width: `${90 / GAUGE_REACH}%`, y: 1.5, height: 13 }),
    svg("circle", { cx: at(share), cy: 8, r: 5 }),
  );
  return [picture, reading(signed(share, 2))];
}

function nodeCard(page, { nodes, units }) {
  const rows = nodes.map(({ name, tags: { imbalance, imbalance_limit: limit, leak } }) => [
    name,
    reading(figure(imbalance, 3), units.imbalance),
    reading(limit === null ? UNKNOWN : `± ${figure(limit, 3)}`, units.imbalance_limit),
    gauge(imbalance !== null && limit ? imbalance / limit : null),
    (leak === 1 || Math.abs(imbalance) > (limit ?? Infinity)) &&
      badge(page, "out_of_spec", leak === 1 ? "Possible leak" : "Out of balance"),
  ]);
  const columns = [
    ["Node", "name whole"],
    ["Measured in less out", "number"],
    ["Limit", "number"],
    ["Imbalance ÷ its limit", "test"],
    ["Finding"],
  ];
  return card("nodes", "Balance", null, table(columns, rows, "stacked"));
}

function streamCard(page, { streams, units }) {
  const suspectsFirst = [...streams].sort(
    (a, b) => (b.tags.suspect === 1) - (a.tags.suspect === 1),
  );
  const rows = suspectsFirst.map(({ name, from, to, meter, tags, class: kind }) => [
    [html("b", {}, name), note(`${from ?? "outside"} → ${to ?? "outside"}`)],
    [
      kind?.endsWith("observable")
        ? html("span", { class: "missing" }, "unmeasured")
        : reading(figure(tags.flow_measured), units.flow_measured),
      note(meter && ["by ", link("meter", meter)]),
    ],
    [
      html("b", {}, reading(figure(tags.flow), units.flow)),
      note(reading(spread(tags.flow_uncertainty))),
    ],
    gauge(tags.measurement_test),
    tags.suspect === 1 ? badge(page, "out_of_spec", "Suspect") : note(kind && words(kind)),
  ]);
  const columns = [
    ["Stream", "name whole"],
    ["Measured", "number"],
    ["Reconciled", "number"],
    ["Meter test ÷ its limit", "test"],
    ["Finding"],
  ];
  return card(
    "streams",
    "Streams",
    note("a meter that reads high tests positive"),
    table(columns, rows, "stacked"),
  );
}
