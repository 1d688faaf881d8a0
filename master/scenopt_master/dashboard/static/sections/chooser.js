// Which scenario a view is of: by name where the scenarios have names, and otherwise by number.

import { h, patch } from "../base/dom.js";
import { numberInput } from "../base/form.js";
import { value } from "../base/format.js";
import { Picker, configurationTag } from "../base/widgets.js";

export class ScenarioChooser {
  #number = numberInput(0, { min: 0, step: 1 });
  #byNumber = h("label.picker", h("span", "Scenario"), this.#number);
  #byName;
  #conditions = h("div.conditions");
  #shown;

  constructor(choose) {
    const go = (wanted) => {
      const count = Number(this.#number.max) + 1;
      if (Number.isInteger(wanted)) choose(((wanted % count) + count) % count);
    };
    const step = (by, glyph, label) =>
      h(
        "button.plain",
        { type: "button", "aria-label": label, onclick: () => go(this.#shown + by) },
        glyph,
      );
    this.#number.onchange = () => this.#number.reportValidity() && go(this.#number.valueAsNumber);
    this.#byName = new Picker("Scenario", () => go(this.#byName.at), 1);
    this.element = h(
      "div.chooser",
      this.#byNumber,
      this.#byName.element,
      step(-1, "‹", "Previous scenario"),
      step(1, "›", "Next scenario"),
      this.#conditions,
    );
  }

  /** `label` and `variables` are needed where the summary does not list the scenario. */
  update(summary, id, { label, variables } = {}) {
    const { scenarios } = summary.project.progress;
    const listed = summary.scenarios.find((each) => each.id === id);
    const labels = Object.values(summary.labels);
    const named = labels.length === scenarios;
    if (this.#shown !== id) this.#number.value = this.#shown = id;
    this.#number.max = scenarios - 1;
    this.#byName.offer(named ? labels : []);
    this.#byName.choose(id);
    [this.element.hidden, this.#byNumber.hidden] = [scenarios === 1, named];
    const configuration = listed?.configuration;
    patch(
      this.#conditions,
      !named && labels.length > 0 && h("b", label ?? summary.labels[id]),
      Object.entries(variables ?? listed?.variables ?? {}).map(([name, given]) =>
        h("span", name, " ", h("b", value(given, 4))),
      ),
      configuration != null && configurationTag(configuration, `configuration ${configuration}`),
    );
  }
}
