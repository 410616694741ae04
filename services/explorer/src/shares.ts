/** The resources that all visitors of one explorer share, and how much each may take. docs/explorer.md lists them. */
import { OrreryError } from "@orrery/protocol";
import { SharedPool } from "@orrery/runtime";

export const MEGABYTE = 1024 * 1024;
/** Each request takes at least this much of its user's share. */
export const LEAST_REQUEST_BYTES = 128 * 1024;

const PAGES = { size: 500, share: 50 };
/** An unsecured repository takes any name, so all its visitors together leave some pages to the secured ones. */
const UNSECURED_PAGES = 400;
const BUSY = "The explorer is busy. Try again in a moment.";

export class Shares {
  readonly pages = pool(PAGES, {
    share: `You have ${PAGES.share} pages open on this server. Close some of them.`,
    pool: `${PAGES.size} pages are open on this server. Try again later.`,
  });
  readonly unsecuredPages = pool(
    { size: UNSECURED_PAGES, share: UNSECURED_PAGES },
    { share: `${UNSECURED_PAGES} pages of unsecured repositories are open on this server. Try again later.` },
  );
  /** The bytes of the drafts that open pages were restored from. */
  readonly drafts = pool(
    { size: 128 * MEGABYTE, share: 32 * MEGABYTE },
    { share: "Your other pages hold too many uncommitted edits. Commit those, or close the pages." },
  );
  /** The bytes of the requests under way. */
  readonly requests = pool(
    { size: 512 * MEGABYTE, share: 64 * MEGABYTE },
    { share: "You have too many requests under way. Try again in a moment." },
    "UNAVAILABLE",
  );
  /** Logins and openings are counted by address. The share is more than the security service lets wait for one name. */
  readonly logins = pool(
    { size: 120, share: 40 },
    { share: "Too many logins are under way. Try again in a moment." },
    "UNAVAILABLE",
  );
  readonly openings = pool({ size: 200, share: 50 }, { share: BUSY }, "UNAVAILABLE");
}

/** The page itself repeats a request that is UNAVAILABLE. */
function pool(
  limits: { size: number; share: number },
  messages: { share: string; pool?: string },
  code: "LIMIT_EXCEEDED" | "UNAVAILABLE" = "LIMIT_EXCEEDED",
): SharedPool {
  return new SharedPool(limits, (exhausted) => new OrreryError(code, messages[exhausted] ?? BUSY));
}
