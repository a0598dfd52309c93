// The service's codes and keys, as an engineer says them.

const SAID = {
  dp_recovered: "Recovered DP",
  dp_loss: "Loss DP",
  dp_low_range: "DP, low range",
  dp_recovered_low_range: "Recovered DP, low range",
  dp_loss_low_range: "Loss DP, low range",
  flow_computer: "Flow computer's figure",
  shut_in: "Shut-in signal",
  maintenance: "Maintenance switch",
  liquid_to_gas: "Liquid to gas, by mass",
  input_lost: "Reading lost",
  saturated: "Reading over range",
  frozen: "Reading frozen",
  out_of_range: "Reading out of range",
  spiking: "Reading spikes",
  meter_body_fault: "Fault of the primary element",
  blocked_line: "Blocked impulse line",
  undetermined_fault: "DPs disagree, cause unknown",
  flow_while_shut_in: "Flow while shut in",
  under_maintenance: "Being worked on",
  store_fault: "Totals cannot be stored",
  member_fault: "A meter of this group has an alarm",
  unchecked: "Not cross-checked",
  healthy: "Checks agree",
  dp_transmitter: "DP transmitter at fault",
  dp_recovered_transmitter: "Recovered DP transmitter at fault",
  dp_loss_transmitter: "Loss DP transmitter at fault",
  undetermined: "Cause unknown",
  redundant: "Cross-checked",
  nonredundant: "Nothing checks it",
  observable: "Found by balance",
  unobservable: "Cannot be found",
  series: "Series",
  parallel: "Parallel sum",
  start: "Service started",
  stop: "Service stopped",
  configuration: "Station file",
  store: "Records",
};

export function words(code) {
  if (Object.hasOwn(SAID, code)) return SAID[code];
  const [, key, part] = code.match(/^(\w+) (noise|zero)$/) ?? [];
  if (key) return `${words(key)}: ${part}`;
  const text = code
    .replace("composition.", "")
    .replaceAll("_", " ")
    .replace(/\bdp\b/, "DP");
  return text[0].toUpperCase() + text.slice(1);
}

const ENDINGS = { alarm_raised: "raised", alarm_cleared: "cleared", alarm_withdrawn: "withdrawn" };
const RESETS = {
  request: "Reset asked for",
  baseline: "Baseline reset",
  filter: "Baseline started afresh",
  totals: "Totals accepted",
  refused: "Reset refused",
};

export function eventName({ kind, name }) {
  if (kind in ENDINGS) return `${words(name)}: ${ENDINGS[kind]}`;
  return (kind === "reset" && RESETS[name]) || words(kind);
}
