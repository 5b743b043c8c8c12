// The filters of numbers and dates.
import { describeSpan, formatDate, isDate, isTimeFormat } from "./dates.js";
import {
  MAX_DIGITS,
  exactly,
  grouped,
  parseDecimal,
  plainNumber,
  powerText,
  toFixed,
  toScientific,
} from "./decimals.js";
import { now } from "./options.js";
import {
  alike,
  isNumeric,
  isText,
  isTrue,
  repr,
  safe,
  text,
  toFloat,
  toInteger,
  type Filter,
} from "./values.js";

const SIZES = ["KB", "MB", "GB", "TB", "PB"];

export const date: Filter = (value, format) =>
  isDate(value) ? formatDate(value, isTrue(format) ? text(format) : "DATE_FORMAT") : "";

export const time: Filter = (value, given) => {
  const format = isTrue(given) ? text(given) : "TIME_FORMAT";
  return isTimeFormat(format) ? date(value, format) : "";
};

const span =
  (isAhead: boolean): Filter =>
  (value, given) => {
    const other = isTrue(given) ? given : now();
    return isDate(value) && isDate(other)
      ? describeSpan(isAhead ? other : value, isAhead ? value : other)
      : "";
  };

export const timesince: Filter = span(false);
export const timeuntil: Filter = span(true);

export const divisibleby: Filter = (value, divisor) =>
  (toInteger(value) ?? Number.NaN) % (toInteger(divisor) ?? 0) === 0;

export const get_digit: Filter = (value, argument) => {
  const [number, place] = [toInteger(value), toInteger(argument)];
  if (number === undefined || place === undefined) return value;
  return place < 1 ? number : Number(Array.from(plainNumber(Math.abs(number))).reverse()[place - 1] ?? 0);
};

export const filesizeformat: Filter = (value) => {
  const bytes = toInteger(value) ?? 0;
  const size = Math.abs(bytes);
  const power = SIZES.filter((_, index) => size >= 1024 ** (index + 1)).length;
  const amount =
    power === 0
      ? `${size}\u00A0byte${size === 1 ? "" : "s"}`
      : `${toFixed(exactly(size / 1024 ** power), 1, "even")}\u00A0${SIZES[power - 1]}`;
  return alike(value, bytes < 0 ? `-${amount}` : amount);
};

export const floatformat: Filter = (value, argument = -1) => {
  const [, given, suffix = ""] = isText(argument) ? /^(.*?)(gu|ug|g|u)?$/s.exec(String(argument))! : [];
  const decimal =
    isNumeric(value) || isText(value)
      ? parseDecimal(typeof value === "boolean" ? String(Number(value)) : String(value))
      : undefined;
  if (decimal === undefined) return typeof value === "number" ? text(value) : "";
  const places = toInteger(given === undefined ? argument : given === "" && suffix !== "" ? -1 : given);
  if (places === undefined || Math.abs(places) > MAX_DIGITS) return repr(value);
  const isWhole = decimal.exponent >= 0 || decimal.digits % 10n ** BigInt(-decimal.exponent) === 0n;
  const digits = toFixed(decimal, places < 0 && isWhole ? 0 : Math.abs(places), "up");
  return safe(
    (decimal.isNegative && /[1-9]/.test(digits) ? "-" : "") +
      (suffix.includes("g") ? grouped(digits) : digits),
  );
};

function floatDigits(number: number, kind: string, precision: number, keepsZeros: boolean): string {
  if (!Number.isFinite(number)) return plainNumber(Math.abs(number));
  const decimal = exactly(number);
  if (kind === "f") return toFixed(decimal, precision, "even");
  const places = kind === "e" ? precision : Math.max(1, precision) - 1;
  const [digits, power] = toScientific(decimal, places);
  const short = (all: string): string =>
    kind === "g" && !keepsZeros && all.includes(".") ? all.replace(/\.?0*$/, "") : all;
  return kind === "g" && power >= -4 && power <= places
    ? short(toFixed(decimal, places - power, "even"))
    : short(digits) + powerText(power);
}

/** The sign or prefix, and the rest; undefined for a value of the wrong kind. */
function converted(
  value: unknown,
  flags: string,
  precision: number | undefined,
  letter: string,
): [lead: string, body: string] | undefined {
  if (letter === "s" || letter === "r")
    return [
      "",
      Array.from(letter === "s" ? text(value) : repr(value))
        .slice(0, precision)
        .join(""),
    ];
  if (letter === "c" && isText(value))
    return Array.from(String(value)).length === 1 ? ["", String(value)] : undefined;
  if (!isNumeric(value)) return undefined;
  const [number, kind] = [Number(value), letter.toLowerCase()];
  if (!("efg".includes(kind) || ("diu".includes(kind) ? Number.isFinite(number) : Number.isInteger(number))))
    return undefined;
  if (kind === "c") return number >= 0 && number <= 0x10ffff ? ["", String.fromCodePoint(number)] : undefined;
  const whole = "efg".includes(kind)
    ? undefined
    : typeof value === "bigint"
      ? value
      : BigInt(Math.trunc(number));
  const sign = (whole ?? number) < 0 ? "-" : flags.includes("+") ? "+" : flags.includes(" ") ? " " : "";
  const body =
    whole === undefined
      ? floatDigits(number, kind, precision ?? 6, flags.includes("#"))
      : (whole < 0n ? -whole : whole)
          .toString(kind === "x" ? 16 : kind === "o" ? 8 : 10)
          .padStart(precision ?? 0, "0");
  return [
    sign + (flags.includes("#") && "ox".includes(kind) ? `0${letter}` : ""),
    letter === kind ? body : body.toUpperCase(),
  ];
}

export const stringformat: Filter = (value, format) => {
  const [, flags = "", width, precision, letter, rest = ""] =
    /^([#0 +-]*)(\d{0,3})(?:\.(\d{0,3}))?[hlL]?([srcdiuoxXeEfFgG])((?:[^%]|%%)*)$/.exec(text(format)) ?? [];
  const parts =
    letter === undefined
      ? undefined
      : converted(value, flags, precision === undefined ? undefined : Number(precision), letter);
  if (parts === undefined) return "";
  const [lead, body] = parts;
  const room = Math.max(0, Number(width) - Array.from(lead + body).length);
  const hasZeros = flags.includes("0") && !"src".includes(letter!);
  const field = flags.includes("-")
    ? lead + body + " ".repeat(room)
    : hasZeros
      ? lead + "0".repeat(room) + body
      : " ".repeat(room) + lead + body;
  return alike(value, field + rest.replace(/%%/g, "%"));
};

export const format_number: Filter = (value) =>
  typeof value === "bigint"
    ? grouped(String(value))
    : toFloat(value) === undefined
      ? value
      : grouped(plainNumber(toFloat(value)!));
export const format_integer: Filter = (value) =>
  format_number(typeof value === "bigint" ? value : (toInteger(toFloat(value)) ?? value));

const between = (low: number | undefined, high: number | undefined): unknown =>
  low === undefined || high === undefined || high < low
    ? ""
    : low + Math.floor(Math.random() * (high - low + 1));

export const random_num: Filter = (value) => between(1, toInteger(value));

export const random_range: Filter = (value) => {
  const [low, high] = Array.isArray(value) ? value : text(value).split(",");
  return between(toInteger(low), toInteger(high));
};
