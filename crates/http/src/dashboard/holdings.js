// What a session holds, what it advises holding, and why.

import { byId, prose } from "./page.js";
import { basisPoints, number, percent, table } from "./text.js";

const ASSETS_PER_PAGE = 10;
const weight = (value) => (value ? percent(value) : "–");
let assetTable = null;

function orderInWords(order) {
  if (!order) return "";
  const [from, to] = [percent(order.from), percent(order.to)];
  return `${order.to > order.from ? "buy" : "sell"}, from ${from} to ${to}`;
}

function columns(hasPrices) {
  const amount = (value) => (value === null ? "–" : hasPrices ? basisPoints(value) : number(value, 3));
  const sized = (title, field, write) => ({ title, key: (row) => row[field] ?? 0, cell: (row) => write(row[field]) });
  return [
    { title: "asset", key: (row) => row.asset, cell: (row) => row.asset },
    sized("held", "held", weight),
    sized("advised", "weight", weight),
    { title: "order due", key: (row) => Number(Boolean(row.order)), cell: (row) => orderInWords(row.order) },
    sized("forecast for a bar", "forecast", amount),
    sized("risk in a bar", "volatility", amount),
  ];
}

export function drawHoldings({ id, assets, account, holdings, signal }, explanation) {
  byId("why").replaceChildren(...prose(explanation.summary));
  byId("holdings").hidden = !assets;
  if (!assets) return;
  const layout = `${id} ${Boolean(account)}`;
  if (assetTable?.layout !== layout) {
    byId("holdings").replaceChildren();
    assetTable = { layout, fill: table(byId("holdings"), columns(Boolean(account)), ASSETS_PER_PAGE) };
  }
  const [orders, held] = [
    new Map(signal.orders.map((order) => [order.asset, order])),
    new Map(Object.entries(holdings)),
  ];
  const rows = explanation.assets.map((row) => ({ ...row, held: held.get(row.asset), order: orders.get(row.asset) }));
  assetTable.fill(rows.sort((one, other) => Math.abs(other.weight) - Math.abs(one.weight)));
}
