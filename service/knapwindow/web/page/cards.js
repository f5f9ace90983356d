// A card for each item: the stories by size, and the filler apart. Other objectives' items go by their gain.

import { get } from "./api.js";
import { byId, counted, element, fromTemplate, number, setText } from "./dom.js";
import { showSparkline } from "./figures.js";
import { showPost, showTime } from "./posts.js";

const calm = matchMedia("(prefers-reduced-motion: reduce)");

/** A story keeps its card when another item comes to tell it. */
export const keyOf = (item) => item.story?.id ?? item.id;

export const aStoryIsOpen = () => Boolean(document.querySelector('.more[aria-expanded="true"]'));

export function rank({ objective, items }) {
  if (objective !== "stories") return { leading: items.toSorted((a, b) => b.gain - a.gain), filler: [] };
  const leading = items.filter((item) => item.story).sort((a, b) => b.story.events - a.story.events);
  return { leading, filler: items.filter((item) => !item.story) };
}

/** `reader` has the `options`, the `visit`, and `onToggle`. Arrivals are lit up if the digest changed by itself. */
export function showCards(digest, reader, byItself) {
  const { leading, filler } = rank(digest);
  const focused = document.activeElement;
  const focusedAt = [...document.querySelectorAll(".card")].findIndex((card) => card.contains(focused));
  arrange(byId("cards"), leading, byItself, (card, item) => {
    fill(card, item, reader);
    card.querySelector(".unseen").hidden = !reader.visit.isNew(keyOf(item));
    item.story ? fillStory(card, item, reader) : fillShare(card, item.gain / digest.value, item.gain / leading[0].gain);
  });
  arrange(byId("filler"), filler, false, (card, item) => fill(card, item, reader));
  byId("other").hidden = !filler.length;
  if (focusedAt >= 0 && focused !== document.activeElement) {
    const heir = document.querySelectorAll(".card .read")[focusedAt] ?? byId("cards");
    (focused.isConnected ? focused : heir).focus({ preventScroll: true });
  }
}

function arrange(list, items, byItself, fillCard) {
  const old = new Map([...list.children].map((card) => [card.dataset.key, card]));
  const tops = new Map([...list.children].map((card) => [card, card.offsetTop]));
  const cards = items.map((item) => {
    const card = old.get(keyOf(item)) ?? fromTemplate("card");
    old.delete(keyOf(item));
    Object.assign(card.dataset, { key: keyOf(item), id: item.id });
    fillCard(card, item);
    return card;
  });
  old.forEach((card) => card.remove());
  cards.forEach((card, at) => list.children[at] === card || list.insertBefore(card, list.children[at] ?? null));
  if (!byItself || calm.matches) return;
  for (const card of cards) {
    const moved = tops.get(card) - card.offsetTop;
    if (!tops.has(card)) card.animate({ opacity: [0, 1] }, 700);
    else if (moved) card.animate({ translate: [`0 ${moved}px`, "0 0"] }, { duration: 450, easing: "ease-in-out" });
  }
}

function fill(card, item, { options }) {
  const onOption = (name, value) => options.set(name, value);
  showPost(card, item, onOption);
  const terms = card.querySelector(".terms");
  if ([...terms.children].map((term) => term.textContent).join() !== item.terms.join()) {
    terms.replaceChildren(...item.terms.map((term) => element("button", term, { type: "button", title: `Search for ${term}` })));
  }
  for (const term of terms.children) term.onclick = () => onOption("q", term.textContent);
  card.querySelector(".read").onclick = () => options.markRead(keyOf(item));
}

function fillShare(card, share, ofLargest) {
  card.dataset.kind = "item";
  setText(card.querySelector(".figure b"), `${Math.round(100 * share)}%`);
  card.querySelector(".figure").title = "Its share of the digest's value";
  card.querySelector("meter").value = ofLargest;
}

function fillStory(card, { id, story }, reader) {
  const part = (selector) => card.querySelector(selector);
  card.dataset.kind = "story";
  card.dataset.trend = story.trend;
  setText(part(".figure b"), number(story.events));
  setText(part(".unit"), story.events === 1 ? "post" : "posts");
  setText(part(".trend"), story.trend);
  setText(part(".sources"), story.sources ? counted(story.sources, "source") : "");
  showSparkline(part(".sparkline"), story.timeline);
  part(".began").hidden = !story.first_seen;
  showTime(part(".began time"), story.first_seen);
  part(".more").onclick = () => {
    const opens = part(".posts").hidden;
    part(".posts").hidden = !opens;
    part(".more").ariaExpanded = String(opens);
    if (opens) showOtherPosts(part(".posts"), story.id, id, reader.options);
    reader.onToggle();
  };
}

async function showOtherPosts(list, story, shown, options) {
  const say = (text) => list.replaceChildren(element("li", text, { className: "remark" }));
  say("Loading…");
  try {
    const { item, posts } = await get(`v1/stories/${encodeURIComponent(story)}?${new URLSearchParams({ view: options.view })}`);
    const rows = [item, ...posts].filter(({ id }) => id !== shown).map((post) => {
      const row = fromTemplate("post");
      showPost(row, post, (name, value) => options.set(name, value));
      return row;
    });
    rows.length ? list.replaceChildren(...rows) : say("Its other posts say the same as this one.");
  } catch (error) {
    say(error.status === 404 ? "This story has left the window." : `Its posts could not be loaded: ${error.message}`);
  }
}
