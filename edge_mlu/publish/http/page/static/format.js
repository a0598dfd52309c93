// Figures as people read them. Null is unknown, and never looks like a number.

export const UNKNOWN = "unknown";

const formats = new Map();

export function fixed(value, decimals, signDisplay = "negative") {
  if (value === null) return UNKNOWN;
  const key = `${decimals} ${signDisplay}`;
  if (!formats.has(key)) {
    const digits = { minimumFractionDigits: decimals, maximumFractionDigits: decimals };
    const signs = signDisplay === "negative" ? {} : { signDisplay };
    formats.set(key, new Intl.NumberFormat("en-US", { ...digits, ...signs }));
  }
  const zero = Math.abs(value) < 0.5 * 10 ** -decimals;
  return formats
    .get(key)
    .format(zero ? 0 : value)
    .replace("-", "−");
}

export const signed = (value, decimals) => fixed(value, decimals, "exceptZero");

/** At least `digits` significant digits, with no exponent. */
export function figure(value, digits = 5, format = fixed) {
  const wanted = value ? digits - 1 - Math.floor(Math.log10(Math.abs(value))) : 0;
  return format(value, Math.min(Math.max(wanted, 0), 9));
}

export const spread = (percent) =>
  percent === null ? "" : `± ${fixed(percent, percent < 0.1 ? 3 : percent < 10 ? 2 : 1)} %`;

/** How far `value` is from `reference`, in % of it. */
export const against = (value, reference) =>
  value === null || !reference ? null : (100 * (value - reference)) / Math.abs(reference);

export function duration(seconds) {
  if (seconds === null) return UNKNOWN;
  if (seconds > 0 && seconds < 1) return `${fixed(seconds * 1000, 0)} ms`;
  if (seconds < 120) return `${fixed(seconds, 0)} s`;
  if (seconds < 7200) return `${fixed(seconds / 60, 0)} min`;
  return seconds < 172800 ? `${fixed(seconds / 3600, 1)} h` : `${fixed(seconds / 86400, 1)} d`;
}

export const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;

/** Joules and watts, which a station has by default, run to too many digits. Gives [size, unit]. */
export function prefixed(value, unit) {
  if (!["J", "W", "J/m3"].includes(unit)) return [1, unit];
  const step = Math.min(Math.floor(Math.log10(Math.max(Math.abs(value), 1)) / 3), 5);
  return [1000 ** step, ["", "k", "M", "G", "T", "P"][step] + unit];
}
