// The dashboard: shows the page that the address names.

import { h } from "./base/dom.js";
import { topBar } from "./base/frame.js";
import { prepareForPaper } from "./base/paper.js";
import { acceptLink, signOut, token } from "./base/session.js";
import { button } from "./base/widgets.js";
import { Chart } from "./charts/chart.js";
import { ComparePage } from "./pages/compare.js";
import { HomePage } from "./pages/home.js";
import { ProjectPage } from "./pages/project.js";
import { signInPage } from "./pages/signin.js";

const main = h("main", { tabindex: -1 });
const leave = button("Sign out", () => signOut(), "quiet");
let page;

function route(reason) {
  acceptLink();
  leave.hidden = !token();
  const [, id, tab, scenario] =
    location.hash.match(/^#\/projects\/(\w+)(?:\/(\w+)(?:\/(\d{1,9}))?)?$/) ?? [];
  const compared = location.hash.match(/^#\/compare(?:\/(\w+))?(?:\/(\w+))?$/);
  if (!token()) open(signInPage(reason, route));
  else if (compared) open(new ComparePage(compared.slice(1)));
  else if (!id) open(new HomePage());
  else {
    if (page?.id !== id) open(new ProjectPage(id));
    page.show(tab, scenario && Number(scenario));
  }
}

function open(next) {
  page?.stop?.();
  main.replaceChildren(next.element);
  Chart.sweep();
  // As after loading a page, the keyboard starts from its top.
  (main.querySelector(".signin input") ?? (page && main))?.focus({ preventScroll: true });
  scrollTo(0, 0);
  page = next;
}

document.body.replaceChildren(
  topBar(
    h("a.brand", { href: "#/" }, "Scenopt"),
    h("a", { href: "#/" }, "Projects"),
    h("a", { href: "docs" }, "API"),
    leave,
  ),
  main,
);
addEventListener("hashchange", () => route());
prepareForPaper();
addEventListener("signout", (event) => route(event.detail));
route();
