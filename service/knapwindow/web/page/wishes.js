// What the reader has asked of one view, and the controls that change it. It is kept in the browser.

import { byId, element, fromTemplate, number, setText } from "./dom.js";

const BOOST = 3;
const MOST_SEEN = 100;
const USUAL_BUDGETS = { items: 10, words: 100, chars: 600, seconds: 30 };

export class Wishes {
  constructor(view, onChange) {
    this.view = view;
    this.onChange = onChange;
    this.asked = { budget: {}, interest: [], mute: [], seen: [], ...JSON.parse(localStorage.getItem(`view:${view}`)) };
    byId("budgets").replaceChildren();
    for (const kind of ["interest", "mute"]) {
      byId(kind).onsubmit = (event) => {
        event.preventDefault();
        const term = event.target.elements.term.value.trim();
        event.target.reset();
        if (term) this.add(kind, term);
      };
    }
    byId("more-budgets").onchange = ({ target }) => this.setBudget(target.value, USUAL_BUDGETS[target.value]);
    this.showChips();
  }

  get query() {
    const { budget, interest, mute, seen } = this.asked;
    return new URLSearchParams([
      ["view", this.view],
      ...Object.entries(budget).map(([name, limit]) => ["budget", `${name}:${limit}`]),
      ...interest.map((term) => ["interest", `${term}:${BOOST}`]),
      ...mute.map((term) => ["mute", term]),
      ...seen.map((id) => ["seen", id]),
    ]);
  }

  add(kind, value) {
    this.change({ [kind]: [...new Set([...this.asked[kind], value])].slice(-MOST_SEEN) });
  }

  setBudget(name, limit) {
    this.change({ budget: { ...this.asked.budget, [name]: limit } });
  }

  change(part) {
    Object.assign(this.asked, part);
    localStorage.setItem(`view:${this.view}`, JSON.stringify(this.asked));
    this.showChips();
    this.onChange();
  }

  showChips() {
    const { budget, interest, mute, seen } = this.asked;
    const chip = (text, undo) => element("button", `${text} ✕`, { type: "button", ariaLabel: `Undo: ${text}`, onclick: () => this.change(undo) });
    const without = (terms, term) => terms.filter((other) => other !== term);
    const chips = [
      ...interest.map((term) => chip(`more ${term}`, { interest: without(interest, term) })),
      ...mute.map((term) => chip(`no ${term}`, { mute: without(mute, term) })),
    ];
    if (seen.length) chips.push(chip(`${seen.length} read`, { seen: [] }));
    if (Object.keys(budget).length) chips.push(chip("own budgets", { budget: {} }));
    const hadFocus = byId("wishes").contains(document.activeElement);
    byId("wishes").replaceChildren(...chips);
    if (hadFocus) (chips[0] ?? byId("mute").elements.term).focus();
  }

  showBudgets(budgets) {
    const rows = new Map([...byId("budgets").children].map((row) => [row.dataset.name, row]));
    for (const [name, { limit, used }] of Object.entries(budgets)) {
      const row = rows.get(name) ?? this.newBudget(name);
      rows.delete(name);
      setText(row.querySelector(".used"), `${number(used)} of`);
      Object.assign(row.querySelector("meter"), { max: limit, value: used });
      if (!row.contains(document.activeElement)) row.querySelector("input").value = limit;
    }
    rows.forEach((row) => row.remove());
    const select = byId("more-budgets");
    const others = ["", ...Object.keys(USUAL_BUDGETS).filter((name) => !(name in budgets))];
    if (others.join() !== [...select.options].map((option) => option.value).join()) {
      select.replaceChildren(...others.map((name) => new Option(name || "Add a budget…", name)));
    }
    select.hidden = others.length === 1;
  }

  newBudget(name) {
    const row = fromTemplate("budget");
    row.dataset.name = name;
    setText(row.querySelector(".name"), name);
    row.querySelector("meter").ariaLabel = `${name} used`;
    const input = row.querySelector("input");
    input.ariaLabel = `${name} limit`;
    input.onchange = () => input.valueAsNumber > 0 && this.setBudget(name, input.valueAsNumber);
    return byId("budgets").appendChild(row);
  }
}
