// Charts on Chart.js, with a legend that wraps, a tooltip over all lines, and zoom by dragging.

import { DAY, count, element, gain, multiple, number, percent, price, when } from "./text.js";

const { Chart } = globalThis;
const COLOURS = ["#2079d8", "#e8710a", "#9b59d0", "#12a3a3", "#d6479b", "#a8901a", "#3f9d3f", "#a5573a"];
export const GREY = "#8792a0";
export const [GREEN, RED] = ["#13a065", "#e04545"];
/** How near the pointer must be to a marker, and how far a drag must go, in pixels. */
const REACH = 8;
const SECONDS_STEPS = [
  1, 5, 15, 30, 60, 300, 900, 1800, 3600, 10_800, 21_600, 43_200, 86_400, 172_800, 604_800, 1_209_600,
];
const MONTHS_STEPS = [1, 2, 3, 6, 12, 24, 60, 120, 240, 600, 1200, 6000];

export const colour = (index) => COLOURS[index % COLOURS.length];
export const points = (xs, ys) => xs.map((x, at) => ({ x, y: ys[at] }));

Object.assign(Chart.defaults, {
  animation: false,
  maintainAspectRatio: false,
  color: GREY,
  borderColor: `${GREY}30`,
  locale: "en",
});
Chart.defaults.font.family = "system-ui, sans-serif";
Chart.defaults.plugins.tooltip.boxPadding = 4;

/** Each line's point nearest the pointer, though their times differ, and any marker within reach. */
Chart.Interaction.modes.alongX = (chart, event) =>
  chart.getSortedVisibleDatasetMetas().flatMap((meta) => {
    const { data, skipsTooltip, showLine } = chart.data.datasets[meta.index];
    const x = chart.scales.x.getValueForPixel(event.x);
    if (skipsTooltip || !data.length) return [];
    const index = data.reduce((best, point, at) => (Math.abs(point.x - x) < Math.abs(data[best].x - x) ? at : best), 0);
    const isSpanned = showLine !== false && data[0].x <= x && x <= data.at(-1).x;
    const isShown = data[index].y !== null && (isSpanned || Math.abs(meta.data[index].x - event.x) <= REACH);
    return isShown ? [{ element: meta.data[index], datasetIndex: meta.index, index }] : [];
  });

/** Ticks at round UTC times, each with its label. */
function timeTicks({ min, max, chart }) {
  const least = (max - min) / Math.max(4, Math.floor(chart.width / 80));
  const seconds = SECONDS_STEPS.find((step) => 1000 * step >= least);
  const months = MONTHS_STEPS.find((step) => 30.5 * DAY * step >= least);
  const start = new Date(min);
  const first = seconds
    ? Math.floor(min / (1000 * seconds))
    : Math.floor((12 * start.getUTCFullYear() + start.getUTCMonth()) / months);
  const at = (index) => (seconds ? 1000 * seconds * index : Date.UTC(1970, months * index - 12 * 1970));
  const ticks = [];
  for (let index = first; at(index) <= max; index++) {
    const [value, text] = [at(index), new Date(at(index)).toISOString()];
    const date = (parts) => new Date(value).toLocaleDateString("en", { timeZone: "UTC", ...parts });
    const ofDays = () =>
      value % DAY ? text.slice(11, seconds < 60 ? 19 : 16) : date({ month: "short", day: "numeric" });
    if (value >= min)
      ticks.push({
        value,
        text: seconds ? ofDays() : date({ year: "numeric", month: months < 12 ? "short" : undefined }),
      });
  }
  return ticks;
}

/** Ticks at multiples of a round step. Chart.js would count from the first point instead. */
function roundTicks({ min, max, chart }) {
  const least = (max - min) / Math.max(4, Math.floor(chart.width / 80));
  const step = [1, 2, 5, 10]
    .map((factor) => factor * 10 ** Math.floor(Math.log10(least)))
    .find((step) => step >= least);
  const first = Math.ceil(min / step);
  return Array.from({ length: Math.floor(max / step + 1e-9) - first + 1 }, (_, at) => ({ value: (first + at) * step }));
}

/** Doublings and halvings, or powers of ten, few enough to read. */
function logTicks({ min, max, ticks }) {
  if (max / min < 5) return ticks;
  const [low, high] = [Math.floor(Math.log10(min)), Math.ceil(Math.log10(max))];
  const [factors, stride] = [max / min < 500 ? [1, 2, 5] : [1], Math.ceil((high - low) / 7)];
  const powers = Array.from({ length: high - low + 1 }, (_, at) => low + at).filter((power) => power % stride === 0);
  const values = powers.flatMap((power) => factors.map((factor) => factor * 10 ** power));
  return values.filter((value) => min <= value && value <= max).map((value) => ({ value }));
}

export const roundGain = (share) => `${share > 1e-12 ? "+" : ""}${number(Number((100 * share).toFixed(9)), 6)}%`;
/** An axis that reaches this far shows multiples throughout, since its round ticks are no round percentages. */
const LEAST_MULTIPLE_AXIS = 5;
const equityTick = (equity, highest) => (highest >= LEAST_MULTIPLE_AXIS ? multiple(equity) : roundGain(equity - 1));

/** How an axis writes a `value` in a tooltip, and a `tick` if that differs. `origin` stands for no gain. */
export const AXES = {
  time: { value: when, isTime: true },
  round: { value: (round) => `round ${count(round)}`, tick: (round) => (Number.isInteger(round) ? count(round) : "") },
  number: { value: (value) => number(value) },
  count: { value: count, tick: (value) => (Number.isInteger(value) ? count(value) : "") },
  price: { value: price },
  share: { value: percent },
  gain: { value: gain, tick: (share) => (share >= 9 ? multiple(1 + share) : roundGain(share)) },
  equity: { value: (equity) => gain(equity - 1), tick: equityTick, origin: 1 },
};

const yScale = (axis) => ({
  border: { display: false },
  grid: { color: ({ tick }) => (tick?.value === (axis.origin ?? 0) ? GREY : `${GREY}30`) },
  ticks: { maxTicksLimit: 8, callback: (value, _, ticks) => (axis.tick ?? axis.value)(value, ticks.at(-1).value) },
  // A fixed least width keeps charts that share a time axis in line.
  afterFit(scale) {
    scale.width = Math.max(scale.width, 52);
  },
  afterBuildTicks(scale) {
    if (scale.type === "logarithmic") scale.ticks = logTicks(scale);
  },
});

function datasets({ name, colour, data, marker, band, ...style }) {
  const common = {
    label: name,
    data,
    borderColor: colour,
    backgroundColor: colour,
    pointRadius: 0,
    borderWidth: 1.6,
    ...style,
  };
  if (marker)
    return [{ ...common, showLine: false, pointRadius: 5, pointHoverRadius: 8, order: -1, clip: 8, ...marker }];
  if (!band) return [common];
  const edge = (sign) => data.map(({ x, y }, at) => ({ x, y: y + sign * band[at] }));
  const shade = { ...common, skipsTooltip: true, borderWidth: 0, backgroundColor: `${colour}30` };
  return [common, { ...shade, data: edge(1), fill: "+1" }, { ...shade, data: edge(-1) }];
}

/** A canvas under a bar that holds its legend and controls. */
class Figure {
  hidden = new Set();

  constructor(place, type, options) {
    const canvas = element("canvas", { role: "img", ariaLabel: place.dataset.title });
    this.legend = element("div", { className: "legend" });
    this.bar = element("div", { className: "chart-bar" }, this.legend);
    this.plot = element("div", { className: "plot" }, canvas);
    place.append(this.bar, this.plot);
    this.chart = new Chart(canvas, {
      type,
      options: { ...options, plugins: { legend: { display: false }, ...options.plugins } },
    });
  }

  /** Each series has a `name`, a `colour` and `data`, and may have a `band`, a `marker` or Chart.js's own styles. */
  show(series = this.series) {
    this.series = series;
    const names = JSON.stringify(series.map((one) => [one.name, one.colour]));
    if (names !== this.names) this.legend.replaceChildren(...series.map((one) => this.key(one)));
    this.names = names;
    const wanted = series.filter((one) => !this.hidden.has(one.name)).flatMap(datasets);
    // Chart.js keeps a dataset's hover and tooltip only while it is the same object.
    const reused = (set, at) =>
      this.chart.data.datasets[at]?.label === set.label ? Object.assign(this.chart.data.datasets[at], set) : set;
    this.chart.data.datasets = wanted.map(reused);
    this.chart.update();
  }

  key({ name, colour, symbol }) {
    const key = element("button", { type: "button", ariaPressed: String(!this.hidden.has(name)) }, name);
    key.style.setProperty("--colour", colour);
    if (symbol) key.style.setProperty("--mark", `"${symbol}"`);
    key.onclick = () => {
      key.ariaPressed = String(this.hidden.delete(name) || !this.hidden.add(name));
      this.show();
    };
    return key;
  }
}

export class BarChart extends Figure {
  constructor(place, labels, y, { isStacked = false, isGapless = false } = {}) {
    const label = (item) => `${item.dataset.label}: ${y.value(item.raw)}`;
    const x = { stacked: isStacked, grid: { display: false }, ticks: { maxRotation: 0, autoSkipPadding: 16 } };
    super(place, "bar", {
      scales: { x, y: { stacked: isStacked, ...yScale(y) } },
      ...(isGapless && { datasets: { bar: { barPercentage: 1, categoryPercentage: 1 } } }),
      interaction: { mode: "index", intersect: false },
      plugins: { tooltip: { callbacks: { label } } },
    });
    this.chart.data.labels = labels;
  }
}

export class LineChart extends Figure {
  /** The charts that zoom with this one. */
  linked = [this];

  constructor(place, x, y) {
    const callbacks = {
      title: ([item]) => (item ? this.x.value(item.raw.x) : ""),
      label: ({ dataset, raw }) => `${dataset.label}: ${this.y.value(raw.y)}${raw.remark ? `, ${raw.remark}` : ""}`,
    };
    const tooltip = { callbacks, position: "nearest" };
    super(place, "line", { parsing: false, interaction: { mode: "alongX", intersect: false }, plugins: { tooltip } });
    this.reset = element("button", { type: "button", hidden: true, onclick: () => this.zoom() }, "Reset zoom");
    this.bar.append(this.reset);
    this.setAxes(x, y);
    this.zoomByDragging();
  }

  setAxes(x, y) {
    if (x === this.x && y === this.y) return;
    [this.x, this.y, this.reset.hidden] = [x, y, true];
    const callback = (value, at, ticks) => ticks[at].text ?? (x.tick ?? x.value)(value);
    const ticks = { maxRotation: 0, autoSkipPadding: 12, callback };
    const afterBuildTicks = (scale) => {
      scale.ticks = (x.isTime ? timeTicks : roundTicks)(scale);
    };
    this.chart.options.scales = {
      x: { type: "linear", bounds: "data", ticks, afterBuildTicks },
      y: { type: "linear", ...yScale(y) },
    };
  }

  /** Adds a switch for a logarithmic scale. */
  offerLogScale(checked) {
    const apply = () => {
      this.chart.options.scales.y.type = box.checked ? "logarithmic" : "linear";
      this.chart.update();
    };
    const box = element("input", { type: "checkbox", checked, onchange: apply });
    this.bar.append(element("label", {}, box, " Log scale"));
    apply();
  }

  /** With no range, shows everything. */
  zoom(min, max) {
    for (const figure of this.linked) {
      Object.assign(figure.chart.options.scales.x, { min, max });
      figure.reset.hidden = min === undefined;
      figure.chart.update();
    }
  }

  zoomByDragging() {
    const { canvas } = this.chart;
    const shade = element("div", { className: "selection", hidden: true });
    const inside = (event) => Math.min(Math.max(event.offsetX, this.chart.chartArea.left), this.chart.chartArea.right);
    const span = (event) => [Math.min(start, inside(event)), Math.max(start, inside(event))];
    let start = null;
    this.plot.append(shade);
    canvas.onpointerdown = (event) => {
      if (event.button !== 0) return;
      start = inside(event);
      canvas.setPointerCapture(event.pointerId);
    };
    canvas.onpointermove = (event) => {
      if (start === null) return;
      const [[left, right], { top, height }] = [span(event), this.chart.chartArea];
      Object.assign(shade.style, {
        left: `${left}px`,
        width: `${right - left}px`,
        top: `${top}px`,
        height: `${height}px`,
      });
      shade.hidden = false;
    };
    canvas.onpointerup = (event) => {
      const [left, right] = start === null ? [0, 0] : span(event);
      const [min, max] = [left, right].map((pixel) => this.chart.scales.x.getValueForPixel(pixel));
      if (right - left > REACH && max - min > 1e-12 * Math.abs(max)) this.zoom(min, max);
    };
    canvas.onlostpointercapture = () => {
      start = null;
      shade.hidden = true;
    };
    canvas.ondblclick = () => this.zoom();
  }
}

/** Markers for trades, each with `isShort`, an `entry` and an `exit` as points or null, and a `result`. */
export function tradeMarkers(trades) {
  const marks = (end, keep) =>
    trades
      .filter((trade) => trade[end] && keep(trade))
      .map((trade) => ({ ...trade[end], remark: trade.result !== null && `trade ${gain(trade.result)}` }));
  const triangle = { pointStyle: "triangle", borderWidth: 0, pointRadius: 7 };
  const series = [
    { name: "buy", symbol: "▲", colour: GREEN, data: marks("entry", (trade) => !trade.isShort), marker: triangle },
    {
      name: "short",
      symbol: "▼",
      colour: RED,
      data: marks("entry", (trade) => trade.isShort),
      marker: { ...triangle, pointRotation: 180 },
    },
    {
      name: "exit",
      symbol: "✕",
      colour: GREY,
      data: marks("exit", () => true),
      marker: { pointStyle: "crossRot", borderWidth: 2 },
    },
  ];
  return series.filter((one) => one.data.length);
}
