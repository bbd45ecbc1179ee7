// The ways in which files write numbers and dates. Each kind has two notations, which a single cell may not tell apart.
import { isLongIdentifier, parseNumber } from "./cells.js";

/** A cell's value in each of the two, or NaN where it has none. */
export type Readings = readonly [first: number, second: number];

/** Groups of three, or of two as in India. */
function grouped(separators: string, mark: string): RegExp {
  return new RegExp(`^[+-]?[1-9]\\d{0,2}([${separators}])(?:\\d{2,3}\\1)*\\d{3}(?:${mark}\\d*)?$`);
}

const OTHER_SEPARATORS = " \u00a0\u202f\u2009'\u2019";
const NUMBERS = [
  { mark: ".", other: ",", groups: grouped(`,${OTHER_SEPARATORS}`, "\\.") },
  { mark: ",", other: ".", groups: grouped(`.${OTHER_SEPARATORS}`, ",") },
];

/** With a decimal point, and with a decimal comma. */
export function numberReadings(cell: string): Readings {
  const text = cell.replace("\u2212", "-");
  const [first, second] = NUMBERS.map(({ mark, other, groups }) => {
    const separator = groups.exec(text)?.[1];
    const plain = separator ? text.replaceAll(separator, "") : text;
    return plain.includes(other) || isLongIdentifier(plain)
      ? Number.NaN
      : (parseNumber(plain.replace(mark, ".")) ?? Number.NaN);
  });
  return [first, second];
}

const MONTHS = "january february march april may june july august september october november december".split(" ");
const TIME =
  /(?:^|,? +|T)(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s?([ap]\.?m\.?)? ?(?:Z|UTC|GMT)?(?:([+-])(\d\d):?(\d\d)?)?$/i;
const WEEKDAY = /^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +/i;
const YEAR_FIRST = /^(\d{4})([-/.])(\d\d?)\2(\d\d?)$/;
const YEAR_LAST = /^(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)$/;
const DAY_THEN_NAME = /^(?<day>\d\d?)(?:st|nd|rd|th|\.)?[- ]?(?<name>[a-z]{3,})[.,]?[- ]?(?<year>\d{4}|\d\d)$/i;
const NAME_THEN_DAY = /^(?<name>[a-z]{3,})\.?[- ](?<day>\d\d?)(?:st|nd|rd|th)?,?[- ](?<year>\d{4})$/i;
/** As in POSIX and R, a year of two digits is from 1969 to 2068. */
const FIRST_SHORT_YEAR = 1969;
const NEITHER: Readings = [Number.NaN, Number.NaN];

function secondsOfDate(yearText: string, month: number, day: number): number {
  const year =
    yearText.length > 2
      ? Number(yearText)
      : FIRST_SHORT_YEAR + ((Number(yearText) - (FIRST_SHORT_YEAR % 100) + 100) % 100);
  const date = new Date(0);
  date.setUTCFullYear(year, month - 1, day);
  return date.getUTCMonth() === month - 1 && date.getUTCDate() === day ? date.getTime() / 1000 : Number.NaN;
}

function secondsOfTime([
  ,
  hours,
  minutes,
  seconds = "0",
  half,
  sign,
  zoneHours = "0",
  zoneMinutes = "0",
]: RegExpExecArray): number {
  const second = Number(seconds.replace(",", "."));
  if (Number(hours) > (half ? 12 : 24) || Number(minutes) > 59 || second >= 61) return Number.NaN;
  const hour = half ? (Number(hours) % 12) + (/p/i.test(half) ? 12 : 0) : Number(hours);
  const zone = (sign === "-" ? -1 : 1) * (60 * Number(zoneHours) + Number(zoneMinutes));
  return 60 * (60 * hour + Number(minutes) - zone) + second;
}

function dayReadings(text: string): Readings {
  const both = (seconds: number): Readings => [seconds, seconds];
  const iso = YEAR_FIRST.exec(text);
  if (iso) return both(secondsOfDate(iso[1], Number(iso[3]), Number(iso[4])));
  const numeric = YEAR_LAST.exec(text);
  if (numeric) {
    const [, first, separator, second, year] = numeric;
    const dayFirst = secondsOfDate(year, Number(second), Number(first));
    if (separator !== ".") return [dayFirst, secondsOfDate(year, Number(first), Number(second))];
    // With dots the day comes first, and 1.2.10 is the number of a version.
    return text.length >= "01.02.24".length ? both(dayFirst) : NEITHER;
  }
  const named = (DAY_THEN_NAME.exec(text) ?? NAME_THEN_DAY.exec(text))?.groups;
  const month = named ? MONTHS.findIndex((name) => name.startsWith(named.name.toLowerCase())) : -1;
  return named && month >= 0 ? both(secondsOfDate(named.year, month + 1, Number(named.day))) : NEITHER;
}

/** As pandas and Python write them, "-1 days +23:50:00" and "2 days, 0:10:00"; and a stopwatch's "36:00:00". */
const DAYS_AND_CLOCK = /^(?:(-?\d+) days?,?(?: \+?|$)|(-))?(?:(\d+):([0-5]\d):([0-5]\d(?:\.\d+)?))?$/;
const ISO_DURATION = /^(-)?P(?=.)(?:(-?\d+)D)?(?:T(?=.)(?:(\d+)H)?(?:(\d+)M)?(?:(\d+(?:\.\d+)?)S)?)?$/;

function secondsOfDuration(text: string): number | undefined {
  const total = (sign: string | undefined, ...parts: (string | undefined)[]): number => {
    const [days, hours, minutes, seconds] = parts.map((part) => Number(part ?? 0));
    return (sign ? -1 : 1) * (60 * (60 * (24 * days + hours) + minutes) + seconds);
  };
  const clock = DAYS_AND_CLOCK.exec(text);
  if (clock && (clock[1] ?? clock[3])) return total(clock[2], clock[1], ...clock.slice(3));
  // Without its T, a duration such as P1D is more often someone's label.
  const iso = text.includes("T") ? ISO_DURATION.exec(text) : null;
  return iso ? total(iso[1], ...iso.slice(2)) : undefined;
}

const ISO_DATE = /^\d{4}-\d\d-\d\d(?:$|[T ]\d\d:)/;

/** Seconds since 1970, if the text is a date in the notation of ISO 8601. */
export function parseIsoDate(text: string): number | undefined {
  const [seconds] = ISO_DATE.test(text) ? dateReadings(text) : NEITHER;
  return Number.isNaN(seconds) ? undefined : seconds;
}

/** As R prints it, in UTC. A date that this would round stays a number. */
export function printDate(seconds: number): string {
  const iso = new Date(seconds * 1000).toJSON() ?? "";
  const text = iso.replace(/(?:T00:00:00)?\.000Z$|Z$/, "").replace("T", " ");
  return parseIsoDate(text) === seconds ? text : String(seconds);
}

/** Whether the cell is a time of day or a duration, and has no date. */
export function lacksDate(cell: string): boolean {
  return TIME.exec(cell)?.index === 0 || secondsOfDuration(cell) !== undefined;
}

/** Seconds since 1970, since midnight for a time alone, or of a duration: with the day first, and with the month first. */
export function dateReadings(cell: string): Readings {
  const duration = secondsOfDuration(cell);
  if (duration !== undefined) return [duration, duration];
  const time = TIME.exec(cell);
  const day = cell.slice(0, time?.index).replace(WEEKDAY, "");
  const [first, second] = time && day === "" ? [0, 0] : dayReadings(day);
  const seconds = time ? secondsOfTime(time) : 0;
  return [first + seconds, second + seconds];
}
