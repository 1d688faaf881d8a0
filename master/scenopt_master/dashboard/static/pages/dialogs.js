// What asks for an answer before anything else can be done.

import { h } from "../base/dom.js";
import { field, button, notice } from "../base/widgets.js";
import { form } from "../base/form.js";
import { get, getFile, send } from "../base/session.js";

export function confirmFirst(title, consequence, label, act) {
  const dialog = modal(title, (close) => {
    const question = form(
      label,
      () => act().then(close),
      h("p", consequence),
      button("Keep it", close),
    );
    question.querySelector(".primary").classList.add("danger");
    return question;
  });
  dialog.querySelector("button.plain").focus();
}

export async function newProject() {
  const examples = await get("examples").catch((error) => Object.assign([], { error }));
  const radio = (checked) => h("input", { type: "radio", name: "source", checked });
  const option = (input, title, detail) =>
    h("label.option", input, h("span", h("strong", title), detail));
  const own = radio(true);
  const file = h("input", {
    type: "file",
    accept: ".zip",
    "aria-label": "Zip file",
    onchange: () => (own.checked = true),
  });
  const radios = examples.map(() => radio(false));
  const settings = h("textarea", {
    rows: 2,
    spellcheck: "false",
    placeholder: "search.budget=500",
  });
  // If an answer is lost, sending the same form again gives the same project and not a second.
  let key;

  async function submit() {
    const example = examples.find((_, at) => radios[at].checked);
    if (!example && !file.files.length)
      throw new Error(`Choose a zip file${examples.length ? " or an example" : ""}.`);
    const body = new FormData();
    body.append(
      "bundle",
      example ? await getFile(`examples/${encodeURIComponent(example.name)}`) : file.files[0],
    );
    for (const line of settings.value.split("\n")) if (line.trim()) body.append("set", line);
    key ??= crypto.getRandomValues(new Uint32Array(4)).join("-");
    const project = await send("POST", "projects", body, { "Idempotency-Key": key });
    location.hash = `#/projects/${project.id}`;
  }

  const dialog = modal("New project", (close) =>
    form(
      "Submit",
      () => submit().then(close),
      [
        option(own, "Your own", [
          h("small", "A zip that holds project.toml and the simulation."),
          file,
        ]),
        examples.error && notice("bad", examples.error.message),
        examples.length > 0 && [
          h("h3", "Or an example"),
          h(
            "div.options",
            examples.map((each, at) => option(radios[at], each.name, h("small", each.description))),
          ),
        ],
        field(
          "Settings",
          settings,
          "Optional, one a line. They take the place of those in project.toml.",
        ),
      ],
      button("Cancel", close),
    ),
  );
  dialog.oninput = () => (key = null);
}

export function modal(title, content) {
  const dialog = h("dialog", { "aria-label": title, onclose: () => dialog.remove() });
  dialog.append(
    h("h2", title),
    content(() => dialog.close()),
  );
  document.querySelector("main").append(dialog);
  dialog.showModal();
  return dialog;
}
