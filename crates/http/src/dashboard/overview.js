// All sessions: by name a page at a time, or sorted by another column.

import { api, follow, pause, query, showTrouble } from "./api.js";
import { age, armLabel, armName, byId, say, sessionLink } from "./page.js";
import { count, counted, element, number, percent, table, toned } from "./text.js";

const PAGE_SIZE = 50;
const LARGEST_PAGE = 200;
/** The server lists sessions only by name, so a sort reads them all. It stops at this many. */
const MOST_SORTED = 5000;
const REST_MS_PER_PAGE = 1000;
/** The `after` of each page up to this one. */
let starts = [""];
let following = new AbortController();
let isSorted = false;
/** It shows the overview again, as it was last shown. */
let refollow = () => {};

const badge = (text, tone = "", title = "") => element("span", { className: `badge ${tone}`, title }, text);
const hasAccount = (last) => typeof last?.equity === "number";

function signal({ last, is_simulated, is_paused }) {
  if (!last) return element("span", { className: "quiet" }, "no bars yet");
  const size = last.size > 0 && last.size !== 1 ? ` at ${percent(last.size)}` : "";
  const remarks = [
    is_simulated && badge("simulated", "warn"),
    is_paused && badge("paused", "warn"),
    last.phase === "explore" && badge("exploring"),
  ].filter(Boolean);
  const position = last.positions > 1 ? [`hold ${counted(last.positions, "asset")}`] : [armLabel(last.signal), size];
  return element("span", {}, ...position, ...remarks.flatMap((remark) => [" ", remark]));
}

function result({ last }) {
  if (!last) return "–";
  if (!hasAccount(last)) return toned(last.net_reward, (reward) => `${number(reward)} reward`);
  return last.equity === 0 ? toned(-1, () => "ruined") : toned(last.equity - 1);
}

const allAlerts = ({ alerts, last }) => [...alerts, ...(last?.alerts ?? [])];

function alerts(session) {
  if (session.error) return badge("unreadable", "warn", session.error);
  const details = (code) =>
    allAlerts(session)
      .filter((alert) => alert.code === code)
      .map((alert) => alert.detail)
      .join("\n");
  const codes = [...new Set(allAlerts(session).map((alert) => alert.code))];
  return element(
    "span",
    {},
    ...codes.flatMap((code) => [
      badge(code.replaceAll("_", " "), code === "silent_feed" ? "urgent" : "warn", details(code)),
      " ",
    ]),
  );
}

const columns = [
  { title: "session", key: ({ id }) => id, cell: ({ id }) => element("a", { href: sessionLink(id) }, id) },
  { title: "signal", key: ({ last }) => (last ? armName(last.signal) : ""), cell: signal },
  { title: "return", key: ({ last }) => (hasAccount(last) ? last.equity : -1), cell: result },
  {
    title: "last bar",
    key: ({ last }) => Date.parse(last?.time) || 0,
    cell: ({ last }) => (last?.time ? age(last.time) : "–"),
  },
  { title: "alerts", key: (session) => (session.error ? Infinity : allAlerts(session).length), cell: alerts },
  {
    title: "policy",
    key: ({ policy }) => policy,
    cell: ({ policy, is_portfolio }) => (is_portfolio ? "portfolio" : policy),
  },
  { title: "rounds", key: ({ rounds }) => rounds, cell: ({ rounds }) => count(rounds) },
];
const fill = table(byId("glances"), columns, PAGE_SIZE, () => {
  if (isSorted) return;
  [isSorted, starts] = [true, [""]];
  refollow();
});

function showSessions(sessions, prefix) {
  fill(sessions);
  byId("glances").hidden = !sessions.length;
  byId("empty").hidden = Boolean(sessions.length || prefix);
  byId("no-match").hidden = Boolean(sessions.length || !prefix);
}

/** Reads every page, again and again until `signal` aborts. */
async function followAll(prefix, signal) {
  while (!signal.aborted) {
    const all = [];
    try {
      let after = "";
      while (after !== null && all.length < MOST_SORTED && !signal.aborted) {
        const page = await api("GET", `/v1/overview?${query({ prefix, after, limit: LARGEST_PAGE })}`);
        all.push(...page.sessions);
        after = page.next;
      }
      if (signal.aborted) return;
      showSessions(all, prefix);
      byId("pages").hidden = true;
      say(
        "sorted-part",
        after ? `Only the first ${count(all.length)} sessions by name are sorted. Search to reach the others.` : "",
      );
      showTrouble(null);
    } catch (error) {
      if (!signal.aborted) showTrouble(error);
      if (error.status === 401) return;
    }
    await pause(REST_MS_PER_PAGE * (1 + Math.floor(all.length / LARGEST_PAGE)));
  }
}

/** On `isLanding`, a server that holds only the demo opens it. */
export function showOverview(signal, isLanding) {
  const prefix = byId("search")
    .value.trim()
    .replace(/[^!-~]/g, "?");
  const turnTo = (pages) => {
    starts = pages;
    showOverview(signal, false);
  };
  following.abort();
  following = new AbortController();
  byId("search").oninput = () => turnTo([""]);
  refollow = () => turnTo(starts);
  const stop = AbortSignal.any([signal, following.signal]);
  if (isSorted) return followAll(prefix, stop);
  byId("previous-page").onclick = () => turnTo(starts.slice(0, -1));
  byId("previous-page").disabled = starts.length === 1;
  byId("next-page").disabled = true;
  follow({ prefix, after: starts.at(-1), limit: PAGE_SIZE }, stop, ({ sessions, next }) => {
    if (isLanding && sessions.length === 1 && sessions[0].id === "demo") return location.replace(sessionLink("demo"));
    if (!sessions.length && starts.length > 1) return turnTo(starts.slice(0, -1));
    showSessions(sessions, prefix);
    byId("pages").hidden = !next && starts.length === 1;
    say("page-number", `Page ${starts.length}, by name. Click a title to sort them all.`);
    Object.assign(byId("next-page"), { disabled: !next, onclick: () => turnTo([...starts, next]) });
  });
}
