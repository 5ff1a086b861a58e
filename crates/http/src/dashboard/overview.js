// All sessions, a page at a time.

import { follow } from "./api.js";
import { age, armLabel, armName, byId, say, sessionLink } from "./page.js";
import { count, counted, element, number, percent, table, toned } from "./text.js";

const PAGE_SIZE = 50;
/** The `after` of each page up to this one. */
let starts = [""];
let following = new AbortController();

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
    ...codes.flatMap((code) => [badge(code.replaceAll("_", " "), "warn", details(code)), " "]),
  );
}

const fill = table(byId("glances"), [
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
]);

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
  byId("previous-page").onclick = () => turnTo(starts.slice(0, -1));
  byId("previous-page").disabled = starts.length === 1;
  byId("next-page").disabled = true;
  follow(
    { prefix, after: starts.at(-1), limit: PAGE_SIZE },
    AbortSignal.any([signal, following.signal]),
    ({ sessions, next }) => {
      if (isLanding && sessions.length === 1 && sessions[0].id === "demo") return location.replace(sessionLink("demo"));
      if (!sessions.length && starts.length > 1) return turnTo(starts.slice(0, -1));
      fill(sessions);
      byId("glances").hidden = !sessions.length;
      byId("empty").hidden = Boolean(sessions.length || prefix);
      byId("no-match").hidden = Boolean(sessions.length || !prefix);
      byId("pages").hidden = !next && starts.length === 1;
      say("page-number", `Page ${starts.length}, by name. A column sorts this page.`);
      Object.assign(byId("next-page"), { disabled: !next, onclick: () => turnTo([...starts, next]) });
    },
  );
}
