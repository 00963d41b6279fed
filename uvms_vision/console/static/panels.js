// Everything on the page that is words. Text is only ever set as text.

import { SILENT_NODE, Status, SteadyLine, sentence } from "./status.js";

const SLOW_LINK = 0.25; // s
const MOST_MARKERS = 100;

const [status, rangeNote, markerNames] = [new Status(), new SteadyLine(), new Set()];

const element = (id) => document.getElementById(id);
const signed = (value, digits) => (+value.toFixed(digits) || 0).toFixed(digits).replace("-", "−");
const degrees = (angle) => signed((angle * 180) / Math.PI, 0);
const length = (metres) => (metres < 0.01 ? `${(1000 * metres).toFixed(1)} mm` : `${(100 * metres).toFixed(1)} cm`);

function say(target, text) {
  if (target.textContent !== text) target.textContent = text;
}

// Keeps the children that exist, so that one is not replaced under the pilot's finger.
function fillList(list, items, make, update) {
  while (list.children.length > items.length) list.lastChild.remove();
  items.forEach((item, index) => update(list.children[index] ?? list.appendChild(make()), item));
}

export function showPanels(view, now) {
  showStatus(view, now);
  showOrders(view);
  showTarget(view, now);
  showSurroundings(view);
  showHealth(view);
  const speeds = view.mission?.command.map((value, axis) => (axis < 3 ? `${signed(value, 2)} m/s` : `${degrees(value)} °/s`));
  document.querySelectorAll("#command output").forEach((output, axis) => say(output, speeds?.[axis] ?? "–"));
  say(element("gamepad"), view.hasPad ? "gamepad: hold LB to drive" : "Shift for full speed");
}

function showStatus(view, now) {
  const { banner: [kind, who, why], hint } = status.update(view, now);
  document.body.dataset.control = kind;
  say(element("who"), who);
  say(element("why"), why);
  for (const step of element("steps").children) step.ariaCurrent = step.dataset.mode === view.mission?.mode ? "step" : null;
  say(element("hint"), view.notice || hint);
  element("hint").classList.toggle("alert", Boolean(view.notice));
}

function showOrders(view) {
  const { isLinked, helm, mission, hasFinder, offered, canReject, hasOneCamera } = view;
  const isMine = isLinked && helm === "yours";
  // These would end a hold as a side effect.
  const isByHand = isMine && !mission?.autonomous;
  const enabled = {
    hand_over: isMine && mission?.refusal === "",
    take_back: isLinked && mission?.autonomous !== false,
    release: isMine,
    next: isByHand && offered > 0,
    reject: isByHand && canReject,
    forget: isMine && hasFinder,
    clear_stop: isMine,
    claim: helm === "free",
    give_up: isByHand,
  };
  for (const [id, isEnabled] of Object.entries(enabled)) element(id).disabled = !isEnabled;
  for (const key of document.querySelectorAll("[data-key]")) key.disabled = !isMine;
  element("fast").disabled = document.querySelector("#size input").disabled = !isMine;
  element("clear_stop").hidden = mission?.mode !== "stopped";
  if (hasFinder || offered) element("next").hidden = element("teaching").hidden = false;
  element("claim").hidden = isMine || !isLinked;
  element("give_up").hidden = !isMine;
  element("size").hidden = !hasOneCamera;
}

function showTarget({ isLinked, mission, target }, now) {
  say(element("target-name"), mission?.marker ?? "");
  say(element("range"), target?.range ? `${target.range.toFixed(3)} m` : "–");
  say(element("sigma"), target?.range ? `± ${length(target.sigma)}` : "");
  let note = sentence(target?.reason ?? (isLinked ? "nothing is measured" : ""));
  if (target?.range && mission?.autonomous) note = `${length(mission.error)} from the place to hold`;
  else if (target?.range) note = mission ? `Stand-off ${mission.standOff.toFixed(2)} m` : "";
  say(element("range-note"), rangeNote.update(note, [isLinked, mission?.autonomous, mission?.targetId].join(), now));
}

function showSurroundings({ isLinked, helm, mission, head, water, hasWater, markers }) {
  const pose = head?.tilt == null ? "" : `, tilt ${degrees(head.tilt)}°, baseline ${Math.round(2000 * head.slide)} mm`;
  say(element("head"), head ? head.phase + pose : "–");

  element("water").hidden = element("water").previousElementSibling.hidden = !hasWater;
  const speed = water?.velocity && `${length(Math.hypot(...water.velocity))}/s ± ${length(water.sigma)}/s past the rig`;
  say(element("water"), speed || water?.reason || "–");

  // A marker keeps its place in the list, in view or not.
  for (const { name } of markers) if (markerNames.size < MOST_MARKERS) markerNames.add(name);
  fillList(element("markers"), [...markerNames], () => document.createElement("button"), (button, name) => {
    const marker = markers.find((one) => one.name === name);
    say(button, `${name} · ${marker?.range ? `${marker.range.toFixed(2)} m` : marker ? "no pose" : "unseen"}`);
    button.title = marker?.reason ?? (marker?.ambiguous ? "Its lean may be the opposite one" : "");
    button.value = name;
    button.ariaPressed = name === mission?.marker;
    button.disabled = !(marker && isLinked && helm === "yours") || Boolean(mission?.autonomous);
  });
}

function showHealth({ isLinked, delay, nodes }) {
  say(element("delay"), isLinked ? `link ${Math.round(1000 * delay)} ms` : "no link");
  element("delay").classList.toggle("alert", !isLinked || delay > SLOW_LINK);
  const rows = Object.entries(nodes).map(([name, node]) =>
    node.age > SILENT_NODE ? { name, level: "error", isDead: true, message: `silent for ${Math.round(node.age)} s` } : { name, ...node },
  );
  // The list may be too long to see whole. A dead node comes before those that miss it.
  const rank = ({ level, isDead }) => (isDead ? -1 : ["error", "warn", "ok"].indexOf(level));
  rows.sort((one, other) => rank(one) - rank(other) || one.name.localeCompare(other.name));
  const make = () => {
    const row = document.createElement("li");
    row.append(document.createElement("b"), document.createElement("span"));
    return row;
  };
  fillList(element("nodes"), rows, make, (row, { name, level, message }) => {
    row.className = level;
    say(row.firstChild, name);
    say(row.lastChild, message);
  });
}
