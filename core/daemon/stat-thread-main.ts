// The entry point of the stat cache's threads.
import { runStatThread } from "./stat-threads.js";

runStatThread();
