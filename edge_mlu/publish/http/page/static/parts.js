// What the views share: cards, figures, tables, and the lists of devices, inputs and events.

import { moment } from "./clock.js";
import { html } from "./dom.js";
import { UNKNOWN, counted, figure, fixed, prefixed, signed } from "./format.js";
import { badge } from "./status.js";
import { eventName, words } from "./words.js";

const ROWS_SHOWN = 8;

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

export function amount(value, unit, digits, isSigned) {
  const [size, shown] = prefixed(value, unit);
  return reading(figure(value && value / size, digits, isSigned ? signed : fixed), shown);
}

export const tag = ({ tags, units }, field, digits) => amount(tags[field], units[field], digits);

export const loading = () => html("p", { class: "loading", role: "status" }, "Loading…");

/** The first few items, and the rest on request: a box that scrolls would hide that there is more. */
export function folded(items, count, draw) {
  if (items.length <= count + 1) return draw(items);
  const rest = items.slice(count);
  const summary = html("summary", {}, `${rest.length} more`);
  return [draw(items.slice(0, count)), html("details", { class: "more" }, summary, draw(rest))];
}

export const tile = (id, label, value, detail) =>
  html("div", { id }, html("dt", {}, label), html("dd", {}, value), html("dd", {}, detail));

export const tiles = (...items) => html("dl", { class: "tiles" }, items);

/** A column is [heading, class]; a row is its cells. On a phone, a "stacked" row is a block. */
export function table(columns, rows, kind) {
  const cell = (content, index) => {
    const [label, name] = columns[index];
    return html("td", { class: name, "data-label": kind && label }, content);
  };
  const headings = columns.map(([label, name]) => html("th", { class: name }, label));
  const body = rows.map((row) => html("tr", {}, row.map(cell)));
  const head = html("thead", {}, html("tr", {}, headings));
  return html(
    "div",
    { class: "scroll" },
    html("table", { class: kind }, head, html("tbody", {}, body)),
  );
}

function deviceState(page, device) {
  if (device.up === null) return badge(page, "unknown", "Connecting");
  if (!device.up) return badge(page, "failure", "Down");
  if (device.bad_inputs) return badge(page, "maintenance", counted(device.bad_inputs, "bad input"));
  if (device.write_problem) return badge(page, "maintenance", "Write-back fails");
  return badge(page, "ok", "Up");
}

export function deviceCard(page, devices) {
  const columns = [
    ["Device", "name"],
    ["Link", "state"],
    ["Poll time", "number"],
    ["Failed polls", "number"],
  ];
  const isWell = (device) => device.up && !device.bad_inputs && !device.write_problem;
  const rows = [...devices]
    .sort((a, b) => Boolean(isWell(a)) - Boolean(isWell(b)))
    .map((device) => [
      [device.name, note(`${device.protocol}, ${device.address}`)],
      [deviceState(page, device), note(device.problem ?? device.write_problem)],
      device.up ? reading(fixed(1000 * device.poll_duration, 1), "ms") : "",
      reading(fixed(device.failed_polls, 0), `of ${fixed(device.polls, 0)}`),
    ]);
  const body = folded(rows, ROWS_SHOWN, (some) => table(columns, some, "stacked"));
  return rows.length > 0 && card("devices", "Devices", null, body);
}

/** `say` gives an input's name in words; a stream's name is the user's own. */
export function inputCard(page, { inputs, devices }, say = (name) => name) {
  const isWell = ({ value, left_out: isOut }) => value !== null && !isOut;
  const isDown = (name) => devices.some((device) => device.name === name && device.up === false);
  const isComponent = ({ name }) => name.startsWith("composition.");
  const rows = [...inputs]
    .sort((a, b) => isWell(a) - isWell(b) || isComponent(a) - isComponent(b))
    .map(({ name, value, unit, device, problem, left_out: isOut }) => [
      [say(name), !isDown(device) && note(problem)],
      device,
      value === null
        ? badge(page, "failure", "No reading")
        : [
            reading(figure(value), unit),
            isOut && html("div", {}, badge(page, "maintenance", "Left out")),
          ],
    ]);
  const columns = [
    ["Input", "name"],
    ["Device", "name"],
    ["Reading", "number"],
  ];
  const body = folded(rows, ROWS_SHOWN, (some) => table(columns, some));
  return rows.length > 0 && card("inputs", "Live inputs", null, body);
}

export function eventCard({ events, answer }) {
  if (!events) return card("events", "Recent events", null, loading());
  const rows = events.map((event) => [
    moment(event.time),
    [
      html("b", {}, event.owner ?? "Station"),
      ` ${eventName(event)}`,
      event.kind !== "alarm_cleared" && note(event.message),
    ],
  ]);
  const columns = [
    ["Time", "time"],
    ["Event", "name"],
  ];
  const nothing = note(
    answer.service.store_up ? "None is recorded." : "The records cannot be read.",
  );
  const body = rows.length ? folded(rows, 5, (some) => table(columns, some)) : nothing;
  return card("events", "Recent events", null, body);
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

export const heading = (page, owner, kind, withDiagnosis) =>
  html(
    "div",
    { id: "heading" },
    html("h1", {}, owner.name),
    badge(page, owner.tags.status),
    withDiagnosis && html("span", { id: "diagnosis" }, words(owner.tags.diagnosis)),
    html("span", { class: "kind" }, kind),
  );
