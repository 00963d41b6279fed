// What the canvases share.

const style = getComputedStyle(document.documentElement);
export const colour = Object.fromEntries(
  ["ground", "rule", "ink", "dim", "blue", "green", "amber", "red", "violet"].map((name) => [
    name,
    style.getPropertyValue(`--${name}`),
  ]),
);

// Clears the canvas, and returns its context and size in CSS pixels.
export function blank(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  const size = [width, height].map((length) => Math.round(length * devicePixelRatio));
  if (canvas.width !== size[0] || canvas.height !== size[1]) [canvas.width, canvas.height] = size;
  const pen = canvas.getContext("2d");
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.clearRect(0, 0, width, height);
  pen.font = `11px ${getComputedStyle(canvas).fontFamily}`;
  pen.lineJoin = "round";
  return { pen, width, height };
}

export function trace(pen, points) {
  pen.beginPath();
  for (const point of points) pen.lineTo(...point);
}

export function stroke(pen, ink, width = 1, dash = []) {
  pen.strokeStyle = ink;
  pen.lineWidth = width;
  pen.setLineDash(dash);
  pen.stroke();
}

export function fill(pen, ink, opacity = 1) {
  pen.fillStyle = ink;
  pen.globalAlpha = opacity;
  pen.fill();
  pen.globalAlpha = 1;
}

export function write(pen, text, x, y, ink = colour.dim, align = "left") {
  pen.fillStyle = ink;
  pen.textAlign = align;
  pen.fillText(text, x, y);
}

// The round step that divides `span` into at most `count` parts.
export function roundStep(span, count) {
  const power = 10 ** Math.floor(Math.log10(span / count));
  return [1, 2, 5, 10].map((factor) => factor * power).find((step) => span / step <= count);
}
