import { OrreryError } from "@orrery/protocol";

export const ISO_TIME = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?)(Z|[+-]\d\d:?\d\d)?)?$/i;

/** Parses a time that a user wrote, and returns the milliseconds since 1970. The default time zone is UTC. */
export function parseIsoTime(text: string): number {
  const [, day = "", clock = "00:00", zone = "Z"] = ISO_TIME.exec(text) ?? [];
  const value = day === "" ? NaN : Date.parse(`${day}T${clock}${zone.toUpperCase()}`);
  // Date.parse accepts February 30 as a day in March, so the day is checked separately.
  if (!Number.isNaN(value) && new Date(day).toISOString().startsWith(day)) return value;
  throw new OrreryError("INVALID_ARGUMENT", `${text} is no time. Write one like 2030-01-31T12:00:00Z.`);
}
