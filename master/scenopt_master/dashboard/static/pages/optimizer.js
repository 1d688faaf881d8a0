// The choice of optimizer, with a field for each option that the chosen one has.

import { h, patch } from "../base/dom.js";
import { menu, parsed, textInput } from "../base/form.js";
import { value } from "../base/format.js";
import { get } from "../base/session.js";
import { field, notice } from "../base/widgets.js";

export function optimizerFields({ spec: { search }, optimizers }) {
  const choice = menu(optimizers, optimizers.indexOf(search.optimizer), { onchange: load });
  const description = h("div");
  const fields = h("div.fields");
  let options = null;

  async function load() {
    const name = choice.value;
    options = null;
    fields.replaceChildren();
    const help = await get(`optimizers/${encodeURIComponent(name)}`).catch((error) => ({ error }));
    if (name !== choice.value) return;
    patch(
      description,
      help.error ? notice("bad", help.error.message) : h("p.hint", help.description),
    );
    if (help.error) return;
    const present = name === search.optimizer ? search.options : {};
    options = Object.entries(help.options).map(([key, schema]) => ({
      key,
      ...optionInput(schema, present[key]),
    }));
    fields.replaceChildren(...options.map(({ key, input }) => field(key, input)));
  }

  function change() {
    if (!options) throw new Error("The options of this optimizer are not loaded.");
    const given = options
      .map(({ key, read }) => [key, read()])
      .filter(([, set]) => set !== undefined);
    return { search: { optimizer: choice.value, options: Object.fromEntries(given) } };
  }

  load();
  return { fields: [field("Method", choice), description, fields], change };
}

/** An empty field leaves the option at its default. */
function optionInput(schema, present) {
  const usual = schema.default == null ? "default" : `default: ${value(schema.default)}`;
  const choices = schema.type === "boolean" ? [true, false] : schema.enum;
  if (choices) {
    const input = menu([usual, ...choices.map(String)], choices.indexOf(present) + 1);
    return { input, read: () => choices[input.selectedIndex - 1] };
  }
  const input = textInput(typeof present === "string" ? present : JSON.stringify(present), {
    placeholder: usual,
  });
  return { input, read: () => (input.value.trim() ? parsed(input.value) : undefined) };
}
