// Commands that stop where the test says so, which makes a race repeatable.
import { once } from "node:events";
import { createServer } from "node:net";
import { repository } from "./rig.js";

export async function openGate(t, rig) {
  const arrivals = new Map();
  const arrival = (name) => {
    if (!arrivals.has(name)) {
      const entry = {};
      entry.promise = new Promise((resolve) => (entry.resolve = resolve));
      arrivals.set(name, entry);
    }
    return arrivals.get(name);
  };
  const sockets = [];
  let isOpen = false;
  const server = createServer((socket) => {
    sockets.push(socket.on("error", () => {}));
    const gone = new Promise((resolve) => socket.on("close", resolve));
    socket.once("data", (name) => {
      if (isOpen) socket.end("0");
      else arrival(String(name)).resolve({ gone, release: (status = 0) => socket.end(String(status)) });
    });
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  t.after(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  Object.assign(rig.env, {
    GATE_PORT: server.address().port,
    GATE_SCRIPT: repository("test/support/wait-at-gate.js"),
  });
  return {
    /** Resolves when a command waits under this name. `gone` resolves when its process has ended. */
    async reached(name) {
      const waiting = await arrival(name).promise;
      arrivals.delete(name);
      return waiting;
    },
    hasArrived: (name) => arrivals.has(name),
    /** From now on nothing waits. */
    openWide: () => (isOpen = true),
  };
}

export const waitAt = (name, flag = "") => `node "$GATE_SCRIPT" ${name} ${flag}`;
