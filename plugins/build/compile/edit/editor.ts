// Answers edit requests with the project's own compiler. It computes, and writes nothing.
import { createRequire } from "node:module";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { describeError } from "../../../../core/base/errors.js";
import { Declined, type EditRequest, type EditResult } from "./protocol.js";
import { View, type Toolkit } from "./view.js";

async function loadToolkit(compiler: string, root: string): Promise<Toolkit> {
  const { resolve } = createRequire(join(compiler, "package.json"));
  const [sync, syntax] = await Promise.all(
    ["sync", "ast"].map(
      (entry): Promise<unknown> => import(pathToFileURL(resolve(`typescript/${entry}`)).href),
    ),
  );
  const loaded = { sync, syntax } as Omit<Toolkit, "api">;
  return { ...loaded, api: new loaded.sync.API({ cwd: root }) };
}

export class Editor {
  /** After an error that it did not expect, the compiler's state cannot be trusted. */
  isBroken = false;
  readonly #views = new Map<string, View>();
  #tools: Toolkit | undefined;

  async answer(request: EditRequest): Promise<EditResult> {
    let view = this.#views.get(request.config);
    try {
      this.#tools ??= await loadToolkit(request.compiler, request.root);
      if (view?.baselineId !== request.baselineId) {
        view?.close();
        view = undefined;
        view = new View(this.#tools, request);
        this.#views.set(request.config, view);
      }
      return view.handle(request);
    } catch (error) {
      // A full compilation follows, and makes a new baseline.
      this.#views.delete(request.config);
      if (error instanceof Declined) view?.close();
      else this.isBroken = true;
      return { declined: describeError(error) };
    }
  }

  close(): void {
    this.#tools?.api.close();
  }
}
