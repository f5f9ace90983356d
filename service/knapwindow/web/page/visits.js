// Which stories are new to the reader. A visit ends when the page is closed or its tab is left.

import { recall, remember } from "./storage.js";

const MOST_KNOWN = 500;

export class Visit {
  constructor(view) {
    this.key = `shown:${view}`;
    this.before = recall(this.key);
  }

  /** On a first visit nothing is, or everything would be. */
  isNew(id) {
    return this.before !== null && !this.before.includes(id);
  }

  shows(ids) {
    if (document.hidden) return;
    const earlier = (recall(this.key) ?? []).filter((id) => !ids.includes(id));
    remember(this.key, [...ids, ...earlier.slice(0, MOST_KNOWN)]);
  }
}
