// One session: its signal, its account, and keeping all of its parts up to date.

import { api, follow, query, sessionPath, showTrouble } from "./api.js";
import { drawControls, resetControls } from "./controls.js";
import { drawHoldings } from "./holdings.js";
import { drawLearned } from "./learned.js";
import { age, armLabel, armName, byId, prose, say, sessionLink, setOptions, unbroken } from "./page.js";
import { drawCurve, drawPrices, drawTrades, resetCharts } from "./performance.js";
import { basisPoints, count, counted, element, number, percent, price, toned, when } from "./text.js";

const CURVE_POINTS = 240;
const MOST_RECENT_ROUNDS = 5000;
const PORTFOLIO_VOLATILITY = 0.15;
const PHASES = {
  explore: "Exploring: still gathering data, so stay on paper",
  exploit: "Exploiting: acting on what it has learned, after costs",
};
const WARNINGS_IN_SIGHT = 2;
/** What the reader said of the files that warmed up each session made on this page. */
export const fileNotes = new Map();
let shownId = null;

function drawWarnings({ id, feed, warnings, alerts }) {
  const silence = alerts.find(({ code }) => code === "silent_feed")?.detail;
  byId("silent").hidden = !silence;
  byId("session").classList.toggle("silent", Boolean(silence));
  byId("silence").replaceChildren(...prose(silence ?? ""));
  const texts = [
    ...(feed ? ["Simulated profits are no evidence about real markets."] : []),
    ...warnings.filter((warning) => warning !== silence),
    ...(fileNotes.get(id) ?? []),
  ];
  const notes = texts.map((text) => element("p", { className: "note" }, ...prose(text)));
  byId("warnings").replaceChildren(...notes.splice(0, WARNINGS_IN_SIGHT));
  byId("more-warnings").hidden = !notes.length;
  say("warnings-left", counted(notes.length, "more warning"));
  byId("other-warnings").replaceChildren(...notes);
}

function describeOrders({ signal, portfolio, fill_delay }) {
  const invested = Object.values(signal.weights).reduce((sum, weight) => sum + Math.abs(weight), 0);
  const size = invested ? `Hold ${percent(invested)} of the capital` : "Hold nothing";
  const due = portfolio && signal.orders.length > 1 ? `${count(signal.orders.length)} orders are` : "An order is";
  const delay = fill_delay ? ` at the close ${counted(fill_delay, "bar")} later` : "";
  return `${size}. ${signal.changed ? `${due} due${delay}.` : "No order is due."}`;
}

function drawSignal(session, recent) {
  const { signal, assets, feed, waiting_for, rounds } = session;
  const positions = Object.keys(signal.weights ?? {}).length;
  const isBlind = assets && !feed && !recent.rounds.length;
  say("round", `Signal for round ${count(signal.round)}`);
  say("signal", isBlind ? "no bars yet" : positions > 1 ? `hold ${counted(positions, "asset")}` : armName(signal));
  byId("signal").className = isBlind ? "quiet" : positions > 1 ? "" : (signal.action ?? "");
  const order = assets ? describeOrders(session) : "";
  say("order", isBlind ? `Its opening signal, ${armName(signal)}, rests on no data.` : order);
  say("phase", PHASES[signal.phase]);
  byId("phase").classList.toggle("warn", signal.phase === "explore");
  const warmUp = recent.warm_up_rounds ? `, ${count(recent.warm_up_rounds)} of them warm-up` : "";
  const time = signal.time ? [" Last bar: ", unbroken(`${when(signal.time)} UTC`), ", ", age(signal.time), "."] : [];
  const waiting = waiting_for.length ? ` Waiting for ${waiting_for.join(", ")}.` : "";
  byId("last-bar").replaceChildren(`It has learned from ${counted(rounds, "round")}${warmUp}.`, ...time, waiting);
}

function drawFigures({ account, totals, cost, asset_costs, sizing, portfolio, edge, assets, feed }) {
  const volatility = sizing?.annual_volatility ?? (portfolio && PORTFOLIO_VOLATILITY);
  const results = account
    ? {
        Return: account.is_ruined ? toned(-1, () => "ruined") : toned(account.equity - 1),
        Drawdown: percent(account.drawdown),
        "Max drawdown": percent(account.max_drawdown),
      }
    : {
        "Reward after costs": toned(totals.net_reward, number),
        "Costs paid": number(totals.costs),
        "Sides traded": count(totals.sides_traded),
      };
  const figures = {
    ...results,
    [asset_costs ? "Usual fee per side" : "Fee per side"]: assets && !feed ? basisPoints(cost) : number(cost),
    ...(assets && {
      [volatility ? "Volatility target" : "Size"]: volatility ? percent(volatility) : "all capital",
      "Evidence of an edge": edge.is_significant ? toned(1, () => "significant") : "none so far",
    }),
  };
  const figure = ([label, value]) => element("div", {}, element("dt", {}, label), element("dd", {}, value));
  byId("figures").replaceChildren(...Object.entries(figures).map(figure));
}

function describePosition({ account, assets }, { trades }) {
  const open = trades.filter((trade) => !trade.exit);
  const [trade] = open;
  if (account?.is_ruined) return ["The account lost its whole capital, and stays at nothing."];
  if (open.length > 1) return [`${count(open.length)} positions were open in the last round.`];
  if (!trade) return assets ? ["No position was open in the last round."] : [];
  const { entry } = trade;
  const since = `${trade.began_earlier ? "before " : ""}${entry.time && account ? when(entry.time) : `round ${count(entry.round + 1)}`}`;
  const result =
    trade.return === null ? toned(trade.reward, (reward) => `a reward of ${number(reward)}`) : toned(trade.return);
  const from = entry.price === null ? "" : ` from ${price(entry.price)}`;
  return [
    "Open position: ",
    element("strong", {}, armLabel(trade)),
    " since ",
    unbroken(since),
    ", ",
    result,
    `${from} before fees.`,
  ];
}

function draw(session, model, explanation, recent, curves) {
  say("name", session.id);
  say("policy", session.portfolio ? "portfolio" : session.policy);
  byId("paused").hidden = !session.paused;
  byId("simulated").hidden = !session.feed;
  drawWarnings(session);
  drawSignal(session, recent);
  drawFigures(session);
  byId("position").replaceChildren(...describePosition(session, recent));
  say("evidence", session.evidence);
  drawHoldings(session, explanation, recent);
  drawPrices(session, recent);
  drawCurve(session, ...curves);
  drawTrades(session, recent);
  drawLearned(session, model);
}

async function readRecent({ id, assets, account, portfolio }) {
  const read = (rounds, asset) => api("GET", `${sessionPath(id)}/recent?${query({ rounds, asset })}`);
  const [rounds, chosen] = [byId("window").value, assets?.find((asset) => asset === byId("asset").value)];
  let recent = await read(rounds, chosen);
  const last = recent.trades.at(-1);
  // The chart opens on the asset that was last traded.
  if (!chosen && !portfolio && assets?.includes(last?.asset) && last.asset !== recent.asset)
    recent = await read(rounds, last.asset);
  if (account && recent.trades.length === 1 && last.began_earlier && !last.exit)
    recent.trades = (await read(MOST_RECENT_ROUNDS)).trades.slice(-1);
  return recent;
}

/** From the end of the warm-up, during which nothing is earned. */
async function readCurve(id, recent) {
  const after = recent.warm_up_rounds;
  return {
    id,
    after,
    startTime: recent.times[recent.rounds.indexOf(after)],
    ...(await api("GET", `${sessionPath(id)}/curve?${query({ points: CURVE_POINTS, after })}`)),
  };
}

async function readOverlay(id) {
  try {
    return await readCurve(id, await api("GET", `${sessionPath(id)}/recent?rounds=1`));
  } catch (error) {
    if (error.status === 404) return { id, isMissing: true };
    throw error;
  }
}

/** Runs `work` one at a time, so that an old answer never replaces a newer one. */
function inTurn(work) {
  let last = Promise.resolve();
  return () => {
    last = last.then(work, work);
    return last;
  };
}

export function showSession(id, compare, signal) {
  if (id !== shownId) {
    byId("session").hidden = true;
    byId("asset").replaceChildren();
    resetCharts();
    resetControls();
    scrollTo(0, 0);
  }
  shownId = id;
  byId("compare").value = compare ?? "";
  const path = sessionPath(id);
  const refresh = inTurn(async () => {
    const [session, model, explanation, overlay] = await Promise.all([
      api("GET", path),
      api("GET", `${path}/model`),
      api("GET", `${path}/explanation`),
      compare && readOverlay(compare),
    ]);
    const recent = await readRecent(session);
    const curve = await readCurve(id, recent);
    if (signal.aborted) return;
    [byId("missing").hidden, byId("session").hidden] = [true, false];
    draw(session, model, explanation, recent, [curve, overlay]);
    await drawControls(session);
  });
  const showMissing = () => {
    say("missing-text", `There is no session called “${id}”.`);
    [byId("missing").hidden, byId("session").hidden] = [false, true];
  };
  const watch = (name, show) => follow({ prefix: name.replace(/[^!-~]/g, "?"), limit: 1 }, signal, show);
  watch(id, ({ sessions }) => (sessions[0]?.id === id ? refresh() : showMissing()));
  if (compare) watch(compare, refresh);
  for (const control of ["asset", "window", "benchmark"]) {
    byId(control).onchange = () => {
      resetCharts();
      refresh().catch(showTrouble);
    };
  }
  byId("compare").onchange = ({ target }) => location.replace(sessionLink(id, target.value.trim()));
  const suggest = async ({ target }) => {
    const { sessions } = await api("GET", `/v1/overview?${query({ prefix: target.value.trim(), limit: 20 })}`).catch(
      () => ({ sessions: [] }),
    );
    setOptions(
      "session-names",
      sessions.map((other) => other.id).filter((other) => other !== id),
    );
  };
  Object.assign(byId("compare"), { onfocus: suggest, oninput: suggest });
}
