// Keeps one stream open for the chosen view and the reader's options, and says what state it is in.

import { digests, get, setToken } from "./api.js";
import { showBudgets } from "./budgets.js";
import { aStoryIsOpen, keyOf, rank, showCards } from "./cards.js";
import { byId, counted, element, setText } from "./dom.js";
import { showStatus } from "./figures.js";
import { showFilters, suggest } from "./filters.js";
import { Options, viewInAddress } from "./options.js";
import { showAges } from "./posts.js";
import { Visit } from "./visits.js";

const RETRY = 2000;
const NARROWING = ["q", "lang", "source", "mute_source", "min_events", "since", "mute"];
let views, options, visit, latest, connection, mistake;
let paused = false;

const sleep = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

/** Nothing moves under a reader who has opened a story. */
const held = () => paused || aStoryIsOpen();

function showState(state, message) {
  setText(byId("state"), state);
  byId("state").dataset.state = state;
  setText(byId("message"), message ?? "");
  byId("message").hidden = !message;
  byId("login").hidden = state !== "Token needed";
  byId("answer").classList.toggle("stale", !["Live", "Paused", "Catching up"].includes(state));
}

function showSummary() {
  const { leading } = rank(latest);
  const events = latest.window.events;
  const ofStories = latest.objective === "stories";
  const found = ofStories
    ? `${counted(leading.length, "story", "stories")} in ${counted(events, "post")}`
    : `The best ${leading.length} of ${counted(events, "event")} · ${latest.objective}`;
  const unseen = leading.filter((item) => visit.isNew(keyOf(item))).length;
  setText(byId("summary"), events ? found + (unseen ? ` · ${unseen} new since your last visit` : "") : "Nothing to show");
  const narrowed = options.pairs.some(([name]) => NARROWING.includes(name));
  const quiet = narrowed ? "No story matches." : options.read.length ? "Nothing else stands out." : "Nothing stands out right now.";
  setText(byId("quiet"), quiet);
  byId("quiet").hidden = !ofStories || !events || leading.length > 0;
  visit.shows(leading.map(keyOf));
}

/** What the reader asked for is shown even while the page is held. */
function show(asked) {
  if (!latest) return;
  if (asked || !held()) {
    showCards(latest, { options, visit, onToggle: () => show(false) }, !asked);
    showSummary();
    showBudgets(latest.budgets, options);
    suggest(latest.items);
  }
  showState(held() ? "Paused" : latest.complete ? "Live" : "Catching up", mistake ?? latest.note);
}

function choose(name, search) {
  for (const button of byId("views").children) button.ariaPressed = String(button.value === name);
  if (name !== options?.view) {
    visit = new Visit(name);
    byId("cards").replaceChildren();
  }
  const ofStories = views.find((view) => view.name === name).objective === "stories";
  for (const form of document.querySelectorAll(".of-stories")) form.hidden = !ofStories;
  options = new Options(name, search, follow);
}

function follow() {
  mistake = null;
  if (location.search !== `?${options.shared}`) history.pushState(null, "", `?${options.shared}`);
  connect();
}

function chooseFromAddress() {
  const wanted = viewInAddress();
  const named = (name) => views.find((view) => view.name === name);
  const { name } = named(wanted) ?? named("default") ?? views[0];
  mistake = wanted && wanted !== name ? `There is no view “${wanted}”; this is “${name}”.` : null;
  choose(name, location.search);
  history.replaceState(null, "", `?${options.shared}`);
}

async function loadViews() {
  views = (await get("v1/views")).views;
  const buttons = views.map(({ name, window }) => {
    const button = element("button", name, { type: "button", value: name });
    button.append(element("small", window));
    button.onclick = () => (choose(name, ""), follow());
    return button;
  });
  byId("views").replaceChildren(...buttons);
  chooseFromAddress();
  showFilters(options);
  loadStatus();
}

/** Replaces any open stream. */
async function connect() {
  connection?.abort();
  const own = (connection = new AbortController());
  let asked = true;
  if (options) showFilters(options);
  while (!own.signal.aborted) {
    latest = null;
    let trouble = ["Disconnected", "The service does not answer. Trying again…"];
    try {
      if (!views) await loadViews();
      byId("feed").href = `v1/feed?${options.shared}`;
      for await (latest of digests(options.query, own)) {
        show(asked);
        asked = false;
      }
    } catch (error) {
      if (own.signal.aborted) return;
      if (error.status === 401) {
        showState("Token needed", byId("token").value && "That token was not accepted.");
        return byId("token").select();
      }
      if (error.status === 422) return showState("Refused", error.message);
      if (error.status === 404) views = null;
      if (error.status === 503) trouble = ["Busy", `${error.message} Trying again…`];
    }
    latest = null;
    showState(...trouble);
    await sleep(RETRY);
  }
}

/** Its failures are ignored: the stream tells the reader when the service is away. */
const loadStatus = () => get(`v1/status?${new URLSearchParams({ view: options.view })}`).then(showStatus, () => {});

async function watchStatus() {
  for (; ; await sleep(1000)) {
    showAges();
    if (options && !document.hidden && byId("login").hidden) await loadStatus();
  }
}

byId("login").onsubmit = (event) => {
  event.preventDefault();
  setToken(byId("token").value.trim());
  connect();
};
byId("pause").onclick = ({ target }) => {
  target.ariaPressed = String((paused = !paused));
  show(false);
};
addEventListener("popstate", () => views && (chooseFromAddress(), connect()));
document.addEventListener("visibilitychange", () => {
  if (document.hidden || !options) return;
  visit = new Visit(options.view);
  show(false);
});

connect();
watchStatus();
