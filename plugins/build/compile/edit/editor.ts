// Answers edit requests with the project's own compiler. It computes, and writes nothing.
import { createRequire } from "node:module";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { describeError } from "../../../../core/kit.js";
import { Declined, type EditRequest, type EditResult } from "./protocol.js";
import { View, type Toolkit } from "./view.js";

async function loadToolkit(compiler: string, root: string): Promise<Toolkit> {
  const { resolve } = createRequire(join(compiler, "package.json"));
  const load = (entry: string): Promise<unknown> => import(pathToFileURL(resolve(entry)).href);
  const loading = Promise.all([load("typescript/sync"), load("typescript/ast")]);
  const [sync, syntax] = (await loading) as [Toolkit["sync"], Toolkit["syntax"]];
  return { sync, syntax, api: new sync.API({ cwd: root }) };
}

export class Editor {
  /** After an error that it did not expect, the compiler's state cannot be trusted. */
  isBroken = false;
  readonly #views = new Map<string, View>();
  #toolkit: Toolkit | undefined;

  async answer(request: EditRequest): Promise<EditResult> {
    try {
      this.#toolkit ??= await loadToolkit(request.compiler, request.root);
      return this.#viewFor(this.#toolkit, request).handle(request);
    } catch (error) {
      // A full compilation follows, and makes a new baseline.
      const view = this.#views.get(request.config);
      this.#views.delete(request.config);
      if (error instanceof Declined) view?.close();
      else this.isBroken = true;
      return { declined: describeError(error) };
    }
  }

  /** A view belongs to one baseline, and is replaced once there is another. */
  #viewFor(toolkit: Toolkit, request: EditRequest): View {
    const known = this.#views.get(request.config);
    if (known?.baselineId === request.baselineId) return known;
    this.#views.delete(request.config);
    known?.close();
    const view = new View(toolkit, request);
    this.#views.set(request.config, view);
    return view;
  }

  close(): void {
    this.#toolkit?.api.close();
  }
}
