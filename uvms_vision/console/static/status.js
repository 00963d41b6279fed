// What the banner and the hint say: one line each, which stays long enough to be read.

const AUTOPILOT = {
  approach: ["autopilot", "Autopilot: approaching"],
  hold: ["autopilot", "Autopilot: holding"],
  ready: ["ready", "Autopilot: ready to manipulate"],
  coasting: ["autopilot", "Autopilot: coasting"],
};
const LOOP_NODES = ["video", "ardusub", "tracker", "head"];
export const SILENT_NODE = 2.5; // s
const READING_TIME = 1.5; // s
const LEAST_FAULT_TIME = 5; // s

export const sentence = (text) => text && `${text[0].toUpperCase()}${text.slice(1)}${text.endsWith("?") ? "" : "."}`;

// Causes can change with every frame. This follows the one that was most common of late.
export class SteadyLine {
  #recent = [];
  #shown = { text: "", at: -Infinity };
  #subject;

  // A new subject is shown at once.
  update(text, subject, now) {
    const kind = text.replace(/[\d.]+/g, "");
    if (subject !== this.#subject) [this.#subject, this.#recent, this.#shown] = [subject, [], { at: -Infinity }];
    this.#recent = [...this.#recent.filter(({ at }) => now - at < 1), { text, kind, at: now }];
    if (now - this.#shown.at < READING_TIME) return this.#shown.text;
    const votes = ({ kind }) => this.#recent.filter((one) => one.kind === kind).length * (kind === this.#shown.kind ? 3 : 1);
    const best = this.#recent.reduce((one, later) => (votes(later) >= votes(one) ? later : one));
    if (best.text !== this.#shown.text) this.#shown = { ...best, at: now };
    return this.#shown.text;
  }
}

export class Status {
  #fault = { reason: null };
  #obstacles = new SteadyLine();

  // The banner's colour, title and line, and the hint.
  update(view, now) {
    const { mission, isLinked, helm } = view;
    const subject = [isLinked, helm, mission?.autonomous, mission?.mode === "stopped", mission?.targetId].join();
    const obstacle = this.#obstacles.update(mission ? obstacleOf(view) : "", `${subject} ${Boolean(mission)}`, now);
    const fault = mission && this.#lastingFault(mission, obstacle, now);
    return { banner: banner(view, fault), hint: fault && helm === "yours" ? "" : hint(view, obstacle) };
  }

  // What halted the vehicle; and after that, whatever still keeps it from flying.
  #lastingFault({ fault, reason, refusal, needsTarget, targetId }, obstacle, now) {
    if (reason !== this.#fault.reason) {
      // One that was there before this page is no news.
      this.#fault = { reason, targetId, at: this.#fault.reason === null ? -Infinity : now, isOver: false };
    }
    this.#fault.isOver ||= !refusal || needsTarget || targetId !== this.#fault.targetId;
    if (!fault) return "";
    if (now - this.#fault.at < LEAST_FAULT_TIME) return reason;
    return this.#fault.isOver ? "" : obstacle;
  }
}

function obstacleOf({ mission, nodes, isTouched }) {
  if (mission.autonomous) return mission.mode === "hold" ? (nodes.supervisor?.notReady ?? "") : "";
  if (!mission.refusal) return isTouched ? "A stick is off centre. Let go of it, or hold LB to drive." : "";
  const dead = LOOP_NODES.find((name) => nodes[name]?.age > SILENT_NODE && !nodes[name].isAwaited);
  if (dead && mission.mode !== "stopped") return `The ${dead} node has stopped. Start it again, if its launch does not.`;
  return mission.needsTarget ? "" : mission.refusal;
}

function banner({ isLinked, closeReason, mission, helm, isStopOwed }, fault) {
  if (isStopOwed && mission?.mode !== "stopped") {
    return ["fault", "Stop not confirmed", "It is sent again until the vehicle answers. If you cannot wait, cut the thrusters' power."];
  }
  if (!isLinked) return ["unknown", "No link", sentence(closeReason) || "Nothing from this page reaches the vehicle. Check the network and the console node."];
  if (!mission) return ["unknown", "No supervisor", "The vehicle's state is not known. Check the tether and the supervisor node."];
  if (mission.mode === "stopped") return ["stopped", "Stopped: nobody has control", mission.reason];
  if (mission.mode === "coasting") return [...AUTOPILOT.coasting, "There is no good range, so the arm must wait. The vehicle stops unless one comes at once."];
  if (mission.autonomous) {
    const way = helm === "yours" ? "Any stick takes control back." : "From this page you can only take back or stop.";
    return [...(AUTOPILOT[mission.mode] ?? ["autopilot", "Autopilot"]), `${mission.reason} ${way}`];
  }
  if (!mission.hasOperator) return ["fault", "Nobody has control", "No pilot is heard, so the vehicle is halted. Take the helm, and keep this page in view."];
  const who = helm === "yours" ? "You have control" : "Pilot has control";
  return fault ? ["fault", who, `Halted. ${fault}`] : ["pilot", who, mission.fault ? "" : mission.reason];
}

function hint({ isLinked, helm, mission, offered, hasOneCamera }, obstacle) {
  if (!isLinked) return "";
  if (helm !== "yours") return helm === "free" ? "You are watching. The helm is not in use." : "You are watching. Another console has the helm.";
  if (!mission) return "";
  if (mission.autonomous) return obstacle && `Not ready. ${obstacle}`;
  if (obstacle) return `Cannot hand over. ${obstacle}`;
  if (!mission.needsTarget) return "Track and range are good: you can hand over.";
  if (offered) return "Click a candidate, or drag a box. A right click rejects one.";
  return hasOneCamera ? "Drag a box tightly round the target." : "Drag a box round the target, or click it.";
}
