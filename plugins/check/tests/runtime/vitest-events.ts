// Vitest's results as tsmk's events.
import { nameOf, type Failure } from "../protocol.js";
import { selects } from "../selection.js";
import { openChannel } from "./channel.js";
import { beginServing, endServing } from "./vitest-sections.js";

interface VitestError {
  readonly name?: string;
  readonly message: string;
  readonly diff?: string;
  readonly stacks?: readonly { readonly file: string; readonly line: number; readonly column: number }[];
}

/** A module, a group or a case. */
interface Entity {
  readonly id: string;
  readonly type: "module" | "suite" | "test";
  readonly name: string;
  readonly moduleId: string;
  readonly module: Entity;
  readonly parent: Entity;
  readonly children: { allSuites(): Iterable<Entity>; allTests(): Iterable<Entity> };
  errors(): readonly VitestError[];
  result(): { readonly state: string; readonly errors?: readonly VitestError[] };
  diagnostic(): { readonly duration: number } | undefined;
}

export const channel = openChannel();
const { plan, emit, idOf } = channel;
const cases = new Map<string, Entity>();

const pathOf = (entity: Entity): string[] =>
  entity.type === "module" ? [] : [...pathOf(entity.parent), entity.name];
const fileOf = (entity: Entity): string => idOf((entity.type === "module" ? entity : entity.module).moduleId);

function describe(errors: readonly VitestError[]): Failure {
  const texts = errors.map(({ name = "Error", message, diff }) =>
    [/^(Assertion)?Error$/.test(name) ? message : `${name}: ${message}`, diff].filter(Boolean).join("\n\n"),
  );
  const frames = errors[0]?.stacks?.map(({ file, line, column }) => `    at ${file}:${line}:${column}`);
  return { message: texts.join("\n\n"), stack: frames?.join("\n") };
}

const told = new Set<string>();

function tell(test: Entity): void {
  const [file, path, { state, errors = [] }] = [fileOf(test), pathOf(test), test.result()];
  if (told.has(test.id) || !selects(plan.selection ?? {}, path)) return;
  told.add(test.id);
  const status =
    errors.length > 0 && state !== "passed"
      ? "failed"
      : state === "passed" || state === "failed"
        ? state
        : "skipped";
  emit({
    type: "case",
    file,
    path,
    status,
    milliseconds: test.diagnostic()?.duration ?? 0,
    failure: status === "failed" ? describe(errors) : undefined,
  });
}

export const reporter = {
  onTestModuleQueued: beginServing,
  onTestModuleCollected(module: Entity): void {
    for (const test of module.children.allTests()) cases.set(test.id, test);
  },
  onTestCaseReady: (test: Entity): void =>
    emit({ type: "start", file: fileOf(test), name: nameOf(pathOf(test)) }),
  onTestCaseResult(test: Entity): void {
    emit({ type: "stop", file: fileOf(test), name: nameOf(pathOf(test)) });
    tell(test);
  },
  onUserConsoleLog({ taskId = "", content }: { taskId?: string; content: string }): void {
    const test = cases.get(taskId);
    if (test === undefined) process.stdout.write(content);
    else emit({ type: "output", file: fileOf(test), name: nameOf(pathOf(test)), text: content });
  },
  onTestModuleEnd(module: Entity): void {
    const file = fileOf(module);
    for (const test of module.children.allTests()) {
      emit({ type: "known", file, path: pathOf(test) });
      // One that failed while it was collected has had no event of its own.
      tell(test);
    }
    for (const group of [module, ...module.children.allSuites()].filter((each) => each.errors().length > 0))
      emit({
        type: "case",
        file,
        path: pathOf(group),
        status: "failed",
        milliseconds: 0,
        failure: describe(group.errors()),
      });
    emit({ type: "end", file });
  },
  onTestRunEnd(_modules: readonly Entity[], errors: readonly VitestError[]): void {
    endServing(channel);
    if (errors.length > 0) emit({ type: "error", file: plan.files[0]?.id ?? "", failure: describe(errors) });
  },
};
