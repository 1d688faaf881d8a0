// The answer in words, with every warning. It stands above all else, whichever view is open.

import { h } from "../base/dom.js";
import { count } from "../base/format.js";
import { folded, withCode } from "../base/widgets.js";

const TONES = { good: "good", doubt: "warning", bad: "bad", plain: "plain" };

export function answer({ brief, warnings }, open = true) {
  // Advice that several warnings share is given once.
  const advised = (each) => each === warnings.find(({ advice }) => advice === each.advice);
  const said = brief.statements.map(({ topic, text, tone }) => {
    const advice = warnings
      .filter(({ message }) => text.includes(message))
      .filter(advised)
      .map(adviceOf);
    return { topic, element: h(`dd.${TONES[tone]}`, text, advice) };
  });
  const steps = brief.next_steps.map(({ text, command }) => ({
    topic: "Next",
    element: h("dd.plain", withCode(text), command && [" ", h("code.command", command)]),
  }));
  const others = warnings.filter(
    ({ message }) => !brief.statements.some(({ text }) => text.includes(message)),
  );
  return h(
    `details.card.answer.${TONES[brief.tone]}`,
    { open, "aria-label": "The answer" },
    h("summary", h("h2", brief.headline)),
    h(
      "dl",
      [...said, ...steps].map(({ topic, element }, at, all) => [
        topic !== all[at - 1]?.topic && h("dt", topic),
        element,
      ]),
    ),
    others.length > 0 &&
      folded(
        `${count(others.length, "warning")} behind this`,
        others.map((each) => h("p", each.message, adviceOf(each))),
      ),
  );
}

function adviceOf({ advice, code }) {
  return h("small", withCode(advice), " ", h("code", code));
}
