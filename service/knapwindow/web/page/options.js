// What the reader asks of a view. The page's address has the API's own options, so it can be shared.
// What was read is personal, and stays in the browser.

import { recall, remember } from "./storage.js";

const REPEATED = ["lang", "source", "mute_source", "interest", "mute", "budget", "seen"];
const KNOWN = ["q", "min_events", "since", "window", "per_source", ...REPEATED];
const MOST_READ = 100;
export const BOOST = 3;

/** Without what others add to a link, such as utm_source, which the API would refuse. */
const known = (search) => [...new URLSearchParams(search)].filter(([name, value]) => value && KNOWN.includes(name));

/** A fragment is how older bookmarks name their view. */
export const viewInAddress = () => new URLSearchParams(location.search).get("view") ?? new URLSearchParams(`view=${location.hash.slice(1)}`).get("view");

export class Options {
  /** With no `search`, or one that asks for nothing, the reader gets their last options back. */
  constructor(view, search, onChange) {
    const stored = recall(`view:${view}`) ?? {};
    const given = known(search);
    const asks = given.length || new URLSearchParams(search).has("view");
    this.pairs = asks ? given : (stored.pairs ?? pairsOfOlderPage(stored));
    Object.assign(this, { view, onChange, read: stored.seen ?? [] });
  }

  get shared() {
    return new URLSearchParams([["view", this.view], ...this.pairs]);
  }

  get query() {
    return new URLSearchParams([...this.shared, ...this.read.map((id) => ["seen", id])]);
  }

  get(name) {
    return this.shared.get(name) ?? "";
  }

  /** Adds a value, or replaces the one that it would contradict. An empty one removes the option. */
  set(name, value) {
    const subject = (text) => (name === "budget" ? text.split(/[:=]/)[0] : REPEATED.includes(name) ? text : "");
    const others = this.pairs.filter((pair) => pair[0] !== name || subject(pair[1]) !== subject(value));
    this.replace(value ? [...others, [name, value]] : others);
  }

  replace(pairs, read = this.read) {
    Object.assign(this, { pairs, read });
    remember(`view:${this.view}`, { pairs, seen: read });
    this.onChange();
  }

  markRead(id) {
    this.replace(this.pairs, [...new Set([...this.read, id])].slice(-MOST_READ));
  }
}

function pairsOfOlderPage({ budget = {}, interest = [], mute = [] }) {
  return [
    ...Object.entries(budget).map(([name, limit]) => ["budget", `${name}:${limit}`]),
    ...interest.map((term) => ["interest", `${term}:${BOOST}`]),
    ...mute.map((term) => ["mute", term]),
  ];
}
