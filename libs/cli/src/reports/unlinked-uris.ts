import type { CommitResult, Session } from "@orrery/client";
import { findUnlinkedUris } from "@orrery/files";
import { OrreryError } from "@orrery/protocol";
import { printNote } from "../terminal/output.js";

const MOST_SHOWN = 20;

/** Prints one warning for each pair of files. The commit is stored by now, so a failure here is only a warning too. */
export async function warnOfUnlinkedUris(session: Session, commit: CommitResult): Promise<void> {
  const found = await findUnlinkedUris(session, commit).catch((error: unknown) => {
    printNote(`warning: could not check for URIs that now name a stored file: ${OrreryError.from(error).message}`);
    return [];
  });
  const pairs = [...new Map(found.map((link) => [JSON.stringify([link.path, link.target]), link])).values()];
  for (const { path, target, uri } of pairs.slice(0, MOST_SHOWN)) {
    printNote(
      `warning: ${path} refers to ${target} by ${uri}, which stays a URI and will not follow its target. ` +
        "To link them, export both files and import them together.",
    );
  }
  if (pairs.length > MOST_SHOWN) printNote(`warning: and ${pairs.length - MOST_SHOWN} more pairs of files`);
}
