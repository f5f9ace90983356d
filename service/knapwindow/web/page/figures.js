// The drawn parts: a story's sparkline, and the checkpoints, each at its start and as tall as its value.

import { byId, number, setText } from "./dom.js";

const [WIDTH, HEIGHT, EDGE] = [280, 64, 5];

function shape(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

export function showStatus({ events_per_second: rate, lag, checkpoints, notice, window_events: events, retained_events: retained }) {
  for (const [id, value] of Object.entries({ rate, lag, events, retained })) setText(byId(id), number(value));
  setText(byId("notice"), notice ?? "");
  byId("notice").hidden = !notice;
  const top = Math.max(...checkpoints.map(({ value }) => value)) || 1;
  const marks = checkpoints.map(({ age, value }) => {
    const x = EDGE + (WIDTH - 2 * EDGE) * (1 - Math.min(Math.max(age, 0), 1));
    const y = HEIGHT - ((HEIGHT - EDGE) * value) / top;
    const stem = shape("line", { x1: x, x2: x, y1: HEIGHT, y2: y });
    return shape("g", { class: age >= 1 ? "expired" : "" }, stem, shape("circle", { cx: x, cy: y, r: 2.5 }));
  });
  byId("checkpoints").replaceChildren(...marks);
  byId("checkpoints").ariaLabel = `${checkpoints.length} checkpoints along the window`;
}

export function showSparkline(svg, counts) {
  const { width, height } = svg.viewBox.baseVal;
  const [step, top] = [width / counts.length, Math.max(...counts, 1)];
  const bars = counts.map((count, at) => {
    const tall = count ? Math.max((height * count) / top, 2) : 1;
    return shape("rect", { x: at * step, y: height - tall, width: step - 1.5, height: tall, rx: 1, class: count ? "" : "none" });
  });
  svg.replaceChildren(...bars);
  svg.ariaLabel = `Posts over the window, oldest first: ${counts.join(", ")}`;
}
