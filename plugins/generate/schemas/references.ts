// Where a $ref leads: to a file of the project, by its path or its $id, and never to the network.
import { posix } from "node:path";
import type { Job } from "../../../core/api/index.js";
import { SourceError, isFile, isOutside, isWithin } from "../../../core/kit.js";
import { literal } from "../../shared/generators/emit.js";
import { Unusable } from "../../shared/generators/placeholders.js";
import { Document, memberOf, stringOf, type Node } from "./document.js";

export interface Target {
  readonly document: Document;
  readonly node: Node;
}

/** Stands for the project's root in the addresses of files. */
const ORIGIN = "tsmk://project/";

function resolveUrl(reference: string, base: string): string | undefined {
  return URL.canParse(reference, base) ? new URL(reference, base).href : undefined;
}

function decode(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

/** `id` is draft 4's spelling. */
const idOf = (node: Node): string | undefined =>
  node.parent === undefined ? (stringOf(node, "$id") ?? stringOf(node, "id")) : stringOf(node, "$id");

/** The address that references in this node count from. */
function baseOf(document: Document, node: Node | undefined): string {
  if (node === undefined) return ORIGIN + document.file.split("/").map(encodeURIComponent).join("/");
  const [outer, id] = [baseOf(document, node.parent), idOf(node)];
  return ((id && resolveUrl(id, outer)) || outer).split("#")[0]!;
}

/** A document's schemas, by the addresses that `$id` and anchors give them. */
function addressesIn(document: Document): Map<string, Node> {
  const addresses = new Map([[baseOf(document, undefined), document.root]]);
  const nodes = [document.root];
  for (const node of nodes) {
    for (const child of node.children ?? []) if (child.children !== undefined) nodes.push(child);
    const id = idOf(node);
    const anchor = id?.split("#")[1] || (stringOf(node, "$anchor") ?? stringOf(node, "$dynamicAnchor"));
    if (anchor) addresses.set(`${baseOf(document, node)}#${anchor}`, node);
    else if (id === undefined) continue;
    if (id !== undefined && !addresses.has(baseOf(document, node)))
      addresses.set(baseOf(document, node), node);
  }
  return addresses;
}

function follow(start: Node, pointer: string): Node | undefined {
  let node: Node | undefined = start;
  for (const step of decode(pointer).split("/").slice(1)) {
    const key = step.replaceAll("~1", "/").replaceAll("~0", "~");
    node = node?.type === "array" && /^\d+$/.test(key) ? node.children![Number(key)] : memberOf(node, key);
  }
  return node;
}

/** The schemas of one application. Each file is read once, however many refer to it. */
export class Library {
  readonly #folder: string;
  readonly #sources: readonly string[];
  readonly #documents = new Map<string, Document | SourceError>();
  readonly #addresses = new Map<Document, Map<string, Node>>();

  constructor(folder: string, sources: readonly string[]) {
    this.#folder = folder;
    this.#sources = sources;
  }

  open(file: string, { watch }: Job): Document | SourceError {
    watch.file(file);
    try {
      if (!this.#documents.has(file)) this.#documents.set(file, new Document(file));
    } catch (error) {
      if (!(error instanceof SourceError)) throw error;
      this.#documents.set(file, error);
    }
    return this.#documents.get(file)!;
  }

  /** `node` is the value of a `$ref`. */
  resolve({ document, node }: Target, job: Job): Target {
    const reference = node.value as string;
    const [path = "", fragment = ""] = reference.split(/#(.*)/s);
    const base = baseOf(document, node);
    const address = path === "" ? base : (resolveUrl(path, base) ?? path);
    const resource =
      this.#inDocument(document, address) ?? this.#byPath(document, path, job) ?? this.#byId(address, job);
    if (resource === undefined) {
      const fix = URL.canParse(path)
        ? `is no $id in ${this.#folder}/, and nothing is fetched. Save a copy there as NAME.schema.json, with that $id.`
        : "is no file in the project. Mend the path.";
      throw document.fault(node, `${literal(path)} ${fix}`);
    }
    const found = /^(\/|$)/.test(decode(fragment))
      ? follow(resource.node, fragment)
      : this.#inDocument(resource.document, `${baseOf(resource.document, resource.node)}#${fragment}`)?.node;
    if (found !== undefined) return { document: resource.document, node: found };
    throw document.fault(
      node,
      `${resource.document.file} has nothing at ${literal(`#${fragment}`)}. Mend the $ref.`,
    );
  }

  #inDocument(document: Document, address: string): Target | undefined {
    if (!this.#addresses.has(document)) this.#addresses.set(document, addressesIn(document));
    const node = this.#addresses.get(document)!.get(address);
    return node && { document, node };
  }

  #byPath(from: Document, path: string, job: Job): Target | undefined {
    const file = posix.join(posix.dirname(from.file), decode(path));
    if (URL.canParse(path) || path.startsWith("/") || isOutside(file) || file.includes("\0"))
      return undefined;
    job.watch.presence(file);
    if (!isFile(file)) return undefined;
    const document = this.open(file, job);
    // It may be YAML, say, which the project's validator reads.
    if (document instanceof SourceError)
      throw this.#sources.includes(file) ? document : Unusable.saying(document.message);
    return { document, node: document.root };
  }

  /** The first schema with this `$id`, so the result depends on those before it, and on which there are. */
  #byId(address: string, job: Job): Target | undefined {
    for (const source of this.#sources) {
      for (let dir = posix.dirname(source); isWithin(this.#folder, dir); dir = posix.dirname(dir))
        job.watch.folder(dir);
    }
    for (const source of this.#sources) {
      const document = this.open(source, job);
      const found = document instanceof Document ? this.#inDocument(document, address) : undefined;
      if (found !== undefined) return found;
    }
    return undefined;
  }
}
