// Throughput, lag, and the checkpoints along the window: each at its start, as tall as its value.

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
