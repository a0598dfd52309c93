// What the views share: cards, figures, tables, and the lists of alarms, devices and events.

import { html } from "./dom.js";
import { UNKNOWN, counted, figure, fixed, timestamp, words } from "./format.js";
import { GRAVEST_FIRST, badge, symbol } from "./status.js";

const OWNERS_NAMED = 8;

export const address = (place) => `#${new URLSearchParams(place)}`;

export const link = (kind, name) => html("a", { href: address({ [kind]: name }) }, name);

export const joined = (nodes, between = ", ") =>
  nodes.map((node, index) => [index > 0 && between, node]);

export const note = (...text) => html("p", { class: "note" }, text);

export const card = (id, title, aside, ...body) =>
  html("section", { id, class: "card" }, html("header", {}, html("h2", {}, title), aside), body);

/** A live number, already formatted, with its unit. */
export function reading(text, unit) {
  if (text === UNKNOWN) return html("span", { class: "missing" }, UNKNOWN);
  return html("span", { class: "reading" }, text, unit && html("small", {}, ` ${unit}`));
}

export const tag = ({ tags, units }, field, digits) =>
  reading(figure(tags[field], digits), units[field]);

export const tile = (id, label, value, detail) =>
  html("div", { id }, html("dt", {}, label), html("dd", {}, value), html("dd", {}, detail));

export const tiles = (...items) => html("dl", { class: "tiles" }, items);

/** A column is [heading, class]; a row is its cells. */
export function table(columns, rows) {
  const cells = (kind, row) =>
    html(
      "tr",
      {},
      row.map((cell, index) => html(kind, { class: columns[index][1] }, cell)),
    );
  const head = html(
    "thead",
    {},
    cells(
      "th",
      columns.map(([heading]) => heading),
    ),
  );
  const body = html(
    "tbody",
    {},
    rows.map((row) => cells("td", row)),
  );
  return html("div", { class: "scroll" }, html("table", {}, head, body));
}

/** `owners` are [kind, meter or network]. Those with the very same trouble share an entry. */
export function alarmList(owners) {
  const entries = new Map();
  for (const [kind, { name, tags, alarms }] of owners.filter(([, owner]) => owner.alarms.length)) {
    const key = JSON.stringify([tags.status, alarms]);
    if (!entries.has(key)) entries.set(key, { status: tags.status, alarms, places: [] });
    entries.get(key).places.push([kind, name]);
  }
  const rank = ({ status }) => GRAVEST_FIRST.indexOf(status);
  const sorted = [...entries.values()].sort((a, b) => rank(a) - rank(b));
  return html("ul", { id: "alarms", "aria-label": "Active alarms" }, sorted.map(alarmEntry));
}

function alarmEntry({ status, alarms, places }) {
  const more = places.length - OWNERS_NAMED;
  const owners = () => [
    joined(places.slice(0, OWNERS_NAMED).map((place) => link(...place))),
    more > 0 && ` and ${more} more`,
  ];
  // An alarm outlasts its cause by its off-delay, when the status is already good again.
  const [shown, ending] = status === "ok" ? ["unknown", " (clearing)"] : [status, ""];
  const lines = alarms.map(({ name, advice }) =>
    html("p", {}, html("strong", {}, owners(), `: ${words(name)}${ending}`), advice),
  );
  return html("li", { class: shown }, symbol(shown), html("div", {}, lines));
}

function deviceState(page, device) {
  if (device.up === null) return badge(page, "unknown", "Connecting");
  if (!device.up) return badge(page, "failure", "Down");
  if (device.bad_inputs) return badge(page, "maintenance", counted(device.bad_inputs, "bad input"));
  if (device.write_problem) return badge(page, "maintenance", "Write-back fails");
  return badge(page, "ok", "Up");
}

export function deviceCard(page, devices) {
  const columns = [["Device"], ["Link"], ["Poll time", "number"], ["Failed polls", "number"]];
  const rows = devices.map((device) => [
    [device.name, note(`${device.protocol}, ${device.address}`)],
    [deviceState(page, device), note(device.problem ?? device.write_problem)],
    device.up ? reading(fixed(1000 * device.poll_duration, 1), "ms") : "",
    reading(fixed(device.failed_polls, 0), `of ${fixed(device.polls, 0)}`),
  ]);
  return rows.length > 0 && card("devices", "Devices", null, table(columns, rows));
}

export function inputCard(page, { inputs }) {
  const rows = inputs.map(({ name, value, unit, device, problem }) => [
    [name, note(problem)],
    device,
    value === null ? badge(page, "failure", "No reading") : reading(figure(value), unit),
  ]);
  const columns = [["Input"], ["Device"], ["Reading", "number"]];
  return rows.length > 0 && card("inputs", "Live inputs", null, table(columns, rows));
}

const EVENT_ENDINGS = { alarm_raised: " raised", alarm_cleared: " cleared", alarm_withdrawn: " withdrawn", reset: " reset" };

export function eventCard({ events }) {
  const rows = (events ?? []).map(({ time, owner, kind, name, message }) => [
    timestamp(time),
    owner ?? "Station",
    [
      kind in EVENT_ENDINGS ? words(name) + EVENT_ENDINGS[kind] : words(kind),
      kind !== "alarm_cleared" && note(message),
    ],
  ]);
  const columns = [["Time (UTC)", "time"], ["Source", "name"], ["Event"]];
  const nothing = note(events ? "None is recorded." : "The records have not been read.");
  return card("events", "Recent events", null, rows.length ? table(columns, rows) : nothing);
}

export function tagCard({ name, tags, units }) {
  const line = ([field, value]) => {
    const whole = Number.isInteger(value);
    const text = typeof value === "string" ? value : whole ? fixed(value, 0) : figure(value, 6);
    return html("div", {}, html("dt", {}, field), html("dd", {}, reading(text, units[field])));
  };
  const summary = html("summary", {}, `Every tag of ${name}`);
  const list = html("dl", {}, Object.entries(tags).map(line));
  return html("details", { id: "tags", class: "card" }, summary, list);
}

export const heading = (page, owner, kind) =>
  html(
    "div",
    { id: "heading" },
    html("h1", {}, owner.name),
    badge(page, owner.tags.status),
    !page.stale && html("span", { id: "diagnosis" }, `Diagnosis: ${words(owner.tags.diagnosis)}`),
    html("span", { class: "kind" }, kind),
  );
