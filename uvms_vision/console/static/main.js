// Joins the link, the pilot's input and the displays.

import { Eye } from "./eye.js";
import { Link } from "./link.js";
import { showPanels } from "./panels.js";
import { drawPlan } from "./plan.js";
import { RangePlot } from "./plot.js";
import { Sticks } from "./sticks.js";

const STALE = 1; // s; an older reading is not shown, so nothing on the page only looks alive
const NOTICE = 6; // s
const REFRESH_MS = 100;

const seconds = () => performance.now() / 1000;
let [state, stateAt, closeReason] = [{}, -Infinity, ""];
let [notice, noticeAt] = ["", -Infinity];
// A stop is kept until the vehicle has it, and a take-back until it has left; a new socket is sent both.
const owed = new Set();
let [isNewSocket, stopsSent] = [true, 0];
// What the pilot last made of the helm, to be restored on a new socket: "claim", "give_up" or neither.
let [role, restoring] = [null, null];

const link = new Link({
  onState(newest) {
    if (newest.helm !== state.helm || seconds() - stateAt > STALE) sticks.centre();
    if (!isNewSocket && state.helm === "yours" && newest.helm !== "yours" && role === "claim") role = null;
    [state, stateAt] = [newest, seconds()];
    if (isNewSocket) resume();
    restoreRole();
    const isStopped = state.mission?.mode === "stopped" && state.mission.age < STALE;
    if (isStopped && state.stops >= stopsSent && !state.stop?.isOwed) owed.delete("stop");
    pulse();
    for (const { order, reason } of state.refusals) tell(`Cannot ${order.replace("_", " ")}: ${reason}.`);
  },
  async onPicture(header, jpeg) {
    try {
      await eyes[header.eye].show(header, jpeg);
    } finally {
      link.send("shown", { eye: header.eye });
    }
  },
  onClose(reason) {
    [stateAt, closeReason, isNewSocket, stopsSent] = [-Infinity, reason, true, 0];
  },
});

const sticks = new Sticks({
  onMove: pulse,
  onOrder: (name) => (name === "next" ? takeNext() : order(name)),
  onPadLost() {
    if (state.helm !== "yours") return;
    order("halt");
    tell("The gamepad was lost, so the vehicle was halted.");
  },
});

const onMarker = (name) => order("select_marker", { name });
const pointing = { onBox, onMarker, onCandidate: take, onReject: reject };
const eyes = Object.fromEntries(["left", "right"].map((name) => [name, new Eye(name, pointing)]));
const offers = () => Object.values(eyes).flatMap((eye) => eye.offers);
const taken = () => Object.values(eyes).map((eye) => eye.target).find(Boolean);
// The candidates that Next has been through, so that it does not go back and forth between the best two.
const passed = new Set();
const plot = new RangePlot(document.getElementById("plot"));

// Only a drawn box fits its target well enough to be an example.
function onBox(selection, isDrawn) {
  order("select", selection);
  if (isDrawn && state.finder?.isThere) order("learn", selection);
}

function take({ id, selection }) {
  passed.add(id);
  order("select", selection);
}

function takeNext() {
  if (offers().every(({ id }) => passed.has(id))) passed.clear();
  const next = offers().find(({ id }) => !passed.has(id));
  if (next) take(next);
  else tell("There is no candidate in view.");
}

function reject(candidate) {
  if (state.helm !== "yours") return;
  eyes[candidate.eye].hide(candidate);
  if (state.finder?.isThere) order("reject", candidate.selection);
}

function pulse() {
  link.send("pulse", { sticks: document.hidden ? null : sticks.deflections });
  if (state.helm === "yours" && sticks.deflections.some(Boolean)) role = "claim";
}

function resume() {
  [isNewSocket, restoring] = [false, role];
  for (const name of [...owed]) order(name);
}

function restoreRole() {
  if (restoring === "give_up" && state.helm !== "yours") restoring = null;
  // The helm may still be held by this page's own dead socket.
  if (!restoring || state.helm === "taken") return;
  link.send(restoring);
  restoring = null;
}

function order(name, fields) {
  tell("");
  const isSent = link.send(name, fields);
  if (name === "stop") stopsSent += isSent;
  if (name === "stop" || (name === "take_back" && !isSent)) owed.add(name);
  else if (name === "take_back") owed.delete(name);
  else if (name === "clear_stop" && isSent) owed.delete("stop");
  if (name === "claim" || name === "give_up") [role, restoring] = [name, null];
  else if (state.helm === "yours") role = "claim";
}

function tell(text) {
  [notice, noticeAt] = [text, seconds()];
}

function refresh() {
  const now = seconds();
  const isLinked = now - stateAt < STALE;
  const fresh = (reading) => (isLinked && reading?.age < STALE ? reading : null);
  const mission = fresh(state.mission);
  const markers = fresh(state.markers)?.seen ?? [];
  const marker = markers.find(({ name }) => name === mission?.marker) ?? { reason: "the marker is not in view" };
  const view = {
    isLinked,
    closeReason,
    mission,
    markers,
    helm: state.helm,
    isStopOwed: isLinked ? Boolean(state.stop?.isOwed) : owed.has("stop"),
    delay: state.delay,
    target: mission?.marker ? marker : fresh(state.range),
    head: fresh(state.head),
    water: fresh(state.water),
    hasWater: "water" in state,
    nodes: isLinked ? state.nodes : {},
    hasPad: sticks.hasPad,
    hasFinder: Boolean(state.finder?.isThere),
    offered: offers().length,
    canReject: Boolean(taken()),
    notice: now - noticeAt < NOTICE ? notice : "",
  };
  showPanels(view);
  document.getElementById("right").hidden = state.rig?.isStereo === false;
  document.getElementById("size").hidden = state.rig?.isStereo !== false;
  for (const eye of Object.values(eyes)) eye.update(markers, mission?.marker);
  drawPlan(document.getElementById("plan"), view);
  plot.draw(now, view.target, mission);
}

document.addEventListener("visibilitychange", () => {
  sticks.centre();
  pulse();
});
document.addEventListener("click", ({ target }) => {
  const button = target.closest("button");
  if (button?.dataset.order) order(button.dataset.order);
  else if (button?.closest("#markers")) onMarker(button.value);
  button?.blur(); // so that a stray Enter does not repeat the order
});
document.querySelector("#size input").onchange = ({ target }) => {
  const size = Number(target.value.replace(",", "."));
  if (Math.abs(size) < 1e6) order("set_size", { size });
  else tell("Give the target's width as a number of metres, such as 0.24.");
  target.blur();
};
document.getElementById("next").onclick = takeNext;
document.getElementById("reject").onclick = () => {
  const candidate = taken();
  order("release");
  if (candidate) reject(candidate);
};
// A stop does not wait for the finger to lift.
document.getElementById("stop").onpointerdown = () => order("stop");
setInterval(refresh, REFRESH_MS);
