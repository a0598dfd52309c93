// What is wrong, each thing said once: a device that is down, then alarms with the same advice.

import { age, moment } from "./clock.js";
import { html } from "./dom.js";
import { counted, duration } from "./format.js";
import { folded, joined, link } from "./parts.js";
import { GRAVEST_FIRST, symbol } from "./status.js";
import { words } from "./words.js";

const OWNERS_NAMED = 4;
const ENTRIES_SHOWN = 5;

const rank = (status) => GRAVEST_FIRST.indexOf(status);

/** A meter's status is that of its gravest alarm, which may be another than this one. */
const statusOf = ({ owner, alarm }) =>
  (owner.alarms.length > 1 && owner.tags.status !== "ok" && alarm.raised_as) || owner.tags.status;

/** `owners` are [kind, meter or network]. */
export function alarmList(owners, devices) {
  const cases = owners.flatMap(([kind, owner]) =>
    owner.alarms.map((alarm) => ({ kind, owner, alarm })),
  );
  const down = devices.filter((device) => device.up === false);
  const isSaid = ({ alarm }) =>
    alarm.devices.length > 0 && alarm.devices.every((name) => down.some((d) => d.name === name));
  const outages = down.map((device) =>
    outageEntry(
      device,
      cases.filter((each) => isSaid(each) && each.alarm.devices.includes(device.name)),
    ),
  );
  const alike = new Map();
  for (const each of cases.filter((each) => !isSaid(each))) {
    const key = JSON.stringify([each.alarm.name, each.alarm.advice]);
    alike.set(key, [...(alike.get(key) ?? []), each]);
  }
  const gravest = (group) => Math.min(...group.map((each) => rank(statusOf(each))));
  const groups = [...alike.values()].sort((a, b) => gravest(a) - gravest(b));
  const entries = [
    ...outages,
    ...groups.map((all) => alarmEntry(all, GRAVEST_FIRST[gravest(all)])),
  ];
  const list = (items) => items.length > 0 && html("ul", {}, items);
  const body = folded(entries, ENTRIES_SHOWN, list);
  return html("div", { id: "alarms", role: "region", "aria-label": "Active alarms" }, body);
}

function named(cases) {
  const places = [...new Map(cases.map((each) => [each.owner.name, each])).values()];
  const more = places.length - OWNERS_NAMED;
  const links = places.slice(0, OWNERS_NAMED).map(({ kind, owner }) => link(kind, owner.name));
  return [joined(links), more > 0 && ` and ${more} more`];
}

function since(cases) {
  const alarms = cases.map(({ alarm }) => alarm).filter((alarm) => alarm.since);
  if (!alarms.length) return null;
  const first = alarms.reduce((a, b) => (Date.parse(b.since) < Date.parse(a.since) ? b : a));
  const length = duration(Math.round(age(first.since)));
  const rest = first.or_earlier ? " or earlier" : ` (${length})`;
  return html("span", { class: "since" }, `since ${moment(first.since)}${rest}`);
}

const entry = (status, title, when, text) =>
  html(
    "li",
    { class: status },
    symbol(status),
    html("div", {}, html("header", {}, html("strong", {}, title), when), html("p", {}, text)),
  );

function outageEntry({ name, address, problem }, cases) {
  const isBlind = ({ kind, owner }) => kind === "meter" && owner.tags.flow === null;
  const [blind, others] = [cases.filter(isBlind), cases.filter((each) => !isBlind(each))];
  const count = new Set(blind.map(({ owner }) => owner.name)).size;
  return entry(blind.length ? "failure" : "maintenance", `Device ${name} is down`, since(cases), [
    `${address}: ${problem.replace(/\.$/, "")}. `,
    count > 0 && [
      count > 1 ? `${counted(count, "meter")} have no flow figure: ` : "No flow figure: ",
      named(blind),
      ". ",
    ],
    others.length > 0 && ["Going on without its readings: ", named(others), ". "],
    "Check the device and its link.",
  ]);
}

function alarmEntry(cases, status) {
  const { name, advice } = cases[0].alarm;
  // An alarm outlasts its cause by its off-delay, when the status is already good again.
  const [shown, ending] = status === "ok" ? ["unknown", " (clearing)"] : [status, ""];
  return entry(shown, [named(cases), `: ${words(name)}${ending}`], since(cases), advice);
}
