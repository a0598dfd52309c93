// A network as the service has laid it out, with each stream's reconciled flow.

import { html, svg } from "./dom.js";
import { UNKNOWN, figure } from "./format.js";
import { card, loading, note } from "./parts.js";

const LINE = 14; // pixels, as in the layout
const ARROW = 7;
const SMALLEST = 0.65; // scale, below which it scrolls instead
const [ACROSS, DOWN] = [3.3, 0.6]; // how a sheet is stretched when turned, as its text is not

/** For a narrow screen: the same sheet, flowing downward. */
function turned({ width, height, nodes, routes }) {
  const centre = ({ x, y }) => ({ x: y * ACROSS, y: x * DOWN });
  const point = (_, x, y) => `${(y * ACROSS).toFixed(1)},${(x * DOWN).toFixed(1)}`;
  return {
    width: height * ACROSS,
    height: width * DOWN,
    nodes: nodes.map((box) => {
      const size = { width: Math.max(box.height * ACROSS, box.width), height: box.width * DOWN };
      return { ...box, ...centre(box), ...size };
    }),
    routes: routes.map(({ path, label, ...route }) => ({
      ...route,
      path: path.replace(/(-?[\d.]+),(-?[\d.]+)/g, point),
      // Hard by its line, or it could be taken for its other neighbour's.
      label: { ...label, ...centre({ x: label.x, y: label.y + label.height / 2 }) },
    })),
  };
}

export function flowsheetCard({ sheet: flat }, { streams, nodes, units }) {
  if (!flat) return card("flowsheet", "Flowsheet", null, loading());
  const room = Math.min(document.body.clientWidth, 1440) - (innerWidth <= 700 ? 40 : 64);
  const turns = flat.width * SMALLEST > room && flat.height * ACROSS < flat.width;
  const sheet = turns ? turned(flat) : flat;
  const byName = new Map(streams.map((stream) => [stream.name, stream]));
  const leaks = new Set(nodes.filter(({ tags }) => tags.leak === 1).map(({ name }) => name));
  const route = ({ streams: names, path, label, has_figure: hasFigure }) => {
    const members = names.map((name) => byName.get(name)).filter(Boolean);
    const isSuspect = members.some(({ tags }) => tags.suspect === 1);
    const isUnmeasured = members.every((stream) => stream.class?.endsWith("observable"));
    const flow = members[0]?.tags.flow ?? null;
    const live = hasFigure && (flow === null ? UNKNOWN : `${figure(flow)} ${units.flow}`);
    return svg(
      "g",
      { class: `stream${isSuspect ? " outside" : ""}${isUnmeasured ? " unmeasured" : ""}` },
      isSuspect && svg("path", { class: "halo", d: path }),
      svg("path", { class: "pipe", d: path }),
      svg("path", { class: "arrow", d: arrow(path) }),
      lines(label, live),
    );
  };
  const node = ({ name, ...box }) =>
    svg(
      "g",
      { class: leaks.has(name) ? "node outside" : "node" },
      svg("rect", {
        x: box.x - box.width / 2,
        y: box.y - box.height / 2,
        width: box.width,
        height: box.height,
        rx: 4,
      }),
      lines(box),
    );
  const scale = Math.min(Math.max(room / sheet.width, SMALLEST), 1.3);
  const picture = svg(
    "svg",
    {
      viewBox: `0 0 ${sheet.width} ${sheet.height}`,
      width: Math.floor(sheet.width * scale),
      role: "img",
      "aria-label": "Flowsheet",
    },
    sheet.routes.map(route),
    sheet.nodes.map(node),
  );
  const drawn = sheet.routes.reduce((sum, each) => sum + each.streams.length, 0);
  const remarks = [
    "Reconciled flows. Dashed: unmeasured. Thick and yellow: suspect.",
    drawn < streams.length && ` Only ${drawn} of ${streams.length} streams are drawn.`,
    sheet.width * scale > room + 1 && " Scroll sideways for the rest.",
  ];
  return card(
    "flowsheet",
    "Flowsheet",
    note(remarks),
    html("div", { class: turns ? "sheet turned" : "sheet" }, picture),
  );
}

function lines({ x, y, lines: names }, live) {
  const all = live ? [...names, live] : names;
  return all.map((text, row) => {
    const kind = row >= names.length && (live === UNKNOWN ? "missing" : "reading");
    return svg(
      "text",
      { x, y: y + LINE * (row - (all.length - 1) / 2), dy: "0.35em", class: kind },
      text,
    );
  });
}

function arrow(path) {
  const points = path.split(" ").slice(-2);
  const [[fromX, fromY], [x, y]] = points.map((point) => point.split(",").map(Number));
  const [dx, dy] = [ARROW * Math.sign(x - fromX), ARROW * Math.sign(y - fromY)];
  return `M${x} ${y}l${dy / 2 - dx} ${-dx / 2 - dy}l${-dy} ${dx}z`;
}
