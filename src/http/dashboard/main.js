// Keeps the page in step with the server, and wires its controls.

import "./backtest.js";
import { api, byId, element, on, say } from "./page.js";
import { draw } from "./session.js";

const REFRESH_MS = 500;
const FEED_INTERVAL_MS = 250;
let chosen = null;
let shown = null;
const path = () => `/v1/sessions/${encodeURIComponent(chosen)}`;

function followLink() {
  const link = new URLSearchParams(location.hash.slice(1));
  if (link.has("key")) sessionStorage.apiKey = link.get("key");
  choose(link.get("session"));
}

/** Keeps the session, and never the key, in the address. */
function choose(id) {
  chosen = id;
  history.replaceState(null, "", id ? `#${new URLSearchParams({ session: id })}` : "/");
}

async function refresh() {
  const page = await api("GET", "/v1/sessions");
  const ids = page.sessions.map((session) => session.id);
  if (chosen && page.next && chosen > page.next) ids.push(chosen);
  if (!ids.includes(chosen)) chosen = ids.includes("demo") ? "demo" : ids[0];
  const list = byId("sessions");
  if ([...list.options].map((option) => option.value).join() !== ids.join()) {
    list.replaceChildren(...ids.map((id) => element("option", {}, id)));
  }
  if (list.value !== chosen) list.value = chosen;
  byId("empty").hidden = Boolean(chosen);
  byId("picker").hidden = !chosen;
  const session = chosen && (await api("GET", path()));
  if (session && JSON.stringify(session) !== JSON.stringify(shown)) {
    const [model, curve] = await Promise.all([api("GET", `${path()}/model`), api("GET", `${path()}/curve?points=120`)]);
    if (session.id !== chosen) return;
    byId("session").hidden = false;
    draw(session, model, curve);
    shown = session;
  }
  byId("session").hidden = !session;
}

async function change(method, route, body) {
  await api(method, path() + route, body);
  await refresh();
}

on("key", "submit", ({ key }) => (sessionStorage.apiKey = key.trim()));
on("sessions", "change", (event) => {
  choose(event.target.value);
  return refresh();
});
on("advance", "click", () => change("POST", "/advance", {}));
on("pace", "click", () => change("PUT", "/feed", { interval_ms: shown.running_interval_ms ? null : FEED_INTERVAL_MS }));
on("copy", "click", () => navigator.clipboard?.writeText(byId("curl").textContent) ?? getSelection().selectAllChildren(byId("curl")));
on("step", "submit", ({ context, reward }) => {
  // What is not a number goes as text, so that the server names it.
  const values = context.split(",").map((cell) => (cell.trim() && isFinite(cell) ? Number(cell) : cell));
  return change("POST", "/steps", { round: shown.signal.round, context: values, reward: shown.arms && Number(reward) });
});
on("create", "submit", async ({ id, policy, market, assets, cost }) => {
  const feed = market ? { market, interval_ms: FEED_INTERVAL_MS } : undefined;
  await api("POST", "/v1/sessions", { id, policy, feed, cost: Number(cost), assets: assets.split(",").map((name) => name.trim()) });
  choose(id);
  await refresh();
  scrollTo(0, 0);
});

function describe(error) {
  if (error.status === 404) choose(null);
  if (error.status === 401) return sessionStorage.apiKey ? "The server does not accept this key." : "";
  return error instanceof TypeError ? "The server is not answering, so this page is out of date." : error.message;
}

addEventListener("hashchange", followLink);
addEventListener("resize", () => (shown = { ...shown, needsDrawing: true }));
followLink();
for (;;) {
  if (!document.hidden) say("offline", await refresh().then(() => "", describe));
  byId("session").classList.toggle("stale", !byId("offline").hidden);
  await new Promise((resolve) => setTimeout(resolve, REFRESH_MS));
}
