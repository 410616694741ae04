import { describeHolder, holdingsOf, locksOn, requireArea, type Holder, type Lock } from "@orrery/locks";
import type { pb } from "@orrery/protocol";
import type { Arbiter, Ticket } from "./arbiter.js";
import type { Mirror } from "./mirror.js";

const ITEMS_PER_RESPONSE = 4096;
const IDS_PER_WAITER = 100;

/** Builds all responses at once, because the table may change while they are sent. */
export function listLocks({ mirror, queue }: Arbiter, request: pb.ListLocksRequest): pb.ListLocksResponse[] {
  const { table, position } = mirror;
  const area = request.area === "" ? undefined : requireArea(table, request.area);
  const branch = area?.point.branch ?? request.branch;
  const found: [Holder, Iterable<Lock>][] =
    request.ids.length > 0
      ? [...locksOn(table, branch, request.ids)]
      : [...table.holders].map((holder) => [holder, holder.locks]);
  const holdings = found
    .filter(([holder]) => (area ? holder === area : holder.point.branch === branch && holder.locks.size > 0))
    .flatMap(([holder, locks]) => holdingsOf(holder, locks));
  const wanted = ({ claim, busy }: Ticket): boolean =>
    !area &&
    !busy &&
    claim.branch === branch &&
    (request.ids.length === 0 || request.ids.some((id) => claim.ids.has(id)));
  const waiters = [...queue.waiters].filter(wanted).map(describeWaiter);
  const sizeOf = ({ locks }: pb.Holding): number => locks.reduce((sum, { ids }) => sum + ids.length, 1);
  return pagesOf(holdings, sizeOf).map((page, index) => ({ position, holdings: page, waiters: index ? [] : waiters }));
}

export function listAreas({ table, position }: Mirror, { user }: pb.ListAreasRequest): pb.ListAreasResponse[] {
  const areas = [...table.holders]
    .filter((holder) => holder.owner.area !== "" && (user === "" || holder.user === user))
    .map((holder) => ({ holder: describeHolder(holder), locks: holder.locks.size }));
  return pagesOf(areas, () => 1).map((page) => ({ position, areas: page }));
}

function describeWaiter({ claim: { owner, type }, user, since, request }: Ticket): pb.LockWaiter {
  return { owner, user, type, since, ids: request.ids.slice(0, IDS_PER_WAITER) };
}

/** Splits items into pages. There is always at least one page. */
function pagesOf<T>(items: readonly T[], sizeOf: (item: T) => number): T[][] {
  const pages: T[][] = [[]];
  let size = 0;
  for (const item of items) {
    if (size >= ITEMS_PER_RESPONSE) {
      pages.push([]);
      size = 0;
    }
    pages.at(-1)?.push(item);
    size += sizeOf(item);
  }
  return pages;
}
