// The search box, the filters, and a chip to undo each option.

import { byId, element } from "./dom.js";
import { BOOST } from "./options.js";

const LABELS = {
  q: (text) => `“${text}”`,
  lang: (code) => `in ${languageName(code)}`,
  source: (name) => `from ${name}`,
  mute_source: (name) => `not from ${name}`,
  min_events: (count) => `${count}+ posts`,
  since: (time) => (/^[\d.]+[a-z]+$/.test(time) ? `began in the last ${time}` : `began after ${time}`),
  window: (length) => `last ${length}`,
  per_source: (count) => `${count} a source`,
  interest: (term) => `more ${term.replace(/:[\d.]+$/, "")}`,
  mute: (term) => `no ${term}`,
  budget: (limit) => limit.replace(/^(.*)[:=](.*)$/, "$2 $1"),
  seen: (id) => `without ${id}`,
};

function languageName(code) {
  try {
    return new Intl.DisplayNames("en", { type: "language" }).of(code);
  } catch {
    return code;
  }
}

export function showFilters(options) {
  for (const form of document.querySelectorAll("form[data-option]")) {
    const name = form.dataset.option;
    const field = form.elements[0];
    const value = "adds" in form.dataset ? "" : options.get(name);
    if (field.options && ![...field.options].some((option) => option.value === value)) field.add(new Option(value));
    field.value = value;
    const apply = () => {
      const text = field.value.trim();
      if (text !== value) options.set(name, name === "interest" ? `${text}:${BOOST}` : text);
    };
    form.onsubmit = (event) => (event.preventDefault(), apply());
    // A choice counts at once, and so does emptying the search box.
    field.oninput = () => (field.options || !field.value) && apply();
  }
  showChips(options);
}

function showChips(options) {
  const { pairs, read } = options;
  const chip = (text, onclick) => element("button", text, { type: "button", className: "chip", ariaLabel: `Undo: ${text}`, onclick });
  const chips = pairs.map((pair) => chip(LABELS[pair[0]](pair[1]), () => options.replace(pairs.filter((other) => other !== pair))));
  if (read.length) chips.push(chip(`${read.length} read`, () => options.replace(pairs, [])));
  if (pairs.length > 1) chips.push(element("button", "Clear all", { type: "button", className: "quiet", onclick: () => options.replace([]) }));
  const hadFocus = byId("chips").contains(document.activeElement);
  byId("chips").replaceChildren(...chips);
  if (hadFocus) (chips[0] ?? byId("more-filters")).focus();
}

/** Offers the languages and sources of the digest as the reader types. */
export function suggest(items) {
  for (const field of ["lang", "source"]) {
    const list = byId(`${field}-list`);
    // Changing the list would close it under the reader.
    if (document.activeElement.list === list) continue;
    const values = [...new Set(items.map((item) => item[field]).filter(Boolean))].sort();
    list.replaceChildren(...values.map((value) => new Option(field === "lang" ? languageName(value) : value, value)));
  }
}

byId("more-filters").onclick = ({ target }) => {
  byId("filters").hidden = !byId("filters").hidden;
  target.ariaExpanded = String(!byId("filters").hidden);
};
