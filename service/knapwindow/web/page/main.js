// Keeps one stream open for the chosen view and the reader's wishes, and says what state it is in.

import { digests, get, setToken } from "./api.js";
import { showAges, showCards } from "./cards.js";
import { byId, element, number, setText } from "./dom.js";
import { showStatus } from "./figures.js";
import { Wishes } from "./wishes.js";

const RETRY = 2000;
let views, wishes, latest, connection;
let paused = false;

const sleep = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

function showState(state, message) {
  setText(byId("state"), state);
  byId("state").dataset.state = state;
  setText(byId("message"), message ?? "");
  byId("message").hidden = !message;
  byId("login").hidden = state !== "Token needed";
  byId("cards").classList.toggle("stale", ["Disconnected", "Refused", "Token needed"].includes(state));
}

function show(sorted) {
  const { items, window, objective, complete, note, budgets } = latest;
  showState(paused ? "Paused" : complete ? "Live" : "Catching up", note);
  const best = items.length ? `The best ${items.length} of ${number(window.events)} events` : "Nothing to show";
  setText(byId("summary"), `${best} · ${objective}`);
  showCards(latest, { sorted, onRead: (id) => wishes.add("seen", id) });
  wishes.showBudgets(budgets);
}

function choose(name) {
  history.replaceState(null, "", `#${encodeURIComponent(name)}`);
  for (const button of byId("views").children) button.ariaPressed = String(button.value === name);
  wishes = new Wishes(name, () => connect(false));
}

async function loadViews() {
  views = (await get("v1/views")).views;
  const buttons = views.map(({ name, window }) => {
    const button = element("button", name, { type: "button", value: name });
    button.append(element("small", window));
    button.onclick = () => (choose(name), connect(true));
    return button;
  });
  byId("views").replaceChildren(...buttons);
  const named = (wanted) => views.find(({ name }) => encodeURIComponent(name) === wanted);
  choose((named(location.hash.slice(1)) ?? named("default") ?? views[0]).name);
}

/** Replaces any open stream. Its first digest is shown even while paused, since the reader asked for it. */
async function connect(sorted) {
  connection?.abort();
  const own = (connection = new AbortController());
  while (!own.signal.aborted) {
    try {
      if (!views) await loadViews();
      byId("feed").href = `v1/feed?${wishes.query}`;
      let first = true;
      for await (latest of digests(wishes.query, own)) {
        if (first || !paused) show(first && sorted);
        first = sorted = false;
      }
    } catch (error) {
      if (own.signal.aborted) return;
      if (error.status === 401) {
        showState("Token needed", byId("token").value && "That token was not accepted.");
        return byId("token").select();
      }
      if (error.status === 422) return showState("Refused", error.message);
      if (error.status === 404) views = null;
    }
    showState("Disconnected", "The service does not answer. Trying again…");
    await sleep(RETRY);
  }
}

async function watchStatus() {
  for (; ; await sleep(1000)) {
    showAges();
    if (!wishes || document.hidden || !byId("login").hidden) continue;
    // The stream tells the reader when the service is away.
    await get(`v1/status?${new URLSearchParams({ view: wishes.view })}`).then(showStatus, () => {});
  }
}

byId("login").onsubmit = (event) => {
  event.preventDefault();
  setToken(byId("token").value.trim());
  connect(true);
};
byId("sort").onclick = () => show(true);
byId("pause").onclick = ({ target }) => {
  target.ariaPressed = String((paused = !paused));
  if (latest) show(false);
};

connect(true);
watchStatus();
