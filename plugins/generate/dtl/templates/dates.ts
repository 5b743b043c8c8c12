// Dates in Django's format letters, in English.
import { current } from "./options.js";

const MONTHS = "January February March April May June July August September October November December".split(
  " ",
);
const PRESS_MONTHS = "Jan. Feb. March April May June July Aug. Sept. Oct. Nov. Dec.".split(" ");
const DAYS = "Sunday Monday Tuesday Wednesday Thursday Friday Saturday".split(" ");
const DAY_MS = 86_400_000;
const NAMED_FORMATS = new Map([
  ["DATE_FORMAT", "N j, Y"],
  ["DATETIME_FORMAT", "N j, Y, P"],
  ["TIME_FORMAT", "P"],
  ["YEAR_MONTH_FORMAT", "F Y"],
  ["MONTH_DAY_FORMAT", "F j"],
  ["SHORT_DATE_FORMAT", "m/d/Y"],
  ["SHORT_DATETIME_FORMAT", "m/d/Y P"],
]);
const TIME_LETTERS = "aAefgGhHiOPsTuZ";

const clocks = new Map<string, Intl.DateTimeFormat>();

function readClock(time: number): (part: string) => string {
  const timeZone = current.options.timeZone ?? "UTC";
  const numeric = {
    year: "numeric",
    month: "numeric",
    day: "numeric",
    hour: "numeric",
    minute: "numeric",
    second: "numeric",
  } as const;
  if (!clocks.has(timeZone))
    clocks.set(
      timeZone,
      new Intl.DateTimeFormat("en-US", { ...numeric, timeZone, hour12: false, timeZoneName: "short" }),
    );
  const parts = clocks.get(timeZone)!.formatToParts(time);
  return (part) => parts.find(({ type }) => type === part)!.value;
}

/** In seconds east of Greenwich. */
function offsetAt(time: number): number {
  if (current.options.timeZone === undefined) return 0;
  const read = readClock(time);
  const [year, month, day, hour, minute, second] = ["year", "month", "day", "hour", "minute", "second"].map(
    (part) => Number(read(part)),
  );
  return Date.UTC(year!, month! - 1, day, hour! % 24, minute, second) / 1000 - Math.floor(time / 1000);
}

export const isDate = (value: unknown): value is Date =>
  value instanceof Date && !Number.isNaN(value.getTime());

const padded = (number: number, width = 2): string => String(number).padStart(width, "0");
const isLeap = (year: number): boolean => year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0);
const dayOfYear = (wall: Date): number =>
  Math.floor((wall.getTime() - new Date(0).setUTCFullYear(wall.getUTCFullYear())) / DAY_MS) + 1;
/** An ISO week belongs to the year of its Thursday. */
const thursdayOf = (wall: Date): Date =>
  new Date(wall.getTime() + (3 - ((wall.getUTCDay() + 6) % 7)) * DAY_MS);

/** The fields of `wall`, in UTC, are what a clock in the time zone shows. */
interface Moment {
  readonly time: number;
  readonly wall: Date;
  readonly offset: number;
}

function offsetText({ offset }: Moment, separator: string): string {
  const minutes = Math.floor(Math.abs(offset) / 60);
  return (offset < 0 ? "-" : "+") + padded(Math.floor(minutes / 60)) + separator + padded(minutes % 60);
}

function isSummer({ wall, offset }: Moment): boolean {
  const year = wall.getUTCFullYear();
  return offset > Math.min(offsetAt(Date.UTC(year, 0)), offsetAt(Date.UTC(year, 6)));
}

const LETTERS: Readonly<Record<string, (wall: Date, moment: Moment) => string | number>> = {
  a: (wall) => (wall.getUTCHours() < 12 ? "a.m." : "p.m."),
  A: (wall) => (wall.getUTCHours() < 12 ? "AM" : "PM"),
  b: (_, moment) => spell("M", moment).toLowerCase(),
  c: (wall, moment) =>
    spell(`Y-m-d\\TH:i:s${wall.getUTCMilliseconds() ? ".u" : ""}`, moment) + offsetText(moment, ":"),
  d: (wall) => padded(wall.getUTCDate()),
  D: (wall) => DAYS[wall.getUTCDay()]!.slice(0, 3),
  e: (_, { time }) => readClock(time)("timeZoneName"),
  E: (_, moment) => spell("F", moment),
  f: (wall, moment) => spell(wall.getUTCMinutes() === 0 ? "g" : "g:i", moment),
  F: (wall) => MONTHS[wall.getUTCMonth()]!,
  g: (wall) => wall.getUTCHours() % 12 || 12,
  G: (wall) => wall.getUTCHours(),
  h: (wall) => padded(wall.getUTCHours() % 12 || 12),
  H: (wall) => padded(wall.getUTCHours()),
  i: (wall) => padded(wall.getUTCMinutes()),
  I: (_, moment) => Number(isSummer(moment)),
  j: (wall) => wall.getUTCDate(),
  l: (wall) => DAYS[wall.getUTCDay()]!,
  L: (wall) => (isLeap(wall.getUTCFullYear()) ? "True" : "False"),
  m: (wall) => padded(wall.getUTCMonth() + 1),
  M: (wall) => MONTHS[wall.getUTCMonth()]!.slice(0, 3),
  n: (wall) => wall.getUTCMonth() + 1,
  N: (wall) => PRESS_MONTHS[wall.getUTCMonth()]!,
  o: (wall) => thursdayOf(wall).getUTCFullYear(),
  O: (_, moment) => offsetText(moment, ""),
  P: (_, moment) =>
    spell("f a", moment)
      .replace(/^12 a\.m\./, "midnight")
      .replace(/^12 p\.m\./, "noon"),
  r: (_, moment) => spell("D, d M Y H:i:s O", moment),
  s: (wall) => padded(wall.getUTCSeconds()),
  S: (wall) =>
    (Math.floor(wall.getUTCDate() / 10) !== 1 && ["th", "st", "nd", "rd"][wall.getUTCDate() % 10]) || "th",
  t: (wall) => new Date(Date.UTC(wall.getUTCFullYear(), wall.getUTCMonth() + 1, 0)).getUTCDate(),
  T: (_, moment) => spell("e", moment),
  u: (wall) => padded(wall.getUTCMilliseconds() * 1000, 6),
  U: (_, { time }) => Math.floor(time / 1000),
  w: (wall) => wall.getUTCDay(),
  W: (wall) => Math.ceil(dayOfYear(thursdayOf(wall)) / 7),
  y: (wall) => padded(wall.getUTCFullYear() % 100),
  Y: (wall) => wall.getUTCFullYear(),
  z: dayOfYear,
  Z: (_, { offset }) => offset,
};

const spell = (format: string, moment: Moment): string =>
  format.replace(
    /\\(.)|[a-zA-Z]/g,
    (letter, escaped?: string) => escaped ?? String(LETTERS[letter]?.(moment.wall, moment) ?? letter),
  );

export function formatDate(date: Date, format: string): string {
  const time = date.getTime();
  const offset = offsetAt(time);
  return spell(NAMED_FORMATS.get(format) ?? format, { time, offset, wall: new Date(time + offset * 1000) });
}

export const isTimeFormat = (format: string): boolean =>
  Array.from((NAMED_FORMATS.get(format) ?? format).replace(/\\.|[^a-zA-Z]/g, "")).every(
    (letter) => TIME_LETTERS.includes(letter) || !LETTERS[letter],
  );

const FIELDS = new Map(
  Object.entries({ year: "Y", month: "n", day: "j", hour: "G", minute: "i", second: "s" }),
);

export const fieldOf = (date: Date, name: string): number | undefined =>
  FIELDS.has(name) ? Number(formatDate(date, FIELDS.get(name)!)) : undefined;

const UNITS = Object.entries({ year: 525_600, month: 43_200, week: 10_080, day: 1440, hour: 60, minute: 1 });

/** In its two largest units, if they are neighbours. A month has 30 days, and leap days do not count. */
export function describeSpan(from: Date, to: Date): string {
  const [first, last] = [fieldOf(from, "year")!, fieldOf(to, "year")!];
  const leapsBefore = (year: number): number =>
    Math.floor((year - 1) / 4) - Math.floor((year - 1) / 100) + Math.floor((year - 1) / 400);
  let leapDays = leapsBefore(last) - leapsBefore(first);
  if (leapDays !== 0) leapDays += isLeap(first) ? -1 : Number(isLeap(last));
  const minutes = Math.floor((to.getTime() - from.getTime() - leapDays * DAY_MS) / 60_000);
  const largest = UNITS.findIndex(([, size]) => minutes >= size);
  if (largest < 0) return "0\u00A0minutes";
  let rest = minutes;
  const parts = UNITS.slice(largest, largest + 2).map(([name, size]) => {
    const count = Math.floor(rest / size);
    rest -= count * size;
    return count === 0 ? "" : `${count}\u00A0${name}${count === 1 ? "" : "s"}`;
  });
  return parts.filter(Boolean).join(", ");
}
