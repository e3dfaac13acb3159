// Questions to the server. request.h describes the form of its answers.
import { byId } from "./common.js";

const { document } = globalThis;

export const NO_GROUP = 0xffffffff;
const ARRAYS = { float32: Float32Array, uint32: Uint32Array };
let waiting = 0;

function countWaiting(change) {
  waiting += change;
  byId("busy").textContent = waiting ? "working…" : "";
  document.body.ariaBusy = waiting > 0;
}

export function showError(message) {
  byId("error").hidden = !message;
  byId("error").textContent = message;
}

export const pathTo = (route, parameters) =>
  `${route}?${new URLSearchParams(Object.entries(parameters).filter(([, value]) => value))}`;

export async function fetchAnswer(path) {
  const response = await fetch(path).catch(() => {
    throw new Error("llot-inspect view does not answer. If it has ended, start it again.");
  });
  if (!response.ok) throw new Error(await response.text());
  const bytes = await response.arrayBuffer();
  const text = new TextDecoder().decode(bytes.slice(Number(response.headers.get("Json-Offset"))));
  return JSON.parse(
    text,
    (_, value) => value?.array ? new ARRAYS[value.array](bytes, value.offset, value.length) : value,
  );
}

// Runs `work` with the page marked as busy, and shows its failure.
export async function attempt(work) {
  countWaiting(1);
  try {
    await work();
  } catch (error) {
    showError(error.message);
  } finally {
    countWaiting(-1);
  }
}

// Keeps one question under way. Of those asked meanwhile only the last is sent, and the same is not
// sent twice running. `receive` gets each answer that is still wanted, or undefined for a failure or
// an empty path. `running` is a promise while there is work.
export class Feed {
  constructor(receive) {
    this.receive = receive;
  }

  ask(path, delay = 0) {
    this.wanted = path;
    if (this.running || path === this.sent) return;
    this.running = attempt(async () => {
      try {
        await new Promise((resume) => setTimeout(resume, delay));
        while (this.sent !== this.wanted) await this.send();
      } finally {
        this.running = undefined;
      }
    });
  }

  async send() {
    const path = this.sent = this.wanted;
    const answer = path ? await fetchAnswer(path).catch((error) => error) : undefined;
    if (path !== this.wanted) return;
    if (answer instanceof Error) showError(answer.message);
    this.receive(answer instanceof Error ? undefined : answer);
  }
}
