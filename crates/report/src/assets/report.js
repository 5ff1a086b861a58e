// Draws a report's charts and trades from the numbers embedded in it.

import { AXES, BarChart, GREEN, GREY, LineChart, RED, colour, points, roundGain, tradeMarkers } from "./charts.js";
import { WeightsChart, drawProfits, holdingsTable } from "./portfolio.js";
import { basisPoints, count, counted, element, price, table, toned, when } from "./text.js";

const TRADES_PER_PAGE = 15;
/** The price chart opens on this many of the latest trades, since more would hide the prices. */
const TRADES_IN_VIEW = 30;
/** An account or a benchmark that moves by more than this factor is drawn on a log scale. */
const WIDE_RANGE = 20;

const plots = JSON.parse(document.getElementById("plots").textContent);
const placeOf = (id) => document.getElementById(id);
const ofPolicies = (series) =>
  plots.policies.map((policy, index) => ({ name: policy.name, colour: colour(index), ...series(policy, index) }));
const chooser = (names, onchange) =>
  element("select", { onchange }, ...names.map((name) => element("option", {}, name)));

function drawMarket() {
  for (const id of Object.keys(plots.policies[0].curves).filter(placeOf)) {
    const chart = new LineChart(placeOf(id), AXES.round, AXES.number);
    const lines = ofPolicies(({ curves }) => ({
      data: curves[id].map((estimate, at) => ({ x: plots.rounds[at], y: estimate.mean })),
      band: curves[id].map((estimate) => 2 * estimate.std_error),
    }));
    // Beside UCB's, the other lines would be one.
    if (id === "excess_regret" && lines.length > 1) chart.hidden.add("ucb");
    chart.show(lines.filter((line) => line.data.length));
  }
}

/** A ruined account has no logarithm: its line falls to nothing and stops. */
function equityPoints(logEquity) {
  const ruin = logEquity.indexOf(null);
  return points(
    plots.times,
    logEquity.map((value, at) => (value === null ? (at === ruin ? 0 : null) : Math.exp(Math.min(value, 690)))),
  );
}

function drawEquity() {
  const chart = new LineChart(placeOf("equity"), AXES.time, AXES.equity);
  const holdings = plots.assets.map(({ name, closes, first_close }) => ({
    name: `hold ${name}`,
    data: points(
      plots.asset_times,
      closes.map((close) => close && close / first_close),
    ),
  }));
  const basket = { name: "equal weights", data: equityPoints(plots.equal_weights.log_equity) };
  const rivals = plots.rivals.map(({ name, log_equity }, index) => ({
    name,
    colour: colour(plots.policies.length + index),
    data: equityPoints(log_equity),
    borderWidth: 1,
  }));
  const benchmarks = holdings.length > 1 ? [basket, ...holdings] : holdings;
  if (plots.benchmark) {
    const equity = plots.benchmark.log_equity.map((value) => (value === null ? null : Math.exp(value)));
    benchmarks.unshift({ name: `benchmark ${plots.benchmark.name}`, data: points(plots.times, equity) });
  }
  const accounts = ofPolicies((policy) => ({ data: equityPoints(policy.log_equity) }));
  const choice = chooser(
    benchmarks.map((benchmark) => benchmark.name),
    () => draw(),
  );
  const draw = () =>
    chart.show([
      ...accounts,
      ...rivals,
      { ...benchmarks[choice.selectedIndex], colour: GREY, borderWidth: 1.2, spanGaps: true },
    ]);
  chart.bar.append(element("label", {}, "Against ", choice));
  const values = [...accounts, benchmarks[0]]
    .flatMap((line) => line.data.map((point) => point.y))
    .filter((value) => value !== null);
  chart.offerLogScale(!values.includes(0) && values.some((value) => value > WIDE_RANGE));
  draw();
  return chart;
}

function drawOverTime(id, axis, series) {
  const chart = new LineChart(placeOf(id), AXES.time, axis);
  chart.show(ofPolicies(series));
  return chart;
}

function drawYears() {
  const returns = ({ yearly }) => ({ data: yearly.map(([, share]) => share), borderWidth: 0 });
  const basket = plots.assets.length > 1 ? "equal weights" : `hold ${plots.assets[0].name}`;
  const name = plots.benchmark ? `benchmark ${plots.benchmark.name}` : basket;
  const chart = new BarChart(
    placeOf("yearly"),
    plots.equal_weights.yearly.map(([year]) => year),
    AXES.gain,
  );
  chart.show([...ofPolicies(returns), { name, colour: GREY, ...returns(plots.benchmark ?? plots.equal_weights) }]);
}

function drawCosts() {
  const chart = new LineChart(placeOf("costs"), { value: basisPoints }, AXES.equity);
  const lines = ofPolicies((policy) => ({
    data: policy.equity_by_cost.map(({ cost, equity }) => ({ x: cost, y: equity })),
    pointRadius: 2,
  }));
  const equities = [1, ...lines.flatMap((line) => line.data.map((point) => point.y))];
  const upright = points([plots.cost, plots.cost], [Math.min(...equities), Math.max(...equities)]);
  chart.show([
    ...lines,
    {
      name: `your cost, ${basisPoints(plots.cost)}`,
      colour: GREY,
      data: upright,
      borderDash: [4, 4],
      skipsTooltip: true,
    },
  ]);
}

function drawTrades(place, policy) {
  const point = (fill) => fill && { x: fill[0], y: fill[1] };
  const trades = policy.trades.map(([asset, isShort, entry, exit, bars, result], at) => ({
    at,
    asset,
    isShort,
    entry: point(entry),
    exit: point(exit),
    bars,
    result,
  }));
  const tradesIn = (asset) => trades.filter((trade) => trade.asset === asset);
  place.dataset.title = `Prices with the trades of ${policy.name}`;
  const chart = new LineChart(place, AXES.time, AXES.price);
  const choice = chooser(
    plots.assets.map(({ name }, asset) => `${name} (${counted(tradesIn(asset).length, "trade")})`),
    () => draw(choice.selectedIndex),
  );
  const step = (plots.times.at(-1) - plots.times[0]) / plots.times.length;
  const zoomTo = (from, to) =>
    chart.zoom(Math.max(plots.times[0], from - 15 * step), Math.min(plots.times.at(-1), (to ?? Infinity) + 15 * step));
  function draw(asset) {
    const [{ name, closes }, own] = [plots.assets[asset], tradesIn(asset)];
    choice.selectedIndex = asset;
    chart.show([
      { name, colour: colour(0), data: points(plots.asset_times, closes), borderWidth: 1.2, spanGaps: true },
      ...tradeMarkers(own),
    ]);
    if (own.length > TRADES_IN_VIEW) zoomTo(own.at(-TRADES_IN_VIEW).entry.x, own.at(-1).exit?.x);
    else chart.zoom();
  }
  if (plots.assets.length > 1) chart.bar.append(element("label", {}, "Asset ", choice));
  chart.offerLogScale(false);
  draw(trades.at(-1).asset);
  place.addEventListener("click", ({ target }) => {
    const trade = target.matches("tbody button") && trades[target.value];
    if (!trade) return;
    draw(trade.asset);
    zoomTo(trade.entry.x, trade.exit?.x);
    chart.plot.scrollIntoView({ block: "nearest" });
  });
  const nameOf = (trade) => `${trade.isShort ? "short" : "buy"} ${plots.assets[trade.asset].name}`;
  const columns = [
    {
      title: "trade",
      key: nameOf,
      cell: (trade) =>
        element("button", { type: "button", value: trade.at, title: "Show on the chart" }, nameOf(trade)),
    },
    { title: "return after fees", key: (trade) => trade.result, cell: (trade) => toned(trade.result) },
    { title: "entered", key: (trade) => trade.at, cell: (trade) => when(trade.entry.x) },
    { title: "entry price", cell: (trade) => price(trade.entry.y) },
    { title: "exited", cell: (trade) => (trade.exit ? when(trade.exit.x) : "still open") },
    { title: "exit price", cell: (trade) => price(trade.exit?.y ?? null) },
    { title: "bars", key: (trade) => trade.bars, cell: (trade) => count(trade.bars) },
  ];
  place.classList.add("cards");
  table(place, columns, TRADES_PER_PAGE)(trades.toReversed());
}

function drawHistogram(place, { width, first, counts }) {
  const starts = counts.map((_, bin) => (first + bin) * width);
  const labels = starts.map((start) => `${roundGain(start)} to ${roundGain(start + width)}`);
  const figure = new BarChart(place, labels, AXES.count, { isGapless: true });
  figure.chart.options.scales.x.ticks.callback = (bin) => roundGain(starts[bin] + width / 2);
  figure.bar.hidden = true;
  const backgroundColor = starts.map((start) => (start < 0 ? RED : GREEN));
  figure.show([{ name: "bars", colour: GREY, data: counts, backgroundColor, borderWidth: 0 }]);
}

function drawPolicy(section, policy) {
  const part = (name) => section.querySelector(`.${name}`);
  holdingsTable(part("holdings"), true)(policy.holdings);
  if (!policy.trades.length) return;
  new WeightsChart(part("weights")).draw(policy.weights.times.map(when), policy.weights);
  drawProfits(
    part("profits"),
    policy.holdings.map(({ asset, profit }) => [asset, profit]),
  );
  if (policy.histogram) drawHistogram(part("histogram"), policy.histogram);
  drawTrades(part("trades"), policy);
}

function drawPolicyTabs() {
  const tabs = plots.policies.map(({ name }, index) =>
    element("button", { type: "button", onclick: () => choose(index) }, name),
  );
  function choose(chosen) {
    tabs.forEach((tab, index) => {
      tab.ariaPressed = String(index === chosen);
      placeOf(`policy-${index}`).hidden = index !== chosen;
    });
    const section = placeOf(`policy-${chosen}`);
    if (section.querySelector(".holdings:empty")) drawPolicy(section, plots.policies[chosen]);
  }
  if (tabs.length > 1) document.querySelector(".tabs").append(...tabs);
  const finals = plots.policies.map((policy) => policy.log_equity.at(-1) ?? -Infinity);
  choose(finals.indexOf(Math.max(...finals)));
}

function drawPrices() {
  const shaded = (policy, index) => ({
    data: points(plots.times, policy.drawdown),
    borderWidth: 1.2,
    fill: "origin",
    backgroundColor: `${colour(index)}22`,
  });
  const linked = [drawEquity(), drawOverTime("drawdown", AXES.gain, shaded)];
  if (placeOf("sharpe"))
    linked.push(
      drawOverTime("sharpe", AXES.number, (policy) => ({
        data: points(plots.times, policy.rolling_sharpe),
        borderWidth: 1.2,
      })),
    );
  for (const chart of linked) chart.linked = linked;
  drawYears();
  drawCosts();
  drawPolicyTabs();
}

function drawRewards() {
  const line = ({ leads }) => ({ data: points(plots.rounds, leads) });
  const random = { name: plots.random_choice.name, colour: GREY, ...line(plots.random_choice) };
  new LineChart(placeOf("lead"), AXES.round, AXES.number).show([...ofPolicies(line), random]);
}

if (plots.assets) drawPrices();
else if (plots.random_choice) drawRewards();
else drawMarket();
