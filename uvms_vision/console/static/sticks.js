// The keyboard, its picture on the screen, and a gamepad.

// Each deflection's two keys: forward, left, up, turn left, look up, look left.
const KEYS = [
  ["KeyW", "KeyS"], ["KeyA", "KeyD"], ["KeyR", "KeyF"], ["KeyQ", "KeyE"],
  ["ArrowUp", "ArrowDown"], ["ArrowLeft", "ArrowRight"],
];
const KEY_ORDERS = { KeyH: "hand_over", KeyT: "take_back", KeyX: "release", KeyN: "next", Space: "stop" };
const WITHOUT_SHIFT = 0.5;

// In the browser's standard layout; the same buttons as the supervisor's defaults for a joystick.
const DEADMAN = 4;
const PAD_ORDERS = { 0: "hand_over", 2: "take_back", 3: "next", 9: "clear_stop", 1: "stop" };
const DEAD_ZONE = 0.15;
const POLL_MS = 25;
const CENTRED = [0, 0, 0, 0, 0, 0];

export class Sticks {
  #held = new Set();
  #isShifted = false;
  #isFast = false;
  #pad = CENTRED;
  #wasDown = null;
  #isArmed = false;
  #isTouched = false;
  #handlers;

  constructor(handlers) {
    this.#handlers = handlers;
    addEventListener("keydown", (event) => this.#onKey(event, true));
    addEventListener("keyup", (event) => this.#onKey(event, false));
    // A key that goes up in another window sends no event to this one.
    addEventListener("blur", () => this.centre());
    addEventListener("contextmenu", (event) => (event.target.closest(".pad") ? event.preventDefault() : this.centre()));
    addEventListener("gamepaddisconnected", () => {
      this.centre();
      handlers.onPadLost();
    });
    for (const button of document.querySelectorAll("[data-key]")) {
      button.onpointerdown = (event) => event.button || this.#hold(button.dataset.key, true);
      button.onpointerup = button.onpointerleave = button.onpointercancel = () => this.#hold(button.dataset.key, false);
    }
    const fast = document.getElementById("fast");
    fast.onclick = () => (fast.ariaPressed = this.#isFast = !this.#isFast);
    addEventListener("focusin", ({ target }) => target.matches("input") && this.centre());
    setInterval(() => this.#poll(), POLL_MS);
  }

  get deflections() {
    const reach = this.#isShifted || this.#isFast ? 1 : WITHOUT_SHIFT;
    return KEYS.map(([plus, minus], axis) => reach * (this.#held.has(plus) - this.#held.has(minus)) || this.#pad[axis]);
  }

  // A gamepad's stick is off centre, and commands nothing.
  get isTouched() {
    return this.#isTouched;
  }

  get hasPad() {
    return this.#wasDown !== null;
  }

  // Whatever is held now counts again only once it has been let go.
  centre() {
    this.#pad = CENTRED;
    this.#isArmed = false;
    for (const code of this.#held) this.#hold(code, false);
  }

  #onKey(event, isDown) {
    const { code } = event;
    if (event.target.matches?.("input")) return;
    this.#isShifted = event.shiftKey;
    if (code !== "Space" && (event.ctrlKey || event.metaKey || event.altKey)) return this.centre();
    if (!(code in KEY_ORDERS || KEYS.flat().includes(code))) return;
    event.preventDefault(); // or Space would also press the button that has the focus
    if (event.repeat) return;
    if (!(code in KEY_ORDERS)) this.#hold(code, isDown);
    else if (isDown) this.#handlers.onOrder(KEY_ORDERS[code]);
  }

  #hold(code, isDown) {
    if (this.#held.has(code) === isDown) return;
    this.#held[isDown ? "add" : "delete"](code);
    document.querySelector(`[data-key=${code}]`).ariaPressed = isDown;
    this.#handlers.onMove();
  }

  #poll() {
    const pad = [...(navigator.getGamepads?.() ?? [])].find((one) => one?.connected && one.mapping === "standard");
    if (!pad || document.hidden) {
      [this.#pad, this.#wasDown, this.#isArmed, this.#isTouched] = [CENTRED, null, false, false];
      return;
    }
    const down = pad.buttons.map(({ pressed }) => pressed);
    this.#isArmed ||= !down[DEADMAN];

    const stick = (index) => {
      const value = -pad.axes[index] || 0;
      return (Math.sign(value) * Math.max(Math.min(Math.abs(value), 1) - DEAD_ZONE, 0)) / (1 - DEAD_ZONE);
    };
    const moved = [stick(1), stick(0), stick(3), stick(2), down[12] - down[13] || 0, down[14] - down[15] || 0];
    const before = [...this.#pad, this.#isTouched];
    this.#pad = this.#isArmed && down[DEADMAN] ? moved : CENTRED;
    this.#isTouched = this.#pad === CENTRED && moved.some(Boolean);
    if ([...this.#pad, this.#isTouched].some((value, index) => value !== before[index])) this.#handlers.onMove();

    // After the sticks, which must be centred for some of them.
    for (const [index, order] of Object.entries(PAD_ORDERS)) {
      // The press that wakes a gamepad gives no order but a stop.
      if (down[index] && !(this.#wasDown ? this.#wasDown[index] : order !== "stop")) this.#handlers.onOrder(order);
    }
    this.#wasDown = down;
  }
}
