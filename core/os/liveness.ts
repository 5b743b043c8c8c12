// Other names for a part of system.ts.
export { identify, isAlive, isAncestor, signalTree as signalGroup } from "./system.js";
