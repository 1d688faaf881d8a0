// Colours from worse to better.

import { h } from "../base/dom.js";
import { number } from "../base/format.js";
import { key } from "../base/widgets.js";
import { colour } from "./chart.js";

const SHADES = [0, 1, 2, 3, 4].map((at) => `shade-${at}`);
const DIGITS = 10;
const DIGITS_BEHIND = 2;

/**
 * Shades go by rank among the different values. So outliers hide nothing, equal values look alike,
 * and the worst value has the worst shade however many candidates share it. Values differ only if
 * their distances from the best do, to two digits: else the noise on a plateau would take all shades.
 */
export class Shading {
  #worstFirst;
  #ranks;

  constructor({ maximize }, scores) {
    this.#worstFirst = [...new Set(scores.map(rounded))].sort((a, b) => (maximize ? a - b : b - a));
    const levels = new Set(this.#worstFirst.map((score) => this.#behind(score)));
    this.#ranks = new Map([...levels].map((level, at) => [level, at]));
  }

  #behind(score) {
    return Math.abs(rounded(score) - this.#worstFirst.at(-1)).toPrecision(DIGITS_BEHIND);
  }

  /** With `steps`, there are only so many colours besides the worst. */
  colour(score, opacity = 1, steps = 1000) {
    const last = this.#ranks.size - 1;
    const share = last ? this.#ranks.get(this.#behind(score)) / last : 0.5;
    const place = (Math.round(share * steps) / steps) * (SHADES.length - 1);
    const below = Math.min(Math.floor(place), SHADES.length - 2);
    const [from, to] = [below, below + 1].map((at) => colour(SHADES[at]).match(/\d+/g).map(Number));
    const mixed = [0, 1, 2].map((at) =>
      Math.round(from[at] + (place - below) * (to[at] - from[at])),
    );
    return `rgba(${mixed},${opacity})`;
  }

  get legend() {
    const scores = this.#worstFirst;
    if (scores.length < 2) return scores.map((all) => key("●", SHADES[2], `All ${number(all)}`));
    const style = `background: linear-gradient(90deg, ${SHADES.map((name) => `var(--${name})`)})`;
    const ramp = h("i.ramp", { style });
    return h("span.key", `Worse ${number(scores[0])}`, ramp, `${number(scores.at(-1))} better`);
  }
}

/** Means of equal runs can differ in their last digits. */
function rounded(score) {
  return Number(score.toPrecision(DIGITS));
}
