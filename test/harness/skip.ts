import { existsSync } from "node:fs";

/**
 * For `describe.skipIf(unless(available, "what is needed"))`: whether tests must be skipped for want of something.
 * With ORRERY_TEST_STRICT=1 it throws instead, so that CI cannot pass by skipping. The one exception is a reason that
 * names a variable listed in ORRERY_TEST_WITHOUT, so a test that needs sample files names their variable in its reason.
 */
export function unless(available: unknown, reason: string): boolean {
  if (available) return false;
  const excused = process.env.ORRERY_TEST_WITHOUT?.match(/\w+/g) ?? [];
  if (process.env.ORRERY_TEST_STRICT === "1" && !excused.some((variable) => reason.includes(variable))) {
    throw new Error(`ORRERY_TEST_STRICT forbids skipping: ${reason}`);
  }
  return true;
}

function existing(path: string | undefined): string | undefined {
  return path && existsSync(path) ? path : undefined;
}

/** The folder of sample models, one case to a subfolder. */
export const modelsFolder = existing(process.env.ORRERY_TEST_MODELS);

/** The folder of sample projects from modelling tools, one case to a subfolder. */
export const projectsFolder = existing(process.env.ORRERY_TEST_PROJECTS);

/** The program that compares files with the real EMF. */
export const emfCheck = existing(process.env.ORRERY_TEST_EMF_CHECK);
