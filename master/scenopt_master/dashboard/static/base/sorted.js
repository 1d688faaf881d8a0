// A table that its headings sort, and that shows a page of rows at first.

import { h, patch } from "./dom.js";
import { value, whole } from "./format.js";
import { button, table } from "./widgets.js";

const MORE = 200;

export class SortedTable {
  element = h("div.sorted");
  #label;
  #most;
  #order = {};
  #shown;

  constructor(label, most) {
    [this.#label, this.#most] = [label, most];
  }

  /**
   * A column is `{label, read, show, words}`. `read` gives what to sort by, and what to show unless
   * there is a `show`. Items without a value come last. The items may be some of a larger `total`.
   * Where paper cuts the table, each piece has the first column and any that is `repeated`.
   */
  show(columns, items, { current, total = items.length } = {}) {
    this.#shown = [columns, items, { current, total }];
    const { label, sign } = this.#order;
    const read = columns.find((column) => column.label === label)?.read;
    const compare = (a, b) => (a == null) - (b == null) || sign * ((a > b) - (a < b));
    const sorted = read ? items.toSorted((a, b) => compare(read(a), read(b))) : items;
    const listed = sorted.slice(0, this.#most);
    const rows = listed.map((each) =>
      columns.map(({ read, show }) => (show ? show(each) : value(read(each), 4))),
    );
    const more = () => {
      this.#most += MORE;
      this.show(...this.#shown);
    };
    const headings = columns.map((column) => this.#heading(column));
    patch(
      this.element,
      table(this.#label, headings, rows, listed.indexOf(current)),
      rows.length < total &&
        h(
          "div.controls.rest",
          rows.length < items.length && button("Show more", more),
          h("span.hint", `Showing ${whole(rows.length)} of ${whole(total)}.`),
        ),
    );
  }

  #heading({ label, words, read, repeated }) {
    const sign = label === this.#order.label ? this.#order.sign : 0;
    const sort = () => {
      this.#order = { label, sign: sign > 0 ? -1 : 1 };
      this.show(...this.#shown);
    };
    const heading = read
      ? button([label, sign > 0 && " ↑", sign < 0 && " ↓"], sort, "sort")
      : label;
    if (repeated) return h("span.repeated", heading);
    return words ? heading : { figures: heading };
  }
}
