// Asks the service for the view that the address names, draws it, and says when it is stale.

import { extended } from "./box.js";
import { followService, timestamp } from "./clock.js";
import { html, update } from "./dom.js";
import { counted, duration } from "./format.js";
import { meterView } from "./meter.js";
import { networkView } from "./network.js";
import { overview } from "./overview.js";
import { loading, note } from "./parts.js";
import { symbol } from "./status.js";
import { RANGES, toPoints } from "./trend.js";

// In milliseconds.
const POLL = 1000;
const PATIENCE = 5000; // without an answer, before the page is stale
const GIVE_UP = 15000; // on one request
const EVENTS_EVERY = 5000;
const RECORDS_EVERY = 15000; // the days of many meters, and incidents
const STORED_TREND_EVERY = 60000;

const FEW_METERS = 20;
const VIEWS = { station: overview, meter: meterView, network: networkView };
const LIVE_RANGE = 600; // seconds: a longer trend comes from the store, a minute at a time

const filter = { text: "", abnormal: false };
let page; // what is being shown; a new address makes a new one
let service; // from the last answer, on any page
let answered = Date.now();

class Refusal extends Error {}

async function ask(route, parameters) {
  const url = `api/v1/${route}?${new URLSearchParams(parameters)}`;
  const reply = await fetch(url, { signal: AbortSignal.timeout(GIVE_UP) });
  const answer = await reply.json();
  if (reply.status === 404) throw new Refusal(answer.error);
  if (!reply.ok) throw new Error(reply.statusText);
  return answer;
}

/** Calls `step` now and then for as long as `own` is the page. A hidden tab asks for nothing. */
async function repeat(own, step, pause = () => POLL) {
  while (own === page) {
    const began = performance.now();
    let wait = POLL / 4;
    if (!document.hidden) {
      // A failure needs no handling here: the lack of an answer is what makes the page stale.
      wait = await step(own).then(pause, () => POLL);
      if (own === page) draw();
    }
    await new Promise((wake) => setTimeout(wake, Math.max(began + wait - performance.now(), 100)));
  }
}

async function readView(own) {
  const asked = Date.now();
  try {
    own.answer = await ask(own.kind, own.query);
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    Object.assign(own, { answer: null, refusal: error.message });
  }
  answered = asked;
  if (!own.answer) return;
  if (service && service.version !== own.answer.service.version) location.reload();
  service = own.answer.service;
  followService(service);
  if (own.kind === "meter") own.trail = extended(own.trail, own.answer);
}

/** The live trend is extended, so that each second costs a few bytes. */
async function readTrend(own) {
  const last = own.range <= LIVE_RANGE && own.trend?.points.at(-1);
  const behind = last ? Math.ceil(Math.abs(Date.now() - own.trend.asked) / 1000) + 2 : Infinity;
  const [asked, seconds] = [Date.now(), Math.min(behind, own.range)];
  const columns = await ask("trend", { ...own.query, seconds });
  const points = toPoints(columns);
  const { units, interval } = columns;
  const first = points[0]?.time;
  const isAlike = JSON.stringify(units) === JSON.stringify(own.trend?.units);
  const older = seconds < own.range && isAlike ? own.trend.points : [];
  const kept = older.filter(({ time }) => time < first && time >= first - own.range);
  own.trend = { asked, units, interval, points: [...kept, ...points] };
}

async function readEvents(own) {
  own.events = (await ask("events", own.query)).events;
}

/** A step that keeps the answer of the route `key`, or `unknown` once that cannot be renewed. */
const keep =
  (key, unknown, parameters = {}) =>
  async (own) => {
    try {
      own[key] = await ask(key, { ...own.query, ...parameters });
    } catch (error) {
      own[key] = unknown;
      throw error;
    }
  };

/** The layout follows only the streams and the suspects, so it is asked for when they change. */
async function readSheet(own) {
  if (!own.answer) return;
  const { streams, suspects, leaks } = own.answer;
  const key = JSON.stringify([
    streams.map(({ name, from, to }) => [name, from, to]),
    suspects,
    leaks,
  ]);
  if (key !== own.sheet?.key) own.sheet = { key, ...(await ask("flowsheet", own.query)) };
}

function open() {
  const place = new URLSearchParams(location.hash.slice(1));
  const kind = Object.keys(VIEWS).find((name) => place.get(name)) ?? "station";
  const query = kind === "station" ? {} : { name: place.get(kind) };
  const range = (+place.get("range")) in (RANGES[kind] ?? {}) ? +place.get("range") : LIVE_RANGE;
  const same = page?.kind === kind && page.query.name === query.name;
  if (!same) scrollTo(0, 0);
  page = { ...(same && page), kind, query, range, filter, trend: null, marks: null };
  draw();
  repeat(page, readView);
  repeat(page, readEvents, () => EVENTS_EVERY);
  const isLive = range <= LIVE_RANGE;
  if (kind !== "station") {
    repeat(page, readTrend, () => (isLive ? POLL : STORED_TREND_EVERY));
    repeat(page, keep("marks", null, { seconds: range }), () =>
      isLive ? EVENTS_EVERY : STORED_TREND_EVERY,
    );
  }
  if (kind === "network") {
    repeat(page, readSheet);
  } else {
    const own = page;
    const isMany = () => Object.keys(own.days.meters).length > FEW_METERS;
    repeat(own, keep("days", { meters: {} }), () => (isMany() ? RECORDS_EVERY : EVENTS_EVERY));
    repeat(own, keep("incidents", { incidents: null }), () => RECORDS_EVERY);
  }
}

/** Why the page cannot be trusted, if it cannot. */
function staleness() {
  // The wall clock, because it also runs while a tablet sleeps.
  const silence = Math.abs(Date.now() - answered);
  if (silence > PATIENCE) return `The service has not answered for ${duration(silence / 1000)}.`;
  if (service?.status !== "stalled") return null;
  const since = service.scan_age === null ? "yet" : `for ${duration(service.scan_age)}`;
  return `The service answers, but has not scanned ${since}.`;
}

function draw() {
  const reason = staleness();
  page.stale = reason !== null;
  document.body.classList.toggle("stale", page.stale);
  const alarms = service?.active_alarms > 0 && counted(service.active_alarms, "alarm");
  const news = page.stale ? "STALE" : alarms;
  const title = [!document.hidden && news, page.query.name, service?.station, "edge-mlu"];
  document.title = title.filter(Boolean).join(" · ");
  const time = service?.scan_time && `${timestamp(service.scan_time)} ${service.timezone_label}`;
  update(document.getElementById("header"), header(alarms, time));
  update(
    document.getElementById("notice"),
    page.stale && [
      symbol("unknown"),
      html("strong", {}, "STALE"),
      ` ${reason} `,
      time && `Nothing here is live. The last scan seen was at ${time}.`,
    ],
  );
  const waiting = page.refusal
    ? [page.refusal, " ", html("a", { href: "#" }, "See the overview.")]
    : null;
  update(
    document.getElementById("view"),
    page.answer ? VIEWS[page.kind](page, page.answer) : waiting ? note(waiting) : loading(),
  );
  update(
    document.getElementById("footer"),
    `edge-mlu ${service?.version ?? ""} · Read-only · Uncertainties are at 95 %`,
    service && ` · Times are ${service.timezone ?? service.timezone_label}`,
    service && ` · A contract day begins at ${String(service.contract_hour).padStart(2, "0")}:00`,
  );
}

function header(alarms, time) {
  const state = page.stale ? "Stale" : time ? "Live" : "Waiting for the first scan";
  return [
    html(
      "nav",
      {},
      html("a", { href: "#", class: "station" }, service?.station ?? "edge-mlu"),
      page.query.name ? [html("a", { href: "#" }, "Overview"), "›"] : "Overview",
      html("span", {}, page.query.name),
    ),
    html("a", { href: "#", class: "alarm-count", hidden: !alarms || page.stale }, alarms),
    html("span", { id: "freshness", hidden: !page.answer }, html("b", {}, state), " ", time),
  ];
}

addEventListener("hashchange", open);
addEventListener("visibilitychange", draw);
addEventListener("resize", draw);
addEventListener("input", ({ target }) => {
  if (target.id === "filter-text") filter.text = target.value;
  if (target.id === "filter-abnormal") filter.abnormal = target.checked;
  draw();
});
// A request may hang, so going stale cannot wait for one to end.
setInterval(() => staleness() && draw(), POLL / 2);
open();
