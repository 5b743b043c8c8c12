// Numbers as decimal text, rounded as Python does it.

/** The value is `digits` times ten to the power of `exponent`. */
export interface Decimal {
  readonly isNegative: boolean;
  readonly digits: bigint;
  readonly exponent: number;
}

/** More digits than this are no number that a page shows. */
export const MAX_DIGITS = 1000;

export function parseDecimal(text: string): Decimal | undefined {
  const [match, sign, whole = "", fraction = "", power = "0"] =
    /^([+-]?)(\d*)(?:\.(\d*))?(?:e([+-]?\d+))?$/i.exec(text.trim()) ?? [];
  if (match === undefined || whole + fraction === "" || Math.abs(Number(power)) > MAX_DIGITS)
    return undefined;
  return {
    isNegative: sign === "-",
    digits: BigInt(whole + fraction),
    exponent: Number(power) - fraction.length,
  };
}

/** The binary value itself, and not the shortest text that stands for it. */
export function exactly(value: number): Decimal {
  let [scaled, halvings] = [Math.abs(value), 0];
  for (; !Number.isInteger(scaled); halvings++) scaled *= 2;
  return { isNegative: value < 0, digits: BigInt(scaled) * 5n ** BigInt(halvings), exponent: -halvings };
}

/** Without its sign. */
export function toFixed({ digits, exponent }: Decimal, places: number, ties: "up" | "even"): string {
  const shift = exponent + places;
  const unit = 10n ** BigInt(Math.abs(shift));
  let kept = shift >= 0 ? digits * unit : digits / unit;
  const excess = shift >= 0 ? -1n : 2n * (digits % unit) - unit;
  if (excess > 0n || (excess === 0n && (ties === "up" || kept % 2n === 1n))) kept++;
  const text = String(kept).padStart(places + 1, "0");
  return places === 0 ? text : `${text.slice(0, -places)}.${text.slice(-places)}`;
}

/** Without its sign: the digits before the `e`, and the power of ten. */
export function toScientific(value: Decimal, places: number): [digits: string, power: number] {
  const power = value.digits === 0n ? 0 : String(value.digits).length - 1 + value.exponent;
  const digitsAt = (at: number): string =>
    toFixed({ ...value, exponent: value.exponent - at }, places, "even");
  return digitsAt(power).startsWith("10") ? [digitsAt(power + 1), power + 1] : [digitsAt(power), power];
}

export const powerText = (power: number): string =>
  `e${power < 0 ? "-" : "+"}${String(Math.abs(power)).padStart(2, "0")}`;

/** Never with an exponent. */
export function plainNumber(value: number): string {
  const text = String(value);
  if (!Number.isFinite(value)) return text.slice(0, value < 0 ? 4 : 3).toLowerCase();
  if (!text.includes("e")) return text;
  const decimal = parseDecimal(text)!;
  return (value < 0 ? "-" : "") + toFixed(decimal, Math.max(0, -decimal.exponent), "up");
}

export function numberText(value: number): string {
  if (value === 0 || !(Math.abs(value) < 1e-4)) return plainNumber(value);
  const [digits, power] = value.toExponential().split("e");
  return digits + powerText(Number(power));
}

export const grouped = (text: string): string =>
  text.replace(/\d+/, (whole) => whole.replace(/\B(?=(\d{3})+$)/g, ","));
