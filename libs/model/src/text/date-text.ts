/** Reads and writes dates as EMF's SimpleDateFormat patterns do, in UTC. */

const DATE =
  /^\s*(-?\d+)-(\d+)-(\d+)(?:T(\d+):(\d+)(?::(\d+)(?:\.(\d+)\s*(?:([+-])(\d\d)(\d\d)|GMT([+-])(\d\d?):(\d\d)|([A-Z]{3,}))?)?)?)?/;
/** The offsets of time zones, in hours east of UTC. A date with any other zone name is refused rather than misread. */
const ZONES: Record<string, number> = {
  ...{ UTC: 0, GMT: 0, CET: 1, CEST: 2, JST: 9 },
  ...{ EST: -5, EDT: -4, CST: -6, CDT: -5, MST: -7, MDT: -6, PST: -8, PDT: -7 },
};
const DAY = 86_400_000;
const LAST_MOMENT = 100_000_000 * DAY;
/** Before this moment, Java uses the Julian calendar. */
const GREGORIAN_START = Date.UTC(1582, 9, 15);
/** The number of days from 1 March of the Julian year 0 to 1970. */
const JULIAN_DAYS_TO_1970 = 719_470;

/**
 * Parses a date. As in EMF, text after the longest matching pattern is ignored, and a zone counts only after
 * milliseconds.
 */
export function parseDate(text: string): number | undefined {
  const match = DATE.exec(text);
  if (!match) return undefined;
  const field = (index: number): number => Number(match[index] ?? 0);
  const offset = (at: number): number => (match[at] === "-" ? -1 : 1) * (field(at + 1) * 60 + field(at + 2));
  const zone = offset(8) + offset(11) + (ZONES[match[14] ?? "UTC"] ?? NaN) * 60;
  const year = field(1);
  const month = field(2);
  const day = field(3);
  const gregorian = new Date(0).setUTCFullYear(year, month - 1, day);
  const midnight = gregorian >= GREGORIAN_START ? gregorian : julianDays(year, month, day) * DAY;
  const time = midnight + ((field(4) * 60 + field(5) - zone) * 60 + field(6)) * 1000 + field(7);
  return Math.abs(time) <= LAST_MOMENT ? time : undefined;
}

export function formatDate(time: number): string {
  const date = new Date(time);
  const [year, month, day] =
    time >= GREGORIAN_START
      ? [date.getUTCFullYear(), date.getUTCMonth() + 1, date.getUTCDate()]
      : julianDate(Math.floor(time / DAY));
  const pad = (value: number, width: number): string => String(Math.abs(value)).padStart(width, "0");
  return `${year < 0 ? "-" : ""}${pad(year, 4)}-${pad(month, 2)}-${pad(day, 2)}${date.toISOString().slice(-14, -1)}+0000`;
}

/** This conversion and its inverse count years from March, which puts the leap day last. */
function julianDays(year: number, month: number, day: number): number {
  const months = year * 12 + month - 3;
  const years = Math.floor(months / 12);
  const daysInYear = Math.floor((153 * (months - years * 12) + 2) / 5) + day - 1;
  return Math.floor((1461 * years) / 4) + daysInYear - JULIAN_DAYS_TO_1970;
}

function julianDate(daysSince1970: number): [year: number, month: number, day: number] {
  const days = daysSince1970 + JULIAN_DAYS_TO_1970;
  const years = Math.floor((4 * days + 3) / 1461);
  const daysInYear = days - Math.floor((1461 * years) / 4);
  const months = Math.floor((5 * daysInYear + 2) / 153);
  const day = daysInYear - Math.floor((153 * months + 2) / 5) + 1;
  return months < 10 ? [years, months + 3, day] : [years + 1, months - 9, day];
}
