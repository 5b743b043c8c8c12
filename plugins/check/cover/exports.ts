// What other plugins may use of this one.
export { startRecording, type Recording } from "./recording.js";
