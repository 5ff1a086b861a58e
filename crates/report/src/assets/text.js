// Numbers, times and tables as text. Nothing here parses HTML, so a user's names stay text.

export const DAY = 86_400_000;
const NONE = "–";

export function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

const written = (value, options) => value.toLocaleString("en", { signDisplay: "negative", ...options });
export const count = (value) => written(value, { maximumFractionDigits: 0 });
export const counted = (value, noun) => `${count(value)} ${noun}${value === 1 ? "" : "s"}`;

export function number(value, digits = 4) {
  if (value === null) return NONE;
  const size = Math.abs(value);
  if (size >= 1e12 || (size > 0 && size < 1e-9)) return value.toExponential(2);
  return size >= 10 ** digits ? count(value) : written(value, { maximumSignificantDigits: digits });
}

export const price = (value) => number(value, Math.abs(value) < 1000 ? 6 : 7);
export const basisPoints = (cost) => `${number(1e4 * cost, 3)} bp`;
export const multiple = (factor) => `×${number(factor, 3)}`;
export const percent = (share) => `${number(100 * share, 3)}%`;

/** A return, with its sign. Tiny ones keep two digits, and one that has grown tenfold becomes a multiple. */
export function gain(share) {
  if (share === null) return NONE;
  if (share >= 9) return multiple(1 + share);
  const [size, options] = [Math.abs(share), { style: "percent", signDisplay: "exceptZero" }];
  if (size > 1e-9 && size < 1e-4) return written(share, { ...options, maximumSignificantDigits: 2 });
  return written(share, { ...options, minimumFractionDigits: 2 });
}

export const toned = (value, write = gain) =>
  element("span", { className: value > 0 ? "up" : value < 0 ? "down" : "" }, write(value));

/** In UTC, leaving out a midnight and whole minutes' seconds. */
export function when(time) {
  if (time === null) return NONE;
  const text = new Date(time).toISOString();
  if (text.endsWith("T00:00:00.000Z")) return text.slice(0, 10);
  return text.slice(0, text.slice(17, 19) === "00" ? 16 : 19).replace("T", " ");
}

/** Rows of a `label`, a `value` and its `text`. Negative values point left from a shared zero. */
export function bars(rows, highest = 0) {
  const values = rows.map((row) => row.value);
  const low = Math.min(0, ...values);
  const range = Math.max(highest, ...values) - low || 1;
  return rows.map(({ label, value, text, title = "", isChosen }) => {
    const bar = element("div", { className: value < 0 ? "negative" : "" });
    Object.assign(bar.style, {
      width: `${(100 * Math.abs(value)) / range}%`,
      marginLeft: `${(100 * (Math.min(0, value) - low)) / range}%`,
    });
    return element(
      "div",
      { className: isChosen ? "bar chosen" : "bar", title },
      element("span", {}, label),
      bar,
      element("span", {}, text),
    );
  });
}

/**
 * Fills `place` with a table, and returns the function that gives it rows. Each column has a `title` and a `cell` of a
 * row, and sorts by its `key` if it has one. With `pageSize` the rows are paged. `onSort` hears of each new order.
 */
export function table(place, columns, pageSize = Infinity, onSort = () => {}) {
  let [rows, order, page] = [[], null, 0];
  const turn = (label, by) => element("button", { type: "button", onclick: () => draw(page + by) }, label);
  const [body, back, forth, range] = [
    element("tbody"),
    turn("Previous", -1),
    turn("Next", 1),
    element("span", { className: "quiet" }),
  ];
  const pager = element("div", { className: "pager" }, range, back, forth);
  const heads = columns.map(({ title, key }, index) => {
    const sort = () => {
      order = { key, sign: order?.key === key ? -order.sign : -1 };
      for (const head of heads) head.ariaSort = null;
      heads[index].ariaSort = order.sign > 0 ? "ascending" : "descending";
      draw(0);
      onSort();
    };
    return element("th", {}, key ? element("button", { type: "button", onclick: sort }, title) : title);
  });
  function cellOf({ title, cell }, row) {
    const made = element("td", {}, cell(row));
    // A phone shows a row as a card, in which each cell needs its own title.
    made.dataset.title = title;
    return made;
  }
  function draw(wanted) {
    page = Math.max(0, Math.min(wanted, Math.ceil(rows.length / pageSize) - 1));
    const compare = (one, other) =>
      order.sign * ((order.key(one) > order.key(other)) - (order.key(one) < order.key(other)));
    const first = page && page * pageSize;
    const shown = (order ? rows.toSorted(compare) : rows).slice(first, first + pageSize);
    const made = shown.map((row) => element("tr", {}, ...columns.map((column) => cellOf(column, row))));
    // Cells are replaced only if they differ, so that a live table keeps its focus and takes clicks.
    made.forEach((row, at) => {
      const old = body.rows[at] ?? body.appendChild(row);
      [...row.cells].forEach((cell, column) => {
        if (!cell.isEqualNode(old.cells[column])) old.cells[column].replaceWith(cell);
      });
    });
    while (body.rows.length > made.length) body.deleteRow(-1);
    range.textContent = `${count(first + 1)} to ${count(first + shown.length)} of ${count(rows.length)}`;
    [back.disabled, forth.disabled, pager.hidden] = [
      page === 0,
      first + pageSize >= rows.length,
      rows.length <= pageSize,
    ];
  }
  const whole = element("table", {}, element("thead", {}, element("tr", {}, ...heads)), body);
  place.append(element("div", { className: "scroll", tabIndex: 0 }, whole), pager);
  return (newRows) => {
    rows = newRows;
    draw(page);
  };
}
