// For those who come without the link that signs them in.

import { h } from "../base/dom.js";
import { form } from "../base/form.js";
import { signIn } from "../base/session.js";
import { field, notice } from "../base/widgets.js";

export function signInPage(reason, then) {
  document.title = "Sign in · Scenopt";
  const token = h("input", { type: "password", required: true, autocomplete: "current-password" });
  const send = async () => {
    await signIn(token.value.trim());
    then();
  };
  const code = (text) => h("code", text);
  const element = h(
    "section.card.signin",
    h("h1", "Sign in"),
    reason && notice("warning", reason),
    form("Sign in", send, field("Token", token)),
    h(
      "p.hint",
      [code("scenopt run"), " and ", code("scenopt up"), " print a link that signs you in. "],
      [
        "Otherwise the token is the master's ",
        code("SCENOPT_TOKEN"),
        ", or the file ",
        code("token"),
        " in its data folder. ",
      ],
      "It is forgotten when you close this tab.",
    ),
  );
  return { element };
}
