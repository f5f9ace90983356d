// The digest's items. A card keeps its place while it is chosen; a new one takes the place of one that left.

import { byId, element, fromTemplate, setText } from "./dom.js";

const AGES = [["day", 86400], ["hour", 3600], ["minute", 60], ["second", 1]];
const relative = new Intl.RelativeTimeFormat("en", { style: "narrow" });
const list = byId("cards");

export function showCards(digest, { sorted, onRead }) {
  const chosen = new Set(digest.items.map((item) => item.id));
  const cards = new Map([...list.children].map((card) => [card.dataset.id, card]));
  const leaving = [...list.children].filter((card) => !chosen.has(card.dataset.id));
  const focusLeaves = leaving.some((card) => card.contains(document.activeElement));
  const largest = Math.max(...digest.items.map((item) => item.gain));
  let replacement;
  for (const item of digest.items) {
    let card = cards.get(item.id);
    if (!card) {
      card = newCard(item.id, onRead);
      card.classList.toggle("new", !sorted);
      const old = leaving.shift();
      if (old?.contains(document.activeElement)) replacement = card;
      old ? old.replaceWith(card) : list.append(card);
    }
    fill(card, item, digest.value, largest);
    if (sorted) list.append(card);
  }
  leaving.forEach((card) => card.remove());
  if (focusLeaves) (replacement?.querySelector(".read") ?? list).focus({ preventScroll: true });
  byId("sort").disabled = digest.items.every((item, at) => list.children[at].dataset.id === item.id);
  showAges();
}

export function showAges() {
  for (const time of list.querySelectorAll("time[datetime]")) {
    const moment = new Date(time.dateTime);
    const seconds = Math.max((Date.now() - moment) / 1000, 1);
    const [unit, length] = AGES.find(([, length]) => seconds >= length);
    const old = seconds > 30 * 86400;
    setText(time, old ? moment.toLocaleString([], { dateStyle: "medium", timeStyle: "short" }) : relative.format(-Math.floor(seconds / length), unit));
  }
}

function newCard(id, onRead) {
  const card = fromTemplate("card");
  card.dataset.id = id;
  card.querySelector(".read").onclick = () => onRead(id);
  return card;
}

function fill(card, item, value, largest) {
  const part = (selector) => card.querySelector(selector);
  const headline = item.title || item.text || `Event ${item.id}`;
  const address = webAddress(item.url);
  if (part("h3").textContent !== headline || (part("h3 a")?.href ?? null) !== address) {
    const link = address && element("a", headline, { href: address, target: "_blank", rel: "noopener noreferrer" });
    part("h3").replaceChildren(link || headline);
  }
  setText(part(".text"), item.text.startsWith(headline) ? item.text.slice(headline.length).trim() : item.text);
  setText(part(".source"), item.source ?? "");
  if (item.timestamp) part("time").dateTime = item.timestamp;
  part(".terms").replaceChildren(...item.terms.map((term) => element("span", term)));
  setText(part(".share b"), `${Math.round((100 * item.gain) / value)}%`);
  part(".share").title = "Its share of the digest's value";
  part("meter").value = item.gain / largest;
}

function webAddress(text) {
  try {
    const url = new URL(text);
    return ["http:", "https:"].includes(url.protocol) ? url.href : null;
  } catch {
    return null;
  }
}
