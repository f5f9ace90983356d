// One post: its words, its links, its source and its age.

import { element, setText } from "./dom.js";

const AGES = [["day", 86400], ["hour", 3600], ["minute", 60], ["second", 1]];
const ADDRESS = /(https?:\/\/[^\s<>"“”«»。，、]*[^\s<>"“”«»。，、.,;:!?'’)\]…])/i;
const LINK_LENGTH = 32;
const relative = new Intl.RelativeTimeFormat("en", { style: "narrow" });

/** Fills the `.headline`, `.text`, `.source` and `.posted` of a node. */
export function showPost(node, post, onOption) {
  const part = (selector) => node.querySelector(selector);
  const headline = post.title || post.text || `Event ${post.id}`;
  const rest = post.text.startsWith(headline) ? post.text.slice(headline.length).trim() : post.text;
  const words = JSON.stringify([headline, rest, post.url]);
  // Writing the same words again would undo a selection.
  if (node.words !== words) {
    node.words = words;
    part(".headline").replaceChildren(...linked(headline, webAddress(post.url)));
    part(".text").replaceChildren(...linked(rest, null));
    part(".headline").lang = part(".text").lang = post.lang ?? "";
  }
  setText(part(".source"), post.source ?? "");
  part(".source").title = `Only posts from ${post.source}`;
  part(".source").onclick = () => onOption("source", post.source);
  showTime(part(".posted"), post.timestamp);
}

export function showTime(time, moment) {
  time.hidden = !moment;
  if (!moment) return;
  time.dateTime = moment;
  time.title = new Date(moment).toLocaleString();
  showAge(time);
}

export const showAges = () => document.querySelectorAll("time[datetime]").forEach(showAge);

function showAge(time) {
  const moment = new Date(time.dateTime);
  const seconds = Math.max((Date.now() - moment) / 1000, 1);
  const [unit, length] = AGES.find(([, length]) => seconds >= length);
  const old = seconds > 30 * 86400;
  setText(time, old ? moment.toLocaleString([], { dateStyle: "medium", timeStyle: "short" }) : relative.format(-Math.floor(seconds / length), unit));
}

/** An address in the text leads to itself, and the words around it to `home`. */
function linked(text, home) {
  const link = (label, url, className) => element("a", label, { href: url.href, target: "_blank", rel: "noopener noreferrer", className });
  return text.split(ADDRESS).flatMap((piece, at, pieces) => {
    // An address that was cut short with its post leads nowhere.
    const url = at % 2 && !pieces[at + 1].startsWith("…") && webAddress(piece);
    if (url) return link(shortened(url), url, "address");
    return home && piece.trim() ? link(piece, home, "") : piece || [];
  });
}

/** From the parsed address, so that the host that is shown is the host that is reached. */
function shortened({ host, pathname, search }) {
  const rest = (pathname + search).replace(/\/$/, "");
  const room = Math.max(LINK_LENGTH - host.length, 1);
  return host + (rest.length > room ? `${rest.slice(0, room)}…` : rest);
}

function webAddress(text) {
  try {
    const url = new URL(text);
    return ["http:", "https:"].includes(url.protocol) ? url : null;
  } catch {
    return null;
  }
}
