// The small parts that every view is built from.

import { h } from "./dom.js";
import { estimate } from "./format.js";

const GLYPHS = "●■◆▲▼✚✖★";

export function card(title, hint, ...body) {
  return h("section.card", h("h2", title), hint && h("p.hint", hint), body);
}

export function stat(label, figure, detail) {
  return h("div.stat", h("dt", label), h("dd", h("strong", figure), detail && h("span", detail)));
}

/** `tone` is good, warning, bad, active or plain. The text always says the same as the colour. */
export function badge(text, tone = "plain") {
  return h(`span.badge.${tone}`, text);
}

export function notice(tone, ...content) {
  return h(`div.notice.${tone}`, content);
}

export function empty(title, ...advice) {
  return h("div.empty", h("strong", title), h("p", advice));
}

export function loading() {
  const blocks = [h("div"), h("div"), h("div")];
  return h("div.skeleton", { role: "status", "aria-label": "Loading" }, blocks);
}

export function button(label, onclick, kind = "plain") {
  return h(`button.${kind}`, { type: "button", onclick }, label);
}

/** A heading given as `{figures: "Runs"}` makes a column of numbers. One row may be `current`. */
export function table(label, headings, rows, current = -1) {
  const cell = (tag, at, content) =>
    h(headings[at]?.figures === undefined ? tag : `${tag}.figures`, content);
  const head = headings.map((heading, at) => cell("th", at, heading.figures ?? heading));
  const body = rows.map((row, place) =>
    h(
      "tr",
      { "aria-current": place === current && "true" },
      row.map((content, at) => cell("td", at, content)),
    ),
  );
  return h(
    "div.scroll",
    { tabindex: 0, role: "group", "aria-label": label },
    h("table", h("thead", h("tr", head)), h("tbody", body)),
  );
}

/** A further sentence that paper leaves out. */
export function onScreen(text) {
  return h("span.onscreen", " ", text);
}

/** What stands between backticks is set as code. */
export function withCode(text) {
  return text.split(/`([^`]+)`/).map((part, at) => (at % 2 ? h("code", part) : part));
}

/** What most readers will not need. */
export function folded(title, ...content) {
  return h("details.folded", h("summary", title), content);
}

/** Names on the left, values on the right. */
export function pairs(entries) {
  return h(
    "dl.pairs",
    entries.map(([name, given]) => h("div", h("dt", name), h("dd", given))),
  );
}

export function withInterval(given) {
  const { mean, interval } = estimate(given);
  return [mean, interval && h("span.interval", ` ${interval}`)];
}

export function field(label, control, hint) {
  return h("label.field", h("span", label), control, hint && h("small", hint));
}

/** A configuration's colour and shape, as on the charts. Shapes shift once colours repeat. */
export function look(configuration) {
  const count = GLYPHS.length;
  const shape = (configuration + Math.floor(configuration / count)) % count;
  return { colour: `series-${configuration % count}`, shape };
}

export function checkbox(label, onchange, checked = false) {
  const input = h("input", { type: "checkbox", onchange, checked });
  return { input, element: h("label.picker", input, label) };
}

export function configurationTag(configuration, label = String(configuration), glyph = null) {
  const { colour, shape } = look(configuration);
  return key(glyph ?? GLYPHS[shape], colour, label);
}

/** An entry of a legend. */
export function key(glyph, colour, label) {
  return h(
    "span.key",
    h("i", { "aria-hidden": "true", style: `color: var(--${colour})` }, glyph),
    label,
  );
}

/** A labelled menu whose choice outlives new lists of options. Its `at` is the chosen position. */
export class Picker {
  #select;
  #labels = "";
  #touched = false;
  #fewest;

  /** With fewer options than `fewest`, it hides. */
  constructor(label, onchange, fewest = 0) {
    this.#fewest = fewest;
    this.#select = h("select", {
      onchange: () => {
        this.#touched = true;
        onchange();
      },
    });
    this.element = h("label.picker", h("span", label), this.#select);
  }

  get at() {
    return this.#select.selectedIndex;
  }

  /** `usual` is followed until the user chooses. */
  offer(labels, usual = 0) {
    const kept = this.#touched ? labels.indexOf(this.#select.selectedOptions[0]?.textContent) : -1;
    if (JSON.stringify(labels) !== this.#labels) {
      this.#labels = JSON.stringify(labels);
      this.#select.replaceChildren(...labels.map((label) => h("option", label)));
    }
    this.#select.selectedIndex = kept < 0 ? usual : kept;
    this.element.hidden = labels.length < this.#fewest;
  }

  choose(at = this.at) {
    this.#touched = true;
    this.#select.selectedIndex = at;
  }
}
