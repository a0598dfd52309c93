// The whole station.

import { html } from "./dom.js";
import { against, counted, duration, figure, fixed, signed, spread, words } from "./format.js";
import { suspectsOf } from "./network.js";
import { alarmList, card, deviceCard, eventCard, link, note, reading } from "./parts.js";
import { table, tile, tiles } from "./parts.js";
import { GRAVEST_FIRST, badge, statusName } from "./status.js";

const FILTER_FROM = 10; // meters
const REFUSED = "The edited station file was refused, so the old one still runs. The log says why.";

const isAbnormal = (owner) => owner.tags.status !== "ok" || owner.alarms.length > 0;

export function overview(page, station) {
  const owners = [
    ...station.meters.map((meter) => ["meter", meter]),
    ...station.networks.map((network) => ["network", network]),
  ];
  return [
    summary(page, station),
    html("p", { id: "refused", hidden: !station.service.reload_failed }, REFUSED),
    alarmList(owners),
    station.networks.length > 0 && networkCard(page, station.networks),
    station.meters.length > 0 && meterCard(page, station),
    html("div", { class: "halves" }, deviceCard(page, station.devices), eventCard(page)),
  ];
}

function summary(page, { service, meters, networks, devices }) {
  const owners = meters.length ? meters : networks;
  const count = (status) => owners.filter((owner) => owner.tags.status === status).length;
  const unwell = GRAVEST_FIRST.filter((status) => status !== "ok" && count(status));
  const badges = unwell.map((status) =>
    badge(page, status, `${count(status)} ${statusName(status).toLowerCase()}`),
  );
  const down = devices.filter((device) => device.up === false).length;
  const up = devices.filter((device) => device.up).length;
  const alarmed = Object.entries({ meter: meters, network: networks })
    .map(([kind, all]) => [all.filter((owner) => owner.alarms.length).length, kind])
    .filter(([number]) => number > 0);
  return tiles(
    tile(
      "meters-ok",
      meters.length ? "Meters OK" : "Networks OK",
      reading(`${count("ok")}`, `of ${owners.length}`),
      page.stale ? badge(page, "unknown") : badges,
    ),
    tile(
      "alarm-count",
      "Active alarms",
      reading(fixed(service.active_alarms, 0)),
      alarmed.length > 0 && `on ${alarmed.map((pair) => counted(...pair)).join(" and ")}`,
    ),
    tile(
      "devices-up",
      "Devices answering",
      reading(`${up}`, `of ${devices.length}`),
      down > 0 && badge(page, "failure", `${down} down`),
    ),
    tile(
      "scan",
      "Scan time",
      reading(fixed(service.scan_duration && 1000 * service.scan_duration, 1), "ms"),
      `every ${duration(service.scan_interval)}, ${fixed(service.scan_overruns, 0)} skipped`,
    ),
  );
}

const condition = (page, tags) => [
  badge(page, tags.status),
  note(!page.stale && words(tags.diagnosis)),
];

function networkCard(page, networks) {
  const columns = [
    ["Network", "name"],
    ["Status and diagnosis"],
    ["Suspects"],
    ["Global test", "number"],
  ];
  const rows = networks.map(({ name, tags, ...findings }) => [
    link("network", name),
    condition(page, tags),
    suspectsOf(tags, findings),
    [
      reading(fixed(tags.global_test, 2)),
      tags.global_test_limit !== null && note(`limit ${fixed(tags.global_test_limit, 2)}`),
    ],
  ]);
  return card("networks", "Networks", null, table(columns, rows));
}

function meterCard(page, { meters, units }) {
  const filtered = meters.length >= FILTER_FROM;
  const { text, abnormal } = page.filter;
  const wanted = (meter) =>
    meter.name.toLowerCase().includes(text.trim().toLowerCase()) &&
    (!abnormal || isAbnormal(meter));
  const shown = filtered ? meters.filter(wanted) : meters;
  const columns = [
    ["Meter", "name"],
    ["Status and diagnosis"],
    ["Reconciled flow", "number"],
    ["Traditional flow", "number"],
    ["Difference", "number wide-only"],
    ["Total", "number wide-only"],
  ];
  const flow = (tags, field) => [
    html("b", {}, reading(figure(tags[field]), units[field])),
    note(reading(spread(tags[`${field}_uncertainty`]))),
  ];
  const rows = shown.map(({ name, type, tags }) => [
    [link("meter", name), note(type)],
    condition(page, tags),
    flow(tags, "flow"),
    flow(tags, "flow_traditional"),
    tags.flow !== 0 && reading(signed(against(tags.flow_traditional, tags.flow), 2), "%"),
    [
      reading(figure(tags.mass_total), units.mass_total),
      tags.gap_time > 0 && note(`${duration(tags.gap_time)} missing`),
    ],
  ]);
  const body = rows.length ? table(columns, rows) : note("No meter fits the filter.");
  return card("meters", "Meters", filtered && filter(page.filter), body);
}

function filter({ text, abnormal }) {
  const search = { id: "filter-text", type: "search", placeholder: "Find a meter", value: text };
  const tick = html("input", { id: "filter-abnormal", type: "checkbox", checked: abnormal });
  return html(
    "div",
    { class: "filter" },
    html("label", {}, tick, "Abnormal only"),
    html("input", { ...search, "aria-label": search.placeholder }),
  );
}
