// A schema and all that it refers to, as one schema that leaves the library no file or address to open.
import { posix } from "node:path";
import { getNodeValue } from "jsonc-parser";
import type { Job } from "../../../core/api/index.js";
import { suggest } from "../../../core/kit.js";
import { literal } from "../../shared/generators/emit.js";
import { entriesOf, memberOf, stringOf, type Document, type Node } from "./document.js";
import type { Library, Target } from "./references.js";

type Schema = boolean | Record<string, unknown>;

const TYPES = ["array", "boolean", "integer", "null", "number", "object", "string", "any"];
/** The keywords that bear on types, with the kinds of value that they take. Others, `tsType` too, are dropped. */
const KEYWORDS = new Map<string, readonly Node["type"][]>([
  ...["$ref", "title", "description"].map((key) => [key, ["string"]] as const),
  ...["allOf", "anyOf", "oneOf", "prefixItems", "enum"].map((key) => [key, ["array"]] as const),
  ...["properties", "patternProperties"].map((key) => [key, ["object"]] as const),
  ...["additionalProperties", "additionalItems"].map((key) => [key, ["object", "boolean"]] as const),
  ...["minItems", "maxItems"].map((key) => [key, ["number"]] as const),
  ...["deprecated", "nullable"].map((key) => [key, ["boolean"]] as const),
  ["items", ["object", "boolean", "array"]],
  ["required", ["array", "boolean"]],
  ["type", ["string", "array"]],
  ["const", ["object", "array", "string", "number", "boolean", "null"]],
]);

/** With ordinary prototypes, which the library asks for. */
const valueOf = (node: Node): unknown => JSON.parse(JSON.stringify(getNodeValue(node)));

/** Empty if the text has no Latin letter. */
const typeName = (text: string): string =>
  text
    .normalize("NFD")
    .replaceAll(/\p{M}/gu, "")
    .replace(/^[^a-z]+/i, "")
    .replaceAll(/(?:^|[^a-z\d]+)([a-z\d]?)/gi, (_, first: string) => first.toUpperCase());

const nameOfFile = (file: string): string =>
  typeName(posix.basename(file).replace(/(\.schema)?\.\w+$/, "")) || "Schema";

/** Says the same in the words that the library knows. */
function forLibrary(given: Record<string, unknown>): Record<string, unknown> {
  const { title, prefixItems, $ref, ...schema } = given;
  if (title) schema.title = title;
  if (prefixItems !== undefined)
    Object.assign(schema, { items: prefixItems, additionalItems: schema.items ?? true });
  const values = "const" in schema ? [schema.const] : (schema.enum as unknown[] | undefined);
  // It would take a "$ref" in such a value for a reference. JSON is a type as it stands.
  if (values?.some((value) => typeof value === "object" && value !== null))
    return {
      title: schema.title,
      description: schema.description,
      tsType: `(${values.map((value) => JSON.stringify(value)).join(" | ")})`,
    };
  if ($ref === undefined) return schema;
  // Keywords beside a $ref add to its target, where the library would replace the target's own.
  if (Object.keys(schema).length === 0) return { $ref };
  const { title: name, description, deprecated, nullable, ...own } = schema;
  // Under the title, its own properties would become a second type of that name.
  if ("properties" in own) return { title: name, description, deprecated, nullable, allOf: [{ $ref }, own] };
  return { ...schema, allOf: [{ $ref }, ...((schema.allOf ?? []) as unknown[])] };
}

function wishedName({ document, node }: Target): string {
  const key = node.parent?.type === "property" ? (node.parent.children![0]!.value as string) : "";
  return typeName(stringOf(node, "title") ?? "") || typeName(key) || nameOfFile(document.file);
}

/** The title of the bundle itself, which no other type can have. */
export const INDEX = "$Index";

export class Bundle {
  /** It has a property for each type, since the library leaves out what nothing refers to. */
  readonly schema: Record<string, unknown>;
  readonly #library: Library;
  readonly #job: Job;
  /** By the name of their type. */
  readonly #definitions = new Map<string, Target>();
  readonly #names = new Map<Node, string>();

  constructor(document: Document, library: Library, job: Job) {
    this.#library = library;
    this.#job = job;
    const root = { document, node: document.root };
    const own = ["$defs", "definitions"].flatMap((key) =>
      entriesOf(memberOf(root.node, key)).map(([, node]) => ({ document, node })),
    );
    // The file's own schemas have the first pick of the names.
    for (const target of [this.#standIn(root, own) ?? root, ...own]) this.#define(target);
    const [$defs, properties]: [Record<string, unknown>, Record<string, unknown>] = [{}, {}];
    // The map grows meanwhile.
    for (const [name, target] of this.#definitions) {
      $defs[name] = { ...this.#asObject(target), title: name };
      properties[name] = { $ref: `#/$defs/${name}` };
    }
    this.schema = { title: INDEX, type: "object", properties, additionalProperties: false, $defs };
  }

  /** Many tools write a schema as a mere $ref to a definition of the same name, which is then the one type. */
  #standIn(root: Target, own: readonly Target[]): Target | undefined {
    const keys = entriesOf(root.node).filter(
      ([key]) => KEYWORDS.has(key) && key !== "title" && key !== "description",
    );
    if (keys.length !== 1 || stringOf(root.node, "$ref") === undefined) return undefined;
    const { node } = this.#resolve({ ...root, node: keys[0]![1] });
    return own.find((target) => target.node === node && wishedName(target) === wishedName(root));
  }

  #asObject(target: Target): Record<string, unknown> {
    const schema = this.#convert(target);
    if (typeof schema === "boolean") return { tsType: schema ? "unknown" : "never" };
    // A named schema that is only a reference is an alias, and must not rename its target.
    return "$ref" in schema ? { allOf: [schema] } : schema;
  }

  /** `start` is the value of a `$ref`. */
  #resolve(start: Target): Target {
    const first = this.#library.resolve(start, this.#job);
    const seen = new Set([start.node]);
    for (let { document, node } = first; stringOf(node, "$ref") !== undefined;) {
      const next = memberOf(node, "$ref")!;
      if (seen.has(next)) throw document.fault(next, "this $ref leads back to itself. Point it at a schema.");
      seen.add(next);
      ({ document, node } = this.#library.resolve({ document, node: next }, this.#job));
    }
    return first;
  }

  #define(target: Target): string {
    if (!this.#names.has(target.node)) {
      const wish = wishedName(target);
      let name = wish;
      for (let count = 1; this.#definitions.has(name); count++) name = `${wish}${count}`;
      this.#names.set(target.node, name);
      this.#definitions.set(name, target);
    }
    return `#/$defs/${this.#names.get(target.node)}`;
  }

  #convert({ document, node }: Target): Schema {
    if (node.type === "boolean") return node.value as boolean;
    if (node.type !== "object")
      throw document.fault(node, "this is no schema. Write an object, true or false.");
    const schema: Record<string, unknown> = {};
    for (const [key, value] of entriesOf(node)) {
      const kinds = KEYWORDS.get(key);
      if (kinds === undefined) continue;
      if (!kinds.includes(value.type))
        throw document.fault(
          value,
          `"${key}" takes ${kinds.join(" or ")}, and this is ${value.type}. Mend it.`,
        );
      schema[key] = this.#convertKeyword(key, { document, node: value });
    }
    const { minItems = 0, maxItems = Infinity } = schema as Record<string, number>;
    if (minItems < 0 || maxItems < minItems)
      throw document.fault(node, "no array has this minItems and maxItems. Mend them.");
    return forLibrary(schema);
  }

  #convertKeyword(key: string, target: Target): unknown {
    const { document, node } = target;
    const convert = (child: Node): Schema => this.#convert({ document, node: child });
    switch (key) {
      case "$ref":
        return this.#define(this.#resolve(target));
      case "title":
        return typeName(node.value as string);
      case "properties":
        return Object.fromEntries(entriesOf(node).map(([name, child]) => [name, convert(child)]));
      case "patternProperties":
        // The library quotes a pattern in a comment.
        return Object.fromEntries(
          entriesOf(node).map(([name, child]) => [name.replaceAll("*/", "*\\/"), convert(child)]),
        );
      case "allOf":
      case "anyOf":
      case "oneOf":
      case "prefixItems":
      case "items":
      case "additionalItems":
      case "additionalProperties":
        return node.type === "array" ? node.children!.map(convert) : convert(node);
      case "type":
        for (const each of node.children ?? [node]) {
          const name = String(each.value);
          if (each.type === "string" && TYPES.includes(name)) continue;
          const hint = suggest(name, TYPES, ` Use one of ${TYPES.slice(0, -1).join(", ")}.`);
          throw document.fault(each, `${literal(name)} is no type.${hint}`);
        }
        return valueOf(node);
      default:
        return valueOf(node);
    }
  }
}
