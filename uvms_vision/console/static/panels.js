// Everything on the page that is words. Text is only ever set as text.

const AUTOPILOT = {
  approach: ["autopilot", "Autopilot: approaching"],
  hold: ["autopilot", "Autopilot: holding"],
  ready: ["ready", "Autopilot: ready to manipulate"],
  coasting: ["autopilot", "Autopilot: coasting"],
};
const SILENT_NODE = 2.5; // s
const SLOW_LINK = 0.25; // s

const element = (id) => document.getElementById(id);
const sentence = (text) => text && `${text[0].toUpperCase()}${text.slice(1)}${text.endsWith("?") ? "" : "."}`;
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

export function showPanels(view) {
  showControl(view);
  showOrders(view);
  showTarget(view);
  showSurroundings(view);
  showHealth(view);
  const speeds = view.mission?.command.map((value, axis) => (axis < 3 ? `${signed(value, 2)} m/s` : `${degrees(value)} °/s`));
  document.querySelectorAll("#command output").forEach((output, axis) => say(output, speeds?.[axis] ?? "–"));
  say(element("gamepad"), view.hasPad ? "gamepad: hold LB to drive" : "Shift for full speed");
}

function control({ isLinked, closeReason, mission, helm, isStopOwed }) {
  if (isStopOwed && mission?.mode !== "stopped") {
    return ["fault", "Stop not confirmed", "It is sent again until the vehicle answers."];
  }
  if (!isLinked) return ["unknown", "No link", sentence(closeReason) || "Nothing from this page reaches the vehicle. Trying again."];
  if (!mission) return ["unknown", "No supervisor", "The supervisor is silent, so the vehicle's state is not known."];
  const why = sentence(mission.reason);
  if (mission.mode === "stopped") return ["stopped", "Stopped: nobody has control", why];
  if (mission.mode === "coasting") return [...AUTOPILOT.coasting, "There is no good range, so the arm must wait. The vehicle stops unless one comes at once."];
  if (mission.autonomous) return [...(AUTOPILOT[mission.mode] ?? ["autopilot", "Autopilot"]), `${why} Any stick takes control back.`];
  if (!mission.hasOperator) return ["fault", "Nobody has control", `No pilot is heard, so the vehicle is halted. ${why}`];
  const who = helm === "yours" ? "You have control" : "Pilot has control";
  return mission.fault ? ["fault", who, sentence(`vehicle halted: ${mission.reason}`)] : ["pilot", who, why];
}

function showControl(view) {
  const [kind, who, why] = control(view);
  document.body.dataset.control = kind;
  say(element("who"), who);
  say(element("why"), why);
  for (const step of element("steps").children) step.ariaCurrent = step.dataset.mode === view.mission?.mode ? "step" : null;
}

function hint({ isLinked, helm, mission, offered }) {
  if (!isLinked) return "";
  if (helm !== "yours") return helm === "free" ? "You are watching. The helm is not in use." : "You are watching. Another console has the helm.";
  if (!mission || mission.autonomous) return "";
  if (mission.mode === "teleoperation" && /no target/.test(mission.refusal)) {
    return offered ? "Click a candidate, or drag a box. A right click rejects one." : "Drag a box round the target, or click it.";
  }
  return mission.refusal ? `Cannot hand over: ${mission.refusal}.` : "Track and range are good: you can hand over.";
}

function showOrders(view) {
  const { isLinked, helm, mission, notice, hasFinder, offered, canReject } = view;
  const isMine = isLinked && helm === "yours";
  const enabled = {
    hand_over: isMine && mission?.refusal === "",
    take_back: isLinked && mission?.autonomous !== false,
    release: isMine,
    next: isMine && offered > 0,
    reject: isMine && canReject,
    forget: isMine && hasFinder,
    clear_stop: isMine,
    claim: helm === "free",
  };
  for (const [id, isEnabled] of Object.entries(enabled)) element(id).disabled = !isEnabled;
  for (const key of document.querySelectorAll("[data-key]")) key.disabled = !isMine;
  element("clear_stop").hidden = mission?.mode !== "stopped";
  // Once shown they stay, or the other buttons would move under the pilot's finger.
  if (hasFinder || offered) element("next").hidden = element("teaching").hidden = false;
  element("claim").hidden = isMine || !isLinked;
  element("give_up").hidden = !isMine;
  say(element("hint"), notice || hint(view));
  element("hint").classList.toggle("alert", Boolean(notice));
}

function showTarget({ isLinked, mission, target }) {
  say(element("target-name"), mission?.marker ?? "");
  say(element("range"), target?.range ? `${target.range.toFixed(3)} m` : "–");
  say(element("sigma"), target?.range ? `± ${length(target.sigma)}` : "");
  let note = sentence(target?.reason ?? (isLinked ? "nothing is measured" : ""));
  if (target?.range && mission?.autonomous) note = `${length(mission.error)} from the place to hold`;
  else if (target?.range) note = mission ? `Stand-off ${mission.standOff.toFixed(2)} m` : "";
  say(element("range-note"), note);
}

function showSurroundings({ isLinked, helm, mission, head, water, hasWater, markers }) {
  const pose = head?.tilt == null ? "" : `, tilt ${degrees(head.tilt)}°, baseline ${Math.round(2000 * head.slide)} mm`;
  say(element("head"), head ? head.phase + pose : "–");

  element("water").hidden = element("water").previousElementSibling.hidden = !hasWater;
  const speed = water?.velocity && `${length(Math.hypot(...water.velocity))}/s ± ${length(water.sigma)}/s past the rig`;
  say(element("water"), speed || water?.reason || "–");

  const byName = [...markers].sort((one, other) => one.name.localeCompare(other.name));
  fillList(element("markers"), byName, () => document.createElement("button"), (button, marker) => {
    say(button, `${marker.name} · ${marker.range ? `${marker.range.toFixed(2)} m` : "no pose"}`);
    button.title = marker.reason ?? (marker.ambiguous ? "Its lean may be the opposite one" : "");
    button.value = marker.name;
    button.ariaPressed = marker.name === mission?.marker;
    button.disabled = !(isLinked && helm === "yours");
  });
}

function showHealth({ isLinked, delay, nodes }) {
  say(element("delay"), isLinked ? `link ${Math.round(1000 * delay)} ms` : "no link");
  element("delay").classList.toggle("alert", !isLinked || delay > SLOW_LINK);
  const rows = Object.entries(nodes).map(([name, node]) =>
    node.age > SILENT_NODE ? { name, level: "error", message: `silent for ${Math.round(node.age)} s` } : { name, ...node },
  );
  // The worst come first, since the list may be too long to see whole.
  const rank = ({ level }) => ["error", "warn", "ok"].indexOf(level);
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
