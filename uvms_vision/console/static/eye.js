// One camera's picture, with the target's box, the candidates and the markers, on which the pilot draws.

import { blank, colour, fill, stroke, trace, write } from "./drawing.js";

const STALE_MS = 1500;
const CLICK_PX = 8;
const SMALLEST_BOX = 8; // in the image's pixels
const CLICK_BOX = 0.14; // of the picture's width
const INKS = { tracking: colour.green, uncertain: colour.amber, lost: colour.red };

export class Eye {
  #name;
  #figure;
  #canvas;
  #shown = null;
  #drag = null;
  #markers = [];
  #chosen = "";
  #rejected = new Set();

  constructor(name, { mayPoint, onBox, onMarker, onCandidate, onReject, onMistake }) {
    this.#name = name;
    this.#figure = document.getElementById(name);
    const canvas = (this.#canvas = this.#figure.querySelector("canvas"));
    canvas.onpointerdown = (event) => {
      if (!this.#shown || event.button || !event.isPrimary || !mayPoint()) return;
      canvas.setPointerCapture(event.pointerId);
      this.#drag = [this.#pixel(event), this.#pixel(event)];
    };
    canvas.onpointermove = (event) => {
      if (!this.#drag || !event.isPrimary) return;
      this.#drag[1] = this.#pixel(event);
      this.#draw();
    };
    canvas.onpointerup = (event) => {
      if (!this.#drag || !event.isPrimary) return;
      const [start, end] = [this.#drag[0], this.#pixel(event)];
      this.#drag = null;
      if (!mayPoint()) return;
      const isClick = Math.hypot(end[0] - start[0], end[1] - start[1]) * this.#fit().scale < CLICK_PX;
      const marker = isClick && this.#markerAt(end);
      if (marker) return onMarker(marker.name);
      const candidate = isClick && this.#offerAt(end);
      if (candidate) return onCandidate(candidate);
      const box = isClick ? this.#boxAround(end) : boxBetween(start, end);
      if (Math.min(box[2], box[3]) < SMALLEST_BOX) return onMistake("That box is too thin. Drag from corner to corner.");
      onBox(this.#selection(box), !isClick);
    };
    canvas.oncontextmenu = (event) => {
      const candidate = this.#shown && this.#offerAt(this.#pixel(event));
      if (!candidate) return;
      event.preventDefault();
      onReject(candidate);
    };
    canvas.onpointercancel = () => (this.#drag = null);
    addEventListener("keydown", ({ code }) => code === "Escape" && (this.#drag = null));
    new ResizeObserver(() => this.#draw()).observe(canvas);
  }

  async show(header, jpeg) {
    const bitmap = await createImageBitmap(jpeg);
    this.#shown?.bitmap.close();
    this.#shown = { ...header, bitmap, at: performance.now() };
    this.#draw();
  }

  update(markers, chosen) {
    this.#markers = markers.filter(({ corners }) => corners[this.#name]);
    this.#chosen = chosen;
    const notice = this.#figure.querySelector("p");
    const age = performance.now() - (this.#shown?.at ?? -Infinity);
    notice.hidden = age < STALE_MS;
    notice.textContent = this.#shown ? `No picture for ${Math.round(age / 1000)} s` : "No picture";
  }

  // The candidates that can be taken, the best first.
  get offers() {
    return this.#candidates("offered").filter(({ id }) => !this.#rejected.has(id));
  }

  get target() {
    return this.#candidates("target")[0];
  }

  // A detector that cannot learn would go on offering it.
  hide({ id }) {
    this.#rejected.add(id);
  }

  #candidates(wanted) {
    if (!this.#shown || performance.now() - this.#shown.at > STALE_MS) return [];
    return this.#shown.candidates
      .filter(({ state }) => state === wanted)
      .map(({ id, score, box }) => ({ id, score, eye: this.#name, selection: this.#selection(box) }));
  }

  // The stamp is of the picture on the screen, however far the cameras have gone on since.
  #selection(box) {
    return { eye: this.#name, stamp: this.#shown.stamp, box };
  }

  #offerAt([px, py]) {
    return this.offers.find(({ selection: { box: [x, y, w, h] } }) => px >= x && px <= x + w && py >= y && py <= y + h);
  }

  #fit() {
    const [width, height] = this.#shown.size;
    const { clientWidth, clientHeight } = this.#canvas;
    const scale = Math.min(clientWidth / width, clientHeight / height);
    return { scale, corner: [(clientWidth - width * scale) / 2, (clientHeight - height * scale) / 2] };
  }

  #pixel({ offsetX, offsetY }) {
    const { scale, corner } = this.#fit();
    return this.#inside([offsetX, offsetY].map((offset, axis) => (offset - corner[axis]) / scale));
  }

  #inside(pixel) {
    return pixel.map((value, axis) => Math.min(Math.max(value, 0), this.#shown.size[axis]));
  }

  #boxAround([x, y]) {
    const half = (CLICK_BOX * this.#shown.size[0]) / 2;
    return boxBetween(this.#inside([x - half, y - half]), this.#inside([x + half, y + half]));
  }

  #markerAt([x, y]) {
    return this.#markers.find(({ corners }) => {
      const quad = corners[this.#name];
      const sides = quad.map(([ax, ay], index) => {
        const [bx, by] = quad[(index + 1) % 4];
        return Math.sign((bx - ax) * (y - ay) - (by - ay) * (x - ax));
      });
      return sides.every((side) => side && side === sides[0]);
    });
  }

  #draw() {
    if (!this.#shown) return;
    const { pen } = blank(this.#canvas);
    const { scale, corner } = this.#fit();
    const { bitmap, size, target } = this.#shown;
    const place = (pixel) => pixel.map((value, axis) => corner[axis] + value * scale);
    const placeBox = ([x, y, w, h]) => [[x, y], [x + w, y], [x + w, y + h], [x, y + h]].map(place);
    pen.drawImage(bitmap, ...corner, size[0] * scale, size[1] * scale);
    for (const { name, corners } of this.#markers) {
      const quad = corners[this.#name].map(place);
      // The names of small markers would hide their neighbours.
      const hasRoom = Math.hypot(quad[1][0] - quad[0][0], quad[1][1] - quad[0][1]) > pen.measureText(name).width;
      outline(pen, quad, name === this.#chosen ? colour.green : colour.violet, hasRoom && name);
    }
    for (const { selection } of this.#candidates("done")) outline(pen, placeBox(selection.box), colour.dim, "done");
    for (const { selection, score } of this.offers) outline(pen, placeBox(selection.box), colour.blue, score.toFixed(2));
    if (target?.box) {
      const label = `${target.state} ${Math.round(100 * target.confidence)} %`;
      outline(pen, placeBox(target.box), INKS[target.state] ?? colour.amber, label);
    }
    if (this.#drag) outline(pen, placeBox(boxBetween(...this.#drag)), colour.ink);
  }
}

function boxBetween([ax, ay], [bx, by]) {
  return [Math.min(ax, bx), Math.min(ay, by), Math.abs(ax - bx), Math.abs(ay - by)];
}

function outline(pen, corners, ink, label) {
  trace(pen, corners);
  pen.closePath();
  stroke(pen, "#0008", 4);
  stroke(pen, ink, 2);
  if (!label) return;
  const [left, top] = [0, 1].map((axis) => Math.min(...corners.map((point) => point[axis])));
  const [x, y] = [Math.max(left - 1, 0), Math.max(top - 18, 0)];
  pen.beginPath();
  pen.rect(x, y, pen.measureText(label).width + 10, 16);
  fill(pen, ink);
  write(pen, label, x + 5, y + 12, colour.ground);
}
