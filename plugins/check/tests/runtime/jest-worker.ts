// Loaded first in each of Jest's workers.
import { isMainThread } from "node:worker_threads";
import { followTestFiles } from "./jest-sections.js";

// Threads share their process's pool for files, so their reads cannot be told apart.
if (isMainThread) followTestFiles();
