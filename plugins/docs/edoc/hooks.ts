// Module hooks that give TypeDoc its TypeScript, and let it and the project's plugins find each other.
import { appendFileSync } from "node:fs";
import type { InitializeHook, ResolveHook } from "node:module";
import type { Redirects } from "./order.js";

let redirects: Redirects;

export const initialize: InitializeHook<Redirects> = (given) => void (redirects = given);

export const resolve: ResolveHook = async (specifier, context, next) => {
  const [name = ""] = specifier.split("/");
  const fixed = Object.hasOwn(redirects.packages, name) ? redirects.packages[name] : undefined;
  const isBare = /^[@\w]/.test(name) && !name.includes(":");
  const parents = fixed ? [fixed] : [context.parentURL, ...(isBare ? redirects.fallbacks : [])];
  let failure: unknown;
  for (const parentURL of parents) {
    try {
      const found = await next(specifier === "typescript" ? redirects.typescript : specifier, {
        ...context,
        parentURL,
      });
      appendFileSync(redirects.log, `${found.url}\n`);
      return found;
    } catch (error) {
      failure = error;
    }
  }
  throw failure;
};
