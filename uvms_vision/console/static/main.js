// Joins the link, the pilot's input and the displays.

import { Eye } from "./eye.js";
import { Link } from "./link.js";
import { showPanels } from "./panels.js";
import { drawPlan } from "./plan.js";
import { RangePlot } from "./plot.js";
import { Sticks } from "./sticks.js";
import { WidthField } from "./width.js";

const STALE = 1; // s; an older reading is not shown, so nothing on the page only looks alive
const NOTICE = 6; // s
const REFRESH_MS = 100;

const seconds = () => performance.now() / 1000;
let [state, stateAt, closeReason] = [{}, -Infinity, ""];
let [notice, noticeAt] = ["", -Infinity];
// A stop is kept until the vehicle has it, and a take-back until it has left; a new socket is sent both.
// The stop outlives the page too.
const owed = new Set(localStorage.owesStop ? ["stop"] : []);
let [isNewSocket, stopsSent] = [true, 0];
// What the pilot last made of the helm, to be restored on a new socket: "claim", "give_up" or neither.
let [role, restoring] = [sessionStorage.onlyWatches ? "give_up" : null, null];

const link = new Link({
  onState(newest) {
    if (newest.helm !== state.helm || seconds() - stateAt > STALE) sticks.centre();
    if (!isNewSocket && state.helm === "yours" && newest.helm !== "yours" && role === "claim") role = null;
    if (newest.mission?.autonomous && !state.mission?.autonomous) width.leave();
    [state, stateAt] = [newest, seconds()];
    if (isNewSocket) resume();
    restoreRole();
    const isStopped = state.mission?.mode === "stopped" && state.mission.age < STALE;
    if (isStopped && state.stops >= stopsSent && !state.stop?.isOwed && owed.has("stop")) oweStop(false);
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

const width = new WidthField({ onWidth: (size) => order("set_size", { size }), onMistake: tell });
const hasOneCamera = () => state.rig?.isStereo === false || "size" in state;

const onMarker = (name) => order("select_marker", { name });
const pointing = { mayPoint, onBox, onMarker, onCandidate: take, onReject: reject, onMistake: tell };
const eyes = Object.fromEntries(["left", "right"].map((name) => [name, new Eye(name, pointing)]));
const offers = () => Object.values(eyes).flatMap((eye) => eye.offers);
const taken = () => Object.values(eyes).map((eye) => eye.target).find(Boolean);
// The candidates that Next has been through, so that it does not go back and forth between the best two.
const passed = new Set();
const plot = new RangePlot(document.getElementById("plot"));

// A new target ends a hold, and a picture is easily touched by accident.
function mayPoint() {
  if (state.mission?.autonomous) tell("Take control back before you choose another target.");
  return !state.mission?.autonomous;
}

// Only a drawn box fits its target well enough to be an example, or to give one camera its range.
function onBox(selection, isDrawn) {
  if (!isDrawn && hasOneCamera()) return tell("With one camera the box sets the range, so drag it round the target.");
  order("select", selection);
  if (isDrawn && state.finder?.isThere) order("learn", selection);
}

function take({ id, selection }) {
  passed.add(id);
  if (hasOneCamera()) order("set_size", { size: 0 });
  order("select", selection);
}

function takeNext() {
  if (!mayPoint()) return;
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
  link.send("pulse", { sticks: document.hidden ? null : sticks.deflections, touched: sticks.isTouched });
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
  if (name === "clear_stop" && owed.has("stop")) return tell("Cannot clear the stop: the vehicle has not yet confirmed it.");
  tell("");
  const isSent = link.send(name, fields);
  if (name === "stop") stopsSent += isSent;
  if (name === "stop") oweStop(true);
  else if (name === "take_back") owed[isSent ? "delete" : "add"](name);
  if (name === "claim" || name === "give_up") [role, restoring] = [name, null];
  else if (state.helm === "yours") role = "claim";
  sessionStorage.onlyWatches = role === "give_up" ? "yes" : "";
}

function oweStop(isOwed) {
  owed[isOwed ? "add" : "delete"]("stop");
  localStorage.owesStop = isOwed ? "yes" : "";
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
    isTouched: sticks.isTouched,
    hasOneCamera: hasOneCamera(),
    hasFinder: Boolean(state.finder?.isThere),
    offered: offers().length,
    canReject: Boolean(taken()),
    notice: now - noticeAt < NOTICE ? notice : "",
  };
  showPanels(view, now);
  width.update(state.size?.metres);
  document.getElementById("right").hidden = state.rig?.isStereo === false;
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
document.getElementById("next").onclick = takeNext;
document.getElementById("reject").onclick = () => {
  const candidate = taken();
  order("release");
  if (candidate) reject(candidate);
};
// A stop does not wait for the finger to lift.
document.getElementById("stop").onpointerdown = () => order("stop");
setInterval(refresh, REFRESH_MS);
