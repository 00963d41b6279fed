// The WebSocket to the console node. protocol.py says what may be sent.

const RETRY_MS = 1000;
const POLICY_VIOLATION = 1008;

export class Link {
  #socket;
  #seen = 0;

  constructor({ onState, onPicture, onClose }) {
    const address = new URL("socket", location.href);
    address.protocol = location.protocol.replace("http", "ws");
    const token = /^#token=(.*)/.exec(location.hash)?.[1] ?? "";
    address.search = `token=${token.replace(/[+&]/g, encodeURIComponent)}`;

    const connect = () => {
      this.#socket = new WebSocket(address);
      this.#socket.binaryType = "arraybuffer";
      this.#socket.onmessage = ({ data }) => {
        if (typeof data !== "string") return onPicture(...unpack(data));
        const state = JSON.parse(data);
        this.#seen = state.time;
        onState(state);
      };
      this.#socket.onclose = ({ code, reason }) => {
        onClose(reason);
        if (code !== POLICY_VIOLATION) setTimeout(connect, RETRY_MS);
      };
    };
    connect();
    addEventListener("hashchange", () => location.reload());
  }

  // Returns whether it went. Nothing is kept here for later: an order that frees the vehicle must go now or never.
  send(type, fields = {}) {
    if (this.#socket.readyState !== WebSocket.OPEN) return false;
    this.#socket.send(JSON.stringify({ type, seen: this.#seen, ...fields }));
    return true;
  }
}

function unpack(packet) {
  const length = new DataView(packet).getUint32(0);
  const header = JSON.parse(new TextDecoder().decode(new Uint8Array(packet, 4, length)));
  return [header, new Blob([new Uint8Array(packet, 4 + length)], { type: "image/jpeg" })];
}
