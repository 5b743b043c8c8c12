// The built-in templates for `new`, and the packages that they and the web project need.
import type { Template } from "../../../core/api/index.js";

export type Packages = Pick<Template, "dependencies" | "devDependencies">;

const HONO = { hono: "^4.13.28" };
const HONO_ON_NODE = { "@hono/node-server": "^2.1.13", ...HONO };
const NODE_TYPES = { "@types/node": "^20.19.0" };

const ON_NODE: Packages = { devDependencies: NODE_TYPES };
const ON_HONO: Packages = { ...ON_NODE, dependencies: HONO };

export const WEB_PACKAGES: Packages = {
  dependencies: { ...HONO_ON_NODE, ws: "^8.18.0" },
  devDependencies: { ...NODE_TYPES, "@types/ws": "^8.18.0" },
};

export const TEMPLATES: Readonly<Record<string, Packages & Pick<Template, "help">>> = {
  module: { help: "A module with one exported function" },
  cli: { help: "A command with options and help", ...ON_NODE },
  service: { help: "State behind start, stop and calls that take turns" },
  state_machine: { help: "Typed states, events and transitions" },
  supervisor: { help: "Worker threads that are restarted when they end", ...ON_NODE },
  tcp_server: { help: "A TCP server with a protocol of lines", ...ON_NODE },
  http_handler: { help: "Routes with a path parameter", ...ON_HONO },
  rest_handler: { help: "A resource with content negotiation and ETags", ...ON_HONO },
  loop_handler: { help: "A stream of server-sent events", ...ON_HONO },
  ws_handler: { help: "A WebSocket", ...WEB_PACKAGES },
  static_handler: { help: "The files of priv/static", ...ON_NODE, dependencies: HONO_ON_NODE },
  middleware: { help: "Code that runs around each handler", ...ON_HONO },
  plugin: { help: "A tsmk plugin with one target" },
  suite: { help: "A suite with one group and one case" },
  unit: { help: "A file of unit tests" },
  prop: { help: "A module with one fast-check property" },
};
