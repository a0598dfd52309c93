// The whole station.

import { alarmList } from "./alarms.js";
import { html } from "./dom.js";
import { counted, duration, fixed } from "./format.js";
import { incidentCard } from "./incidents.js";
import { condition, isAbnormal, meterTable, worstFirst } from "./meters.js";
import { suspectsOf } from "./network.js";
import { card, deviceCard, eventCard, link, note, reading, table, tile, tiles } from "./parts.js";
import { GRAVEST_FIRST, badge, statusName } from "./status.js";

const FILTER_FROM = 10; // meters
const REFUSED = "The edited station file was refused, so the old one still runs. The log says why.";

export function overview(page, station) {
  const owners = [
    ...station.meters.map((meter) => ["meter", meter]),
    ...station.networks.map((network) => ["network", network]),
  ];
  const hasMeters = station.meters.length > 0;
  const [meters, incidents] = hasMeters ? [meterCard(page, station), incidentCard(page)] : [];
  const networks = station.networks.length > 0 && networkCard(page, station.networks);
  const counts = summary(page, station);
  // A long list of meters would bury what follows it.
  const isLong = station.meters.length >= FILTER_FROM;
  const hasIncidents = page.incidents?.incidents?.length > 0;
  return [
    alarmList(owners, station.devices),
    html("p", { id: "refused", hidden: !station.service.reload_failed }, REFUSED),
    isLong
      ? [
          counts,
          networks,
          html("div", { hidden: !hasIncidents }, hasIncidents && incidents),
          meters,
        ]
      : [meters, networks, incidents, counts],
    html("div", { class: "halves" }, deviceCard(page, station.devices), eventCard(page)),
  ];
}

function summary(page, { service, meters, networks, devices }) {
  const owners = meters.length ? meters : networks;
  const count = (status) => owners.filter((owner) => owner.tags.status === status).length;
  const unwell = GRAVEST_FIRST.filter((status) => status !== "ok" && count(status));
  const badges = unwell.map((status) =>
    badge(page, status, `${statusName(status)}: ${count(status)}`),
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

function networkCard(page, networks) {
  const columns = [
    ["Network", "name"],
    ["Status", "state"],
    ["Suspects"],
    ["Imbalance test", "number"],
  ];
  const rows = worstFirst(networks).map(({ name, tags, ...findings }) => [
    link("network", name),
    condition(page, tags),
    suspectsOf(tags, findings),
    [
      reading(fixed(tags.global_test, 2)),
      tags.global_test_limit !== null && note(`limit ${fixed(tags.global_test_limit, 2)}`),
    ],
  ]);
  return card("networks", "Networks", null, table(columns, rows, "stacked"));
}

function meterCard(page, station) {
  const filtered = station.meters.length >= FILTER_FROM;
  const { text, abnormal } = page.filter;
  const wanted = (meter) =>
    meter.name.toLowerCase().includes(text.trim().toLowerCase()) &&
    (!abnormal || isAbnormal(meter));
  const shown = filtered ? station.meters.filter(wanted) : station.meters;
  const body = shown.length ? meterTable(page, station, shown) : note("No meter fits the filter.");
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
