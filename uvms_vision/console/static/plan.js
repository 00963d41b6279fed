// The head and the target from above. The target's depth is folded into "ahead", so distances are true ranges.

import { blank, colour, fill, roundStep, stroke, trace, write } from "./drawing.js";

const MARGIN = 22;

export function drawPlan(canvas, { mission, head, target, markers, water }) {
  const { pen, width, height } = blank(canvas);
  const reach = Math.max(1.25 * (target?.range ?? 2), 1.5 * (mission?.standOff ?? 0.5));
  const scale = Math.min(height - MARGIN, width) / reach;
  const place = (right, ahead) => [width / 2 + right * scale, height - MARGIN + 8 - ahead * scale];
  const placePoint = ([x, y, z]) => place(x, Math.hypot(y, z));
  const ring = (radius) => {
    pen.beginPath();
    pen.arc(...place(0, 0), radius * scale, Math.PI, 0);
  };
  const dot = (centre, radius, ink, opacity) => {
    pen.beginPath();
    pen.arc(...centre, radius, 0, 2 * Math.PI);
    fill(pen, ink, opacity);
  };

  const step = roundStep(reach, height > 200 ? 4 : 3);
  for (let radius = step; radius < reach; radius += step) {
    ring(radius);
    stroke(pen, colour.rule);
    const [x, y] = place(-0.5 * radius, 0.866 * radius);
    write(pen, `${+radius.toFixed(2)} m`, x - 3, y - 3, colour.dim, "right");
  }
  if (mission) {
    ring(mission.minRange);
    fill(pen, colour.red, 0.16);
    ring(mission.standOff);
    stroke(pen, colour.green, 1, [4, 4]);
  }

  const cameras = head?.slide == null ? [] : [[-head.slide, head.left], [head.slide, head.right]];
  const half = Math.max(head?.slide ?? 0, 10 / scale);
  trace(pen, [place(-half, 0), place(half, 0)]);
  stroke(pen, colour.dim, 3);
  for (const [side, pan] of cameras) {
    const [x, y] = place(side, 0);
    trace(pen, [[x, y], [x + 24 * Math.sin(pan), y - 24 * Math.cos(pan)]]);
    stroke(pen, colour.blue, 3);
    dot([x, y], 5, colour.blue);
    if (!target?.position) continue;
    trace(pen, [[x, y], placePoint(target.position)]);
    stroke(pen, colour.blue, 1, [2, 4]);
  }

  for (const { position } of markers) if (position) dot(placePoint(position), 3.5, colour.violet);
  if (target?.position) {
    dot(placePoint(target.position), 5 + 2 * target.sigma * scale, colour.amber, 0.3);
    dot(placePoint(target.position), 5, colour.amber);
  }
  if (water?.velocity) drawCurrent(pen, width - 24, 20, water.velocity);
}

function drawCurrent(pen, x, y, [right, , ahead]) {
  pen.save();
  pen.translate(x, y);
  pen.rotate(Math.atan2(right, ahead));
  trace(pen, [[0, 13], [0, -13], [-5, -6], [0, -13], [5, -6]]);
  stroke(pen, colour.blue, 2);
  pen.restore();
  write(pen, "water", x, y + 28, colour.dim, "center");
}
