import { EventAssembler } from "@orrery/model";
import { pb } from "@orrery/protocol";
import type { Sql } from "../../storage/database.js";
import { readParts } from "../../storage/log.js";

/**
 * Yields the events from one position to another. A commit of several parts is far too large to be described, so only
 * its first part is read. It has the header, and its `lastPart` is not 0.
 */
export async function* readAbridged(sql: Sql, repo: number, from: number, until: number): AsyncIterable<pb.Event> {
  const assembler = new EventAssembler();
  for (let next = from; next <= until;) {
    const start = next;
    for await (const page of readParts(sql, repo, { position: start, part: 0 }, until)) {
      for (const { position, part, bytes } of page) {
        if (position < next) continue;
        const first = part === 0 ? pb.Event.decode(bytes) : undefined;
        const event = first && (first.lastPart === 0 || first.body?.$case === "commit") ? first : assembler.push(bytes);
        if (!event) continue;
        yield event;
        next = position + 1;
      }
      // A page that ends in the rest of a commit would be followed by more of it, so the reading starts anew behind it.
      const last = page.at(-1);
      if (last && last.part > 0 && last.position < next) break;
    }
    if (next === start) return;
  }
}
