/** Selects several rows of the tree. */
import { useEffect, useRef } from "react";
import type { Requests, Row } from "../../src/api.js";
import { call } from "../state/connection.js";
import { announce, report } from "../state/notices.js";
import { MAX_SELECTED, select, selection, toggled } from "../state/selection.js";
import { useStore } from "../state/store.js";

interface Shown {
  request: Pick<Requests["tree"], "branch" | "at" | "expanded">;
  /** The object in the address, which is the selection until another is added to it. */
  single: string | undefined;
  rowAt: (index: number) => Row | undefined;
  showOnly: (id: string | undefined) => void;
}

interface TreeSelection {
  /** The selected objects, of which there may be one or none. */
  objects: string[];
  toggle: (id: string) => void;
  /** Selects the rows from the anchor to `to`. The first call after any other way of selecting makes `from` the anchor. */
  extend: (from: number, to: number) => void;
  clear: () => void;
}

export function useTreeSelection({ request, single, rowAt, showOnly }: Shown): TreeSelection {
  const { objects: several } = useStore(selection);
  const anchor = useRef<number>(undefined);
  /** A range that had to be fetched counts only if nothing else has been selected meanwhile. */
  const turn = useRef(0);
  const alone = single === undefined ? [] : [single];
  const objects = several.length > 0 ? several : alone;

  const clear = (): void => {
    anchor.current = undefined;
    turn.current++;
    select([]);
  };
  useEffect(() => clear, [single, request.branch, request.at]);
  useEffect(() => {
    anchor.current = undefined;
  }, [request.expanded]);

  const take = (ids: string[]): void => {
    select(ids);
    if (ids.length <= 1 && ids[0] !== single) showOnly(ids[0]);
  };
  const extend = async (from: number, to: number): Promise<void> => {
    anchor.current ??= Math.max(0, from);
    const offset = Math.min(anchor.current, to);
    const length = Math.abs(anchor.current - to) + 1;
    const limit = Math.min(length, MAX_SELECTED);
    const own = ++turn.current;
    const known = Array.from({ length: limit }, (_, index) => rowAt(offset + index) ?? []).flat();
    const rows = known.length === limit ? known : (await call("tree", { ...request, offset, limit })).rows;
    if (own !== turn.current) return;
    if (length > limit) announce(`You can select up to ${MAX_SELECTED} objects at once.`);
    take(rows.map(({ item }) => item.id));
  };
  return {
    objects,
    clear,
    extend: (from, to) => void extend(from, to).catch(report),
    toggle(id) {
      clear();
      take(toggled(objects, id));
    },
  };
}
