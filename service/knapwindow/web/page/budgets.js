// How much of each budget the digest uses, with its limit to change.

import { byId, fromTemplate, number, setText } from "./dom.js";

const USUAL = { items: 10, words: 100, chars: 600, tokens: 150, seconds: 30 };

export function showBudgets(budgets, options) {
  const setLimit = (name, limit) => options.set("budget", `${name}:${limit}`);
  const rows = new Map([...byId("budgets").children].map((row) => [row.dataset.name, row]));
  for (const [name, { limit, used }] of Object.entries(budgets)) {
    const row = rows.get(name) ?? newRow(name);
    const input = row.querySelector("input");
    rows.delete(name);
    setText(row.querySelector(".used"), `${number(used)} of`);
    Object.assign(row.querySelector("meter"), { max: limit, value: used });
    if (input !== document.activeElement) input.value = limit;
    input.onchange = () => input.valueAsNumber > 0 && setLimit(name, input.valueAsNumber);
  }
  rows.forEach((row) => row.remove());
  const select = byId("more-budgets");
  const others = ["", ...Object.keys(USUAL).filter((name) => !(name in budgets))];
  if (others.join() !== [...select.options].map((option) => option.value).join()) {
    select.replaceChildren(...others.map((name) => new Option(name || "Add a budget…", name)));
  }
  select.hidden = others.length === 1;
  select.onchange = () => setLimit(select.value, USUAL[select.value]);
}

function newRow(name) {
  const row = fromTemplate("budget");
  row.dataset.name = name;
  setText(row.querySelector(".name"), name);
  row.querySelector("meter").ariaLabel = `${name} used`;
  row.querySelector("input").ariaLabel = `${name} limit`;
  return byId("budgets").appendChild(row);
}
