// wait-at-gate.js NAME [stubborn]: waits for the test, and exits with the status that it sends.
import { connect } from "node:net";

const [name, stubborn] = process.argv.slice(2);
if (stubborn) for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => {});
const socket = connect(Number(process.env.GATE_PORT), "127.0.0.1");
socket.on("data", (status) => process.exit(Number(status))).on("close", () => process.exit(1));
socket.write(name);
