// What a session holds, what it advises holding and why, and what each asset has made.

import { byId, prose, say } from "./page.js";
import { WeightsChart, drawProfits, drawWeightsNow, holdingsTable, orderInWords, orderSize } from "./portfolio.js";
import { count, counted, element, when } from "./text.js";

const ORDERS_IN_SIGHT = 5;
const weightsChart = new WeightsChart(byId("weights"));
let assetTable = null;

function drawOrders(orders) {
  const largest = orders.toSorted((one, other) => orderSize(other) - orderSize(one)).slice(0, ORDERS_IN_SIGHT);
  const items = largest.map((order) =>
    element("li", {}, element("strong", {}, order.asset), `: ${orderInWords(order)}`),
  );
  if (orders.length > largest.length)
    items.push(element("li", {}, `and ${counted(orders.length - largest.length, "smaller one")}, in the table below`));
  byId("orders").replaceChildren(...items);
}

function drawTable({ id, account, holdings, signal }, explanation, profits) {
  const layout = `${id} ${Boolean(account)}`;
  if (assetTable?.layout !== layout) {
    byId("holdings").replaceChildren();
    assetTable = { layout, fill: holdingsTable(byId("holdings"), Boolean(account)) };
  }
  const [orders, held] = [
    new Map(signal.orders.map((order) => [order.asset, order])),
    new Map(Object.entries(holdings)),
  ];
  const withAccount = (row) => ({
    ...row,
    held: held.get(row.asset),
    order: orders.get(row.asset),
    profit: profits.get(row.asset),
  });
  assetTable.fill(explanation.assets.map(withAccount));
}

export function drawHoldings(session, explanation, { weights, profit_by_asset, rounds }) {
  const { assets, account, portfolio, feed, signal } = session;
  const hasHeld = weights.series.length > 0;
  byId("why").replaceChildren(...prose(explanation.summary));
  drawOrders(assets && rounds.length ? signal.orders : []);
  byId("holdings").hidden = !assets;
  byId("weights-now-card").hidden = !portfolio;
  byId("profits-card").hidden = !account || !hasHeld;
  byId("weights-card").hidden = !hasHeld;
  if (!assets) return;
  const profits = new Map(Object.entries(profit_by_asset));
  drawTable(session, explanation, profits);
  drawWeightsNow(byId("weights-now"), Object.entries(signal.weights));
  drawProfits(byId("profits"), [...profits]);
  say("profits-title", `Profit by asset over the last ${counted(Math.max(0, rounds.length - 1), "bar")}`);
  // A simulated feed's times are only when it happened to run.
  const hasTimes = !feed && !weights.times.includes(null);
  weightsChart.draw(hasTimes ? weights.times.map(when) : weights.rounds.map(count), weights);
}
