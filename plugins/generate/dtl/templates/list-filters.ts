// The filters of lists, and of values of any kind.
import {
  Safe,
  alike,
  compare,
  entriesOf,
  get,
  htmlOf,
  isDict,
  isNumeric,
  isText,
  isTrue,
  itemsOf,
  repr,
  safe,
  text,
  toFloat,
  toInteger,
  type Filter,
} from "./values.js";

const LINE_WIDTH = 80;

/** A dict has no first or last. */
const sequenceOf = (value: unknown): readonly unknown[] => (isDict(value) ? undefined : itemsOf(value)) ?? [];
const itemAt = (items: readonly unknown[], index: number): unknown =>
  items[index] === undefined ? "" : items[index];

export const default_: Filter = (value, fallback) => (isTrue(value) ? value : fallback);
export const default_if_none: Filter = (value, fallback) => value ?? fallback;
export const length: Filter = (value) => itemsOf(value)?.length ?? 0;
export const first: Filter = (value) => itemAt(sequenceOf(value), 0);
export const last: Filter = (value) => alike(value, itemAt(sequenceOf(value).slice(-1), 0));

export const random: Filter = (value) => {
  const items = sequenceOf(value);
  return alike(value, itemAt(items, Math.floor(Math.random() * items.length)));
};

export const length_is: Filter = (value, argument) => {
  const [items, wanted] = [itemsOf(value), toInteger(argument)];
  return items === undefined || wanted === undefined ? "" : items.length === wanted;
};

export const add: Filter = (value, other) => {
  const [a, b] = [toInteger(value), toInteger(other)];
  if (a !== undefined && b !== undefined) return a + b;
  if (isText(value) && isText(other))
    return other instanceof Safe ? alike(value, `${value}${other}`) : `${value}${other}`;
  return Array.isArray(value) && Array.isArray(other) ? [...value, ...other] : "";
};

export const join: Filter = (value, separator, escapes) => {
  const items = itemsOf(value);
  return items === undefined
    ? value
    : safe(items.map((item) => htmlOf(item, escapes)).join(htmlOf(separator)));
};

export const slice: Filter = (value, argument) => {
  const parts = text(argument).split(":");
  const bounds = parts.map(toInteger);
  const [start, stop, step = 1] = parts.length === 1 ? [undefined, bounds[0]] : bounds;
  const isValid =
    parts.length <= 3 &&
    step !== 0 &&
    parts.every((part, index) => part === "" || bounds[index] !== undefined);
  if (!isValid || !(isText(value) || Array.isArray(value))) return value;
  const items = itemsOf(value)!;
  const [lowest, highest] = step > 0 ? [0, items.length] : [-1, items.length - 1];
  const placed = (bound: number): number =>
    Math.min(highest, Math.max(lowest, bound < 0 ? bound + items.length : bound));
  const end = stop === undefined ? (step > 0 ? highest : lowest) : placed(stop);
  const taken: unknown[] = [];
  for (
    let at = start === undefined ? (step > 0 ? lowest : highest) : placed(start);
    (end - at) * step > 0;
    at += step
  )
    taken.push(items[at]);
  return Array.isArray(value) ? taken : alike(value, taken.join(""));
};

const sortedBy =
  (direction: number): Filter =>
  (value, path) => {
    const steps = text(path).split(".");
    if (steps.some((step) => step.startsWith("_") || step === "prototype")) return "";
    const keyed = itemsOf(value)?.map((item) => ({ item, key: steps.reduce(get, item) }));
    let isOrdered = keyed?.every(({ key }) => key !== undefined) === true;
    keyed?.sort((a, b) => {
      const order = compare(a.key, b.key);
      isOrdered = isOrdered && !Number.isNaN(order);
      return order * direction;
    });
    return isOrdered ? keyed!.map(({ item }) => item) : "";
  };

export const dictsort: Filter = sortedBy(1);
export const dictsortreversed: Filter = sortedBy(-1);

export const yesno: Filter = (value, argument) => {
  const words = text(argument ?? "yes,no,maybe").split(",");
  return words.length < 2 ? value : words[isTrue(value) ? 0 : value === null && words.length === 3 ? 2 : 1];
};

export const pluralize: Filter = (value, argument) => {
  const endings = text(argument ?? "s").split(",");
  const count = isText(value) || isNumeric(value) ? toFloat(value) : itemsOf(value)?.length;
  if (endings.length > 2 || count === undefined) return "";
  return count === 1 ? (endings.length === 2 ? endings[0] : "") : endings[endings.length - 1];
};

/** `column` is where it starts, and `after` how much follows it on its last line. */
function pretty(value: unknown, column: number, after: number, around: readonly unknown[]): string {
  const isList = Array.isArray(value);
  if ((!isList && !isDict(value)) || around.includes(value)) return repr(value, around);
  const entries = isList
    ? value.map((item): [string, unknown] => ["", item])
    : entriesOf(value)
        .sort(([a], [b]) => compare(a, b) || 0)
        .map(([key, item]): [string, unknown] => [`${repr(key)}: `, item]);
  const write = (start: number, separator: string): string => {
    const lines = entries.map(
      ([key, item], index) =>
        key +
        pretty(item, start + 1 + key.length, index === entries.length - 1 ? after + 1 : 1, [
          ...around,
          value,
        ]),
    );
    return (isList ? "[" : "{") + lines.join(separator) + (isList ? "]" : "}");
  };
  const flat = write(-Infinity, ", ");
  return column + flat.length + after <= LINE_WIDTH ? flat : write(column, `,\n${" ".repeat(column + 1)}`);
}

export const pprint: Filter = (value) => alike(value, pretty(value, 0, 0, []));
