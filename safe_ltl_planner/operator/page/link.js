// The link to operator_node: the picture that it keeps up to date, and requests.

// Milliseconds: between two tries to connect, and of silence after which a socket is given up.
const RETRY = 1000;
const SILENCE = 5000;
// The quickest of so many rounds says how the two clocks differ.
const CLOCK_SAMPLES = 50;

async function unpack(blob) {
  const stream = blob.stream().pipeThrough(new DecompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
  const end = bytes.indexOf(10);
  return [JSON.parse(new TextDecoder().decode(bytes.subarray(0, end))), bytes.subarray(end + 1)];
}

/** Its events are "access", "open", "denied", "tile", "track", "jobs", "entries", "round", and the name of each part. */
export class Link extends EventTarget {
  parts = {};
  jobs = new Map();
  entries = new Map();
  access = null;
  #token;
  #socket = null;
  #lags = [];
  #heard = null;
  #lastRound = 0;
  #lastActivity = 0;

  constructor(token) {
    super();
    this.#token = token;
    setInterval(() => this.#socket && Date.now() - this.#lastActivity > SILENCE && this.#drop(this.#socket), RETRY);
  }

  on(name, listener) {
    this.addEventListener(name, (event) => listener(event.detail));
  }

  #tell(name, detail) {
    this.dispatchEvent(new CustomEvent(name, { detail }));
  }

  get canCommand() {
    return this.access?.role === "command";
  }

  /** The server's clock, in seconds. */
  get now() {
    return this.#lags.length ? Date.now() / 1000 - Math.min(...this.#lags) : null;
  }

  /** Seconds since the planner said what is shown, or null if it never has. */
  get age() {
    return this.#heard === null ? null : Math.max(this.now - this.#heard, 0);
  }

  get isConnected() {
    return this.#socket !== null && Date.now() - this.#lastRound < 2 * RETRY;
  }

  timeOf(seconds) {
    return new Date(Date.now() - 1000 * (this.now - seconds));
  }

  /** With a `body` it is a POST. */
  request(path, { body, seconds = 150 } = {}) {
    const headers = { Authorization: `Bearer ${this.#token}` };
    if (body && this.now !== null) headers["X-Given-At"] = this.now.toFixed(2);
    const signal = AbortSignal.timeout(1000 * seconds);
    return fetch(`api/${path}`, { method: body ? "POST" : "GET", body: body && JSON.stringify(body), headers, signal });
  }

  send(request) {
    if (this.#socket?.readyState === WebSocket.OPEN) this.#socket.send(JSON.stringify(request));
  }

  async connect() {
    try {
      const response = await this.request("access", { seconds: SILENCE / 1000 });
      if (response.status === 401) return this.#tell("denied");
      if (!response.ok) throw new Error(response.statusText);
      this.access = await response.json();
      this.#tell("access");
      this.#open();
    } catch {
      setTimeout(() => this.connect(), RETRY);
    }
  }

  #open() {
    const address = new URL("api/picture", location.href);
    address.protocol = address.protocol.replace("http", "ws");
    const socket = new WebSocket(address, ["safe-ltl", this.#token]);
    let taking = Promise.resolve();
    this.#socket = socket;
    this.#lastActivity = Date.now();
    socket.onopen = () => this.#tell("open");
    socket.onclose = () => this.#drop(socket);
    socket.onmessage = ({ data }) => {
      const came = Date.now();
      this.#lastActivity = came;
      taking = taking
        .then(() => unpack(data))
        .then(([head, pixels]) => socket === this.#socket && this.#take(head, pixels, came))
        .catch(() => this.#drop(socket));
    };
  }

  #drop(socket) {
    if (socket !== this.#socket) return;
    this.#socket = null;
    socket.close();
    setTimeout(() => this.connect(), RETRY);
  }

  #take(head, pixels, came) {
    if ("tile" in head) return this.#tell("tile", [head.tile, pixels]);
    const age = this.age;
    const isFirst = head.round === 1;
    this.#lags = [...(isFirst ? [] : this.#lags.slice(-CLOCK_SAMPLES)), came / 1000 - head.clock];
    this.#lastRound = came;
    // A server that has restarted has heard nothing yet, and what is shown goes on ageing.
    if (head.heard !== null) this.#heard = head.heard;
    else if (isFirst && age !== null) this.#heard = head.clock - age;
    Object.assign(this.parts, head.parts);
    for (const name of ["site", ...Object.keys(head.parts).filter((each) => each !== "site")]) {
      if (name in head.parts) this.#tell(name, head.parts[name]);
    }
    if (head.track) this.#tell("track", head.track);
    this.#merge("jobs", head.jobs, isFirst);
    this.#merge("entries", head.entries, isFirst);
    this.#tell("round");
    this.send({ taken: head.round });
  }

  /** A change of null takes its key away. */
  #merge(name, changes, isWhole) {
    if (!(changes || isWhole)) return;
    if (isWhole) this[name].clear();
    for (const [key, value] of Object.entries(changes ?? {})) {
      if (value) this[name].set(key, value);
      else this[name].delete(key);
    }
    this.#tell(name);
  }
}
