// One meter.

import { alarmList } from "./alarms.js";
import { boxCard } from "./box.js";
import { dayName, timestamp } from "./clock.js";
import { html, svg } from "./dom.js";
import { dayAmount, dayCaveats, dayOf, daySpread, difference } from "./figures.js";
import { flowOf, highOrLow, uncertainty } from "./figures.js";
import { duration, figure, fixed, signed } from "./format.js";
import { incidentCard } from "./incidents.js";
import { hasDiagnosis, meterTable } from "./meters.js";
import { amount, card, deviceCard, eventCard, heading, inputCard, joined, link } from "./parts.js";
import { note, reading, table, tag, tagCard, tile, tiles } from "./parts.js";
import { runCard } from "./run.js";
import { flowTrendCard } from "./trend.js";
import { words } from "./words.js";

const LARGEST_PARTS = 7;

export function meterView(page, meter) {
  const members = joined(meter.members.map((name) => link("meter", name)));
  const kind = [words(meter.type), members.length ? [" of ", members] : " meter"];
  const hasBox = "box_1_x" in meter.tags;
  const run = members.length ? false : runCard(meter);
  const states = meter.member_states;
  return [
    heading(page, meter, kind, hasDiagnosis(page, meter.tags)),
    alarmList([["meter", meter]], meter.devices),
    headline(page, meter),
    html("div", { class: run ? "main-and-side" : "halves" }, flowTrendCard(page, meter), run),
    states.length > 0 &&
      card("members", "Its meters", null, meterTable(page, meter, states, { withDays: false })),
    html(
      "div",
      { class: hasBox ? "main-and-side" : "halves" },
      totalCard(page, meter),
      hasBox && boxCard(meter.tags, page.trail),
    ),
    incidentCard(page),
    html(
      "div",
      { class: "thirds" },
      checkCard(meter),
      budgetCard(meter),
      inputCard(page, meter, words),
    ),
    html("div", { class: "halves" }, deviceCard(page, meter.devices), eventCard(page)),
    tagCard(meter),
  ];
}

function headline(page, meter) {
  const { sells, service, flows } = meter;
  const { value, percent, unit } = flowOf(meter, meter, sells);
  const margin = value && percent !== null && amount(Math.abs((value * percent) / 100), unit, 2);
  const total = (which, label) => {
    const day = dayOf(page, service, meter.name, which);
    const from = day && timestamp(day.start);
    const title = [label, from && `, from ${dayName(from)} ${from.slice(11, 16)}`];
    const forward = day && meter.bidirectional && " forward";
    const detail = [daySpread(day, sells), forward, dayCaveats(day)];
    return tile(which, title, dayAmount(page, day, sells), detail);
  };
  return tiles(
    tile("flow", `${flows[sells].label} flow, reconciled`, amount(value, unit), [
      uncertainty(value, percent),
      margin && [" ", html("span", { class: "reading margin" }, "(± ", margin, ")")],
      value < 0 && note("in reverse"),
    ]),
    meter.flow_computer ? computerTile(meter) : traditionalTile(meter),
    total("today", "Today"),
    total("yesterday", "Yesterday"),
  );
}

function computerTile(meter) {
  const { quantity, value, unit } = meter.flow_computer;
  const [error, ours] = [meter.tags.flow_computer_error, flowOf(meter, meter, quantity)];
  return tile("flow_computer", "Flow computer", amount(value, unit), [
    error !== null && reading(`${highOrLow(error)} on average`),
    quantity !== meter.sells && note("Reconciled: ", amount(ours.value, ours.unit)),
  ]);
}

function traditionalTile(meter) {
  const { flow, flow_traditional: mass, flow_traditional_uncertainty: percent } = meter.tags;
  const sold = flowOf(meter, meter, meter.sells);
  // Its uncertainty is known only in mass.
  const isConverted = meter.sells !== "mass" && sold.value && mass !== null;
  return tile(
    "flow_traditional",
    "Traditional flow",
    isConverted ? amount((mass * sold.value) / flow, sold.unit) : tag(meter, "flow_traditional"),
    isConverted ? "from the primary reading alone" : uncertainty(mass, percent),
  );
}

function totalCard(page, meter) {
  const { tags, service, name, flows } = meter;
  const days = ["today", "yesterday"].map((which) => dayOf(page, service, name, which));
  const withSpread = (field, percent, digits) => [
    tag(meter, field, digits),
    percent && note(uncertainty(tags[field], tags[percent])),
  ];
  const present = ({ name: quantity }) => {
    if (quantity in flows) return withSpread(flows[quantity].tag, flows[quantity].uncertainty_tag);
    if (quantity === "mass_traditional") {
      return withSpread("flow_traditional", "flow_traditional_uncertainty");
    }
    const isApart = quantity === "mass_difference" && tags.flow !== 0;
    return isApart && reading(signed(difference(tags), 2), "%");
  };
  const isGiven = (row) =>
    !row.optional ||
    meter.gives.includes(row.name) ||
    (row.name === "mass_reverse" ? meter.bidirectional : tags[row.tag] !== null);
  const labels = {
    mass: "Mass",
    mass_traditional: "Mass, traditional",
    mass_reverse: "Mass in reverse",
  };
  const place = (row) =>
    row.name === meter.sells ? 0 : row.name === "mass" || !(row.name in flows) ? 2 : 1;
  const rows = meter.totals
    .filter(isGiven)
    .sort((a, b) => place(a) - place(b))
    .map((row) => {
      const [digits, sign] = row.uncertainty_tag ? [5, false] : [3, true];
      const cell = (value, unit) => amount(value, unit, digits, sign);
      return [
        labels[row.name] ?? row.label,
        present(row),
        ...days.map((day) => [
          day ? cell(day[row.name], page.days.units[row.name]) : dayAmount(page, day),
          note(daySpread(day, row.name)),
        ]),
        sign ? cell(tags[row.tag], meter.units[row.tag]) : withSpread(row.tag, row.uncertainty_tag),
      ];
    });
  const missing = days.map((day) => day && reading(duration(day.missing)));
  rows.push(["Time missing", null, ...missing, reading(duration(tags.gap_time))]);
  const headings = ["Now", "Today", "Yesterday", "Running total"];
  const columns = [["Quantity", "name whole"], ...headings.map((text) => [text, "number"])];
  const aside = meter.bidirectional && note("flow has a sign; totals are forward unless said");
  return card("totals", "Flows and totals", aside, table(columns, rows, "stacked"));
}

function checkCard(meter) {
  const { tags, units, flow_computer: computer } = meter;
  const reads = (name) => meter.inputs.some((input) => input.name === name);
  const money = (field) => reading(fixed(tags[field], 0), units[field]);
  const off = (field) => reading(highOrLow(tags[field]));
  const rows = [
    computer && [
      [
        "Flow computer",
        note(`against the same calculation here; limit ${figure(computer.tolerance, 2)} %`),
      ],
      off("flow_computer_deviation"),
    ],
    meter.gives.includes("energy") &&
      meter.gives.includes("standard_volume") && [
        "Gross heating value",
        tag(meter, "heating_value"),
      ],
    (tags.density !== null || "box_1_x" in tags) && ["Density in the line", tag(meter, "density")],
    meter.wet_gas && [
      ["Liquid loading", note("Lockhart–Martinelli X; the flow is the gas alone")],
      tag(meter, "liquid_loading", 3),
    ],
    (reads("speed_of_sound") || (tags.speed_of_sound_deviation ?? null) !== null) && [
      ["Speed of sound", note("measured against computed")],
      off("speed_of_sound_deviation"),
    ],
    (tags.blind_spot ?? null) !== null && [
      ["Blind spot", note("the largest error that could pass the box")],
      tag(meter, "blind_spot", 2),
    ],
    units.money_at_risk && ["Worth of the uncertainty", money("money_at_risk")],
    units.money_at_risk && ["The same, traditional", money("money_at_risk_traditional")],
    ["Time with flow", reading(duration(tags.flow_time))],
  ];
  const columns = [["Figure"], ["Value", "number"]];
  return card("checks", "Fluid and checks", null, table(columns, rows.filter(Boolean)));
}

function budgetCard({ budget, tags, members }) {
  const whole = tags.flow_snapshot_uncertainty;
  const all = Object.entries(budget).sort((a, b) => b[1] - a[1]);
  if (!all.length || whole === null) {
    return card("budget", "Uncertainty budget", null, note("There is none without a flow."));
  }
  const parts = all.slice(0, LARGEST_PARTS);
  // The rest is taken from the published figure, so it also holds any allowance for a fault.
  const rest = Math.sqrt(whole ** 2 - Math.hypot(...parts.map(([, part]) => part)) ** 2);
  if (rest > 0.02 * whole) parts.push(["all else", rest]);
  // A group's sources begin with a member's name, which stays as its user wrote it.
  const say = (label) => {
    const member = members.find((name) => label.startsWith(`${name} `));
    return member ? `${member}: ${words(label.slice(member.length + 1))}` : words(label);
  };
  const largest = Math.max(...parts.map(([, part]) => part));
  const bar = (part) =>
    svg("svg", {}, svg("rect", { width: `${(100 * part) / largest}%`, height: "100%" }));
  const rows = parts.map(([label, part]) => [say(label), bar(part), reading(fixed(part, 3), "%")]);
  rows.push([
    html("b", {}, "Root sum of squares"),
    "",
    html("b", {}, reading(fixed(whole, 3), "%")),
  ]);
  const columns = [["Source"], ["", "bar"], ["Of mass flow", "number"]];
  return card("budget", "Uncertainty budget", note("this scan alone"), table(columns, rows));
}
