// A session's prices, its return over time, and its trades.

import { AXES, GREY, LineChart, colour, points, tradeMarkers } from "./charts.js";
import { armLabel, byId, say, setOptions } from "./page.js";
import { basisPoints, count, counted, number, percent, price, table, toned, when } from "./text.js";

const TRADES_PER_PAGE = 8;
const prices = new LineChart(byId("prices"), AXES.time, AXES.price);
const curve = new LineChart(byId("curve"), AXES.time, AXES.equity);
const isFull = (values) => values.length > 0 && !values.includes(null);
const alongTime = (series) => series.times.map((time) => Date.parse(time));
let tradeTable = null;

function runningSums(values) {
  const sums = [];
  for (const value of values) sums.push((sums.at(-1) ?? 0) + value);
  return sums;
}

export function resetCharts() {
  prices.zoom();
  curve.zoom();
}

export function drawPrices(session, recent) {
  byId("prices-card").hidden = !session.assets;
  if (!session.assets) return;
  setOptions("asset", session.assets);
  byId("asset").value = recent.asset;
  [byId("prices").hidden, byId("no-prices").hidden] = [!recent.rounds.length, recent.rounds.length > 0];
  // A simulated feed's times are only when it happened to run.
  const [hasPrices, hasTimes] = [Boolean(session.account), !session.feed && isFull(recent.times)];
  say("prices-title", hasPrices || !recent.rounds.length ? "Prices and trades" : "Summed returns and trades");
  const line = points(
    hasTimes ? alongTime(recent) : recent.rounds,
    hasPrices ? recent.closes : runningSums(recent.returns),
  );
  const byRound = new Map(recent.rounds.map((round, at) => [round, line[at]]));
  const onLine = (fill) =>
    byRound.has(fill?.round) && { x: byRound.get(fill.round).x, y: fill.price ?? byRound.get(fill.round).y };
  const marked = (trade) => ({
    isShort: trade.action === "short",
    entry: !trade.began_earlier && onLine(trade.entry),
    exit: onLine(trade.exit),
    result: trade.return,
  });
  const markers = tradeMarkers(recent.trades.filter((trade) => trade.asset === recent.asset).map(marked));
  prices.setAxes(hasTimes ? AXES.time : AXES.round, hasPrices ? AXES.price : AXES.number);
  prices.show([
    { name: recent.asset, colour: colour(0), data: line, spanGaps: true, pointRadius: line.length === 1 ? 3 : 0 },
    ...markers,
  ]);
}

export function drawCurve(session, own, overlay) {
  const curves = overlay?.rounds?.length ? [own, overlay] : [own];
  const isMoney = curves.every((one) => isFull(one.equity));
  const hasTimes = !session.feed && curves.every((one) => isFull(one.times));
  const line = (one, values) => {
    const start = { x: hasTimes ? Date.parse(one.startTime) : one.after, y: isMoney ? 1 : 0 };
    return [start, ...points(hasTimes ? alongTime(one) : one.rounds, values)].filter(({ x }) => !Number.isNaN(x));
  };
  const lines = curves.map((one, index) => ({
    name: one.id,
    colour: colour(index),
    data: line(one, isMoney ? one.equity : one.net_reward),
    pointRadius: one.rounds.length === 1 ? 3 : 0,
  }));
  setOptions(
    "benchmark",
    own.benchmarks.map(({ name }) => name.replace("buy and hold", "hold")),
  );
  byId("benchmark").hidden = Boolean(session.feed) || own.benchmarks.length < 2;
  const benchmarks = own.benchmarks.map(({ reward }, index) => ({
    name: byId("benchmark").options[index].value,
    colour: session.feed && index === 0 ? colour(2) : GREY,
    data: line(own, isMoney ? reward.map(Math.exp) : reward),
    borderWidth: 1.2,
  }));
  say("curve-title", isMoney || !own.rounds.length ? "Return after costs" : "Total reward after costs");
  byId("curve").hidden = !own.rounds.length;
  curve.setAxes(hasTimes ? AXES.time : AXES.round, isMoney ? AXES.equity : AXES.number);
  curve.show([...lines, ...benchmarks.filter((_, index) => session.feed || index === byId("benchmark").selectedIndex)]);
  const notes = [
    !own.rounds.length && "The curve starts with the first live round.",
    overlay?.isMissing && `There is no session called “${overlay.id}”.`,
    overlay?.rounds?.length === 0 && `${overlay.id} has no live round yet.`,
    session.feed && "The oracle knows the true market; UCB ignores the prices.",
  ];
  say("curve-note", notes.filter(Boolean).join(" "));
}

function tradeColumns(hasPrices) {
  const moment = (fill) => (hasPrices && fill.time ? when(fill.time) : `after round ${count(fill.round)}`);
  const ifPriced = (column) => (hasPrices ? [column] : []);
  return [
    { title: "trade", cell: armLabel },
    hasPrices
      ? { title: "return before fees", cell: (trade) => toned(trade.return) }
      : { title: "reward", cell: (trade) => toned(trade.reward, number) },
    { title: "fees", cell: (trade) => (hasPrices ? basisPoints(trade.fees) : number(trade.costs)) },
    ...ifPriced({ title: "size at entry", cell: (trade) => percent(trade.size) }),
    { title: "entered", cell: (trade) => (trade.began_earlier ? "earlier" : moment(trade.entry)) },
    ...ifPriced({ title: "entry price", cell: (trade) => price(trade.began_earlier ? null : trade.entry.price) }),
    { title: "exited", cell: (trade) => (trade.exit ? moment(trade.exit) : "still open") },
    ...ifPriced({ title: "exit price", cell: (trade) => price(trade.exit?.price ?? null) }),
  ];
}

export function drawTrades(session, { trades }) {
  const [hasPrices, layout] = [Boolean(session.account), `${session.id} ${Boolean(session.account)}`];
  if (tradeTable?.layout !== layout) {
    byId("trades").replaceChildren();
    tradeTable = { layout, fill: table(byId("trades"), tradeColumns(hasPrices), TRADES_PER_PAGE) };
  }
  tradeTable.fill(trades.toReversed());
  byId("trades").hidden = !trades.length;
  const rounds = Math.min(session.rounds, byId("window").value);
  say("no-trades", trades.length ? "" : rounds ? `None in the last ${counted(rounds, "round")}.` : "None yet.");
}
