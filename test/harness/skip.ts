import { existsSync } from "node:fs";

/**
 * For `describe.skipIf(unless(available, "what is needed"))`: whether tests must be skipped for want of something.
 * With ORRERY_TEST_STRICT=1 it throws instead, so that CI cannot pass by skipping.
 */
export function unless(available: unknown, reason: string): boolean {
  if (available) return false;
  if (process.env.ORRERY_TEST_STRICT === "1") throw new Error(`ORRERY_TEST_STRICT forbids skipping: ${reason}`);
  return true;
}

function existing(path: string | undefined): string | undefined {
  return path && existsSync(path) ? path : undefined;
}

/** The folder of sample models, one case to a subfolder. */
export const modelsFolder = existing(process.env.ORRERY_TEST_MODELS);

/** The program that compares files with the real EMF. */
export const emfCheck = existing(process.env.ORRERY_TEST_EMF_CHECK);
