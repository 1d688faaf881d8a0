// Forms that send something, and say how it went.

import { h, patch } from "./dom.js";
import { notice } from "./widgets.js";

/** `send` throws the reason for a refusal, and may return what to say of a success. */
export function form(label, send, fields, ...otherButtons) {
  const outcome = h("div.outcome", { role: "status" });
  const submit = h("button.primary", label);
  const element = h("form", fields, h("div.actions", submit, otherButtons), outcome);
  element.oninput = () => patch(outcome);
  element.onsubmit = async (event) => {
    event.preventDefault();
    // Not `disabled`, which would drop the keyboard's focus.
    if (submit.ariaDisabled) return;
    submit.ariaDisabled = "true";
    patch(outcome);
    try {
      const said = await send();
      patch(outcome, typeof said === "string" ? notice("good", said) : said);
    } catch (error) {
      patch(outcome, notice("bad", error.message));
    }
    submit.ariaDisabled = null;
  };
  return element;
}

export function numberInput(given, attributes = {}) {
  return h("input", { type: "number", step: "any", value: given, ...attributes });
}

export function textInput(given, attributes = {}) {
  return h("input", { value: given, spellcheck: "false", autocomplete: "off", ...attributes });
}

export function menu(labels, chosen = 0, attributes = {}) {
  const options = labels.map((label, at) => h("option", { selected: at === chosen }, label));
  return h("select", attributes, options);
}

/** A number, or null where the field is empty. */
export function numberIn(input) {
  return input.value === "" ? null : input.valueAsNumber;
}

/** What was typed, as a number, a boolean, a list or a table where it reads as one. */
export function parsed(text) {
  try {
    return JSON.parse(text);
  } catch {
    // A list may be typed as it is shown, with no quotes round its words.
    const [, items] = text.match(/^\s*\[([^[\]"]*)\]\s*$/) ?? [];
    return items === undefined ? text.trim() : items.split(",").map(parsed);
  }
}
