// A portfolio's weights, orders and profits, as the reports and the dashboard both show them.

import { AXES, BarChart, GREY, colour } from "./charts.js";
import { bars, basisPoints, count, counted, element, gain, number, percent, table, toned } from "./text.js";

const ASSETS_PER_PAGE = 10;
/** A longer list of bars keeps this many at each end, and sums the rest. */
const BARS_AT_EACH_END = 5;

export const orderSize = ({ from, to }) => Math.abs(to - from);

export function orderInWords({ from, to }) {
  return `${to > from ? "buy" : "sell"}, from ${percent(from)} to ${percent(to)}`;
}

/** Returns the function that gives it rows, each with an `asset`, its `order` and its figures. */
export function holdingsTable(place, hasPrices) {
  const weight = (value) => (value ? percent(value) : "–");
  const amount = (value) => (value === null ? "–" : hasPrices ? basisPoints(value) : number(value, 3));
  const sized = (title, field, write) => ({ title, key: (row) => row[field] ?? 0, cell: (row) => write(row[field]) });
  const columns = [
    { title: "asset", key: (row) => row.asset, cell: (row) => row.asset },
    sized("held", "held", weight),
    sized("advised", "weight", weight),
    {
      title: "order due",
      key: ({ order }) => (order ? orderSize(order) : 0),
      cell: ({ order }) => (order ? orderInWords(order) : "–"),
    },
    sized("forecast for a bar", "forecast", amount),
    sized("risk in a bar", "volatility", amount),
    ...(hasPrices ? [sized("profit", "profit", (profit) => (profit ? toned(profit, share) : "–"))] : []),
  ];
  place.classList.add("cards");
  const fill = table(place, columns, ASSETS_PER_PAGE);
  const prominence = (row) => Math.max(Math.abs(row.weight), Math.abs(row.held ?? 0));
  return (rows) => fill(rows.toSorted((one, other) => prominence(other) - prominence(one)));
}

/** A part of a return is no multiple of anything, however large it is. */
const share = (value) => (Math.abs(value) < 9 ? gain(value) : `${value > 0 ? "+" : ""}${count(100 * value)}%`);

/** `values` are pairs of a name and a number, which are drawn from the highest down. */
function rankedBars(place, values, write) {
  const rows = values
    .filter(([, value]) => value)
    .map(([label, value]) => ({ label, value, text: write(value) }))
    .sort((one, other) => other.value - one.value);
  const middle =
    rows.length > 2 * BARS_AT_EACH_END + 2 ? rows.splice(BARS_AT_EACH_END, rows.length - 2 * BARS_AT_EACH_END) : [];
  const drawn = bars(rows);
  if (middle.length) {
    const together = write(middle.reduce((sum, row) => sum + row.value, 0));
    const others = element(
      "p",
      { className: "quiet" },
      `${counted(middle.length, "other asset")}: ${together} together`,
    );
    drawn.splice(BARS_AT_EACH_END, 0, others);
  }
  place.replaceChildren(...(drawn.length ? drawn : [element("p", { className: "quiet" }, "None.")]));
}

export const drawWeightsNow = (place, weights) => rankedBars(place, weights, percent);
export const drawProfits = (place, profits) => rankedBars(place, profits, share);

/** Longs are stacked above zero, and shorts below it. */
export class WeightsChart extends BarChart {
  constructor(place) {
    super(place, [], AXES.share, { isStacked: true, isGapless: true });
    this.caption = element("p", { className: "caption" });
    place.append(this.caption);
  }

  draw(labels, { series, rounds_per_column }) {
    const mean = `Each column is the mean of ${counted(rounds_per_column, "bar")}.`;
    this.caption.textContent = `Shares of the equity, with shorts below zero. ${rounds_per_column > 1 ? mean : ""}`;
    this.chart.data.labels = labels;
    const stacked = ({ name, is_asset, weights }, index) => ({
      name,
      colour: is_asset ? colour(index) : GREY,
      data: weights,
      borderWidth: 0,
    });
    this.show(series.map(stacked));
  }
}
