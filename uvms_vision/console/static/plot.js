// Range against time, in a band of two standard deviations. A time without a range is a gap.

import { blank, colour, fill, roundStep, stroke, trace, write } from "./drawing.js";

const SECONDS = 30;
const LONGEST_GAP = 0.6;
const [LEFT, RIGHT, TOP, BOTTOM] = [42, 6, 6, 18];

export class RangePlot {
  #canvas;
  #runs = [];

  constructor(canvas) {
    this.#canvas = canvas;
  }

  draw(now, target, mission) {
    this.#remember(now, target);
    const { pen, width, height } = blank(this.#canvas);
    const ranges = this.#runs.flat().map(({ range }) => range);
    const most = 1.15 * Math.max(1.5 * (mission?.standOff ?? 0.5), ...ranges);
    const x = (time) => width - RIGHT - ((now - time) / SECONDS) * (width - LEFT - RIGHT);
    const y = (range) => TOP + (1 - range / most) * (height - TOP - BOTTOM);
    const level = (range, ink, dash) => {
      trace(pen, [[LEFT, y(range)], [width - RIGHT, y(range)]]);
      stroke(pen, ink, 1, dash);
    };

    for (let range = 0; range < most; range += roundStep(most, 5)) {
      level(range, colour.rule);
      write(pen, `${+range.toFixed(2)} m`, LEFT - 6, y(range) + 4, colour.dim, "right");
    }
    for (let ago = 0; ago < SECONDS; ago += 10) {
      write(pen, ago ? `−${ago} s` : "now", x(now - ago), height - 3, colour.dim, ago ? "center" : "right");
    }
    if (mission) {
      level(mission.minRange, colour.red, [2, 4]);
      level(mission.standOff, colour.green, [4, 4]);
      write(pen, "stand-off", LEFT + 4, y(mission.standOff) - 4, colour.green);
      write(pen, "minimum", LEFT + 4, y(mission.minRange) + 12, colour.red);
    }
    for (const run of this.#runs) {
      const edge = (sigmas) => run.map(({ time, range, sigma }) => [x(time), y(range + sigmas * sigma)]);
      trace(pen, [...edge(2), ...edge(-2).reverse()]);
      fill(pen, colour.amber, 0.25);
      trace(pen, edge(0));
      stroke(pen, colour.amber, 2);
    }
  }

  #remember(now, target) {
    if (target?.range) {
      if (!(now - this.#runs.at(-1)?.at(-1).time < LONGEST_GAP)) this.#runs.push([]);
      this.#runs.at(-1).push({ time: now, range: target.range, sigma: target.sigma });
    }
    const recent = this.#runs.map((run) => run.filter(({ time }) => now - time < SECONDS));
    this.#runs = recent.filter((run) => run.length);
  }
}
