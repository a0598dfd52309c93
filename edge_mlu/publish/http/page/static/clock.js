// Times in the station's zone, wherever the browser is. A time is ISO text or seconds since 1970.

const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
const QUARTER = 900; // seconds: clocks change only on a quarter of an hour

let zone = { name: null, rules: null, offset: 0, offsets: new Map() };
let now = null;

export const seconds = (time) => (typeof time === "string" ? Date.parse(time) / 1000 : time);

export function followService({ timezone, utc_offset: offset, scan_time: time }) {
  if (timezone !== zone.name)
    zone = { name: timezone, rules: rulesOf(timezone), offsets: new Map() };
  zone.offset = offset;
  now = time && seconds(time);
}

function rulesOf(timeZone) {
  const keys = ["year", "month", "day", "hour", "minute"].map((key) => [key, "numeric"]);
  const options = { timeZone, hourCycle: "h23", ...Object.fromEntries(keys) };
  try {
    return timeZone && new Intl.DateTimeFormat("en-US", options);
  } catch {
    return null; // the browser does not know the zone, so its present offset serves
  }
}

/** Seconds ahead of UTC. */
export function offsetAt(time) {
  if (!zone.rules) return zone.offset;
  const whole = Math.floor(time / QUARTER) * QUARTER;
  if (!zone.offsets.has(whole)) {
    const parts = zone.rules.formatToParts(1000 * whole).map(({ type, value }) => [type, +value]);
    const { year, month, day, hour, minute } = Object.fromEntries(parts);
    zone.offsets.set(whole, Date.UTC(year, month - 1, day, hour, minute) / 1000 - whole);
  }
  return zone.offsets.get(whole);
}

export function timestamp(time) {
  const local = new Date(1000 * (seconds(time) + offsetAt(seconds(time)))).toISOString();
  return `${local.slice(0, 10)} ${local.slice(11, 19)}`;
}

/** "2027-01-15…" is "15 Jan". */
export const dayName = (date) => `${+date.slice(8, 10)} ${MONTHS[date.slice(5, 7) - 1]}`;

/** As short as it can be said: the date only if it is not today's, and the year likewise. */
export function moment(time) {
  const [text, today] = [timestamp(time), now ? timestamp(now) : ""];
  if (text.slice(0, 10) === today.slice(0, 10)) return text.slice(11);
  const year = text.slice(0, 4) === today.slice(0, 4) ? "" : ` ${text.slice(0, 4)}`;
  return `${dayName(text)}${year} ${text.slice(11, 16)}`;
}

export const age = (time) => now && Math.max(now - seconds(time), 0);
