/** Only the rows in sight are in the document, and only those near them have been fetched. */
import { useVirtualizer } from "@tanstack/react-virtual";
import { useEffect, useRef, useState, type KeyboardEvent, type ReactElement } from "react";
import type { Row } from "../../src/api.js";
import { call } from "../state/connection.js";
import { go, usePlace, useRoute } from "../state/route.js";
import { useQuery } from "../state/use-query.js";
import { focusFirstField } from "../parts/focus.js";
import { Empty, Waiting } from "../parts/states.js";
import { ROW_HEIGHT, TreeRow } from "./tree-row.js";

const BLOCK = 80;
const PAGE_STEP = 20;

export function Tree(): ReactElement {
  const { object: selected } = useRoute();
  const place = usePlace();
  const scroller = useRef<HTMLDivElement>(null);
  const [expanded, setExpanded] = useState<string[]>([]);
  const [offset, setOffset] = useState(0);
  const [scrolledTo, setScrolledTo] = useState(0);
  /** An object that was selected elsewhere, and that the tree is to scroll to. */
  const [find, setFind] = useState<string>();
  /** While `landing` is true, the cursor's row has not been fetched yet, and is selected once it has. */
  const [cursor, setCursor] = useState({ index: -1, landing: false });
  const ownSelection = useRef<string>(undefined);
  const greeted = useRef(false);

  const query = useQuery("tree", { ...place, expanded, offset, limit: 3 * BLOCK, find });
  const { data } = query;
  // Only one request runs at a time. Dragging the scroll bar would otherwise queue hundreds, for rows that have
  // scrolled past.
  if (query.current && offset !== scrolledTo) setOffset(scrolledTo);
  const rowAt = (index: number): Row | undefined => data?.rows[index - data.offset];
  const total = data?.total ?? 0;
  const virtualizer = useVirtualizer({
    count: total,
    getScrollElement: () => scroller.current,
    estimateSize: () => ROW_HEIGHT,
    overscan: 10,
    onChange: ({ range }) => setScrolledTo(Math.max(0, Math.floor((range?.startIndex ?? 0) / BLOCK) - 1) * BLOCK),
  });

  // Rows shift under the cursor when others commit. An object in a resource of its own has two rows.
  const first = data?.rows.findIndex(({ item }) => item.id === selected) ?? -1;
  const stays = cursor.landing || first < 0 || rowAt(cursor.index)?.item.id === selected;
  const index = stays ? cursor.index : first + (data?.offset ?? 0);

  const moveTo = (wanted: number, replace = true): void => {
    const to = Math.max(0, Math.min(wanted, total - 1));
    const id = rowAt(to)?.item.id;
    setCursor({ index: to, landing: id === undefined });
    virtualizer.scrollToIndex(to);
    if (id === undefined) return;
    ownSelection.current = id;
    go({ object: id }, { replace });
  };
  const toggle = (id: string): void =>
    setExpanded((ids) => (ids.includes(id) ? ids.filter((x) => x !== id) : [...ids, id]));

  useEffect(() => {
    if (selected === undefined || selected === ownSelection.current) return undefined;
    ownSelection.current = undefined;
    const abandoned = new AbortController();
    const reveal = (ancestors: string[]): void => {
      setExpanded((ids) => [...new Set([...ids, ...ancestors])]);
      setFind(selected);
    };
    // If the object cannot be found, the pane beside the tree says why.
    call("ancestors", { ...place, object: selected }, abandoned.signal).then(reveal, () => undefined);
    return () => abandoned.abort();
  }, [selected, place.branch, place.at]);

  useEffect(() => {
    if (!data || !query.current) return;
    // If the repository has only one node at the top, that node starts expanded.
    if (!greeted.current && total === 1) setExpanded((ids) => [...ids, ...data.rows.map(({ item }) => item.id)]);
    greeted.current = total > 0;
    if (cursor.landing && rowAt(cursor.index)) moveTo(cursor.index);
    if (find === undefined) return;
    setFind(undefined);
    if (data.found < 0) return;
    setCursor({ index: data.found, landing: false });
    const { startIndex = 0, endIndex = 0 } = virtualizer.range ?? {};
    if (data.found < startIndex || data.found >= endIndex) virtualizer.scrollToIndex(data.found, { align: "center" });
  }, [data]);

  const onKeyDown = (event: KeyboardEvent): void => {
    const row = rowAt(index);
    const open = row !== undefined && expanded.includes(row.item.id);
    const actions: Record<string, () => unknown> = {
      ArrowDown: () => moveTo(index + 1),
      ArrowUp: () => moveTo(index - 1),
      PageDown: () => moveTo(index + PAGE_STEP),
      PageUp: () => moveTo(index - PAGE_STEP),
      Home: () => moveTo(0),
      End: () => moveTo(total - 1),
      ArrowRight: () => row && row.children !== 0 && (open ? moveTo(index + 1) : toggle(row.item.id)),
      ArrowLeft: () => (open ? toggle(row.item.id) : row?.depth && go({ object: row.parent }, { replace: true })),
      Enter: () => row && toggle(row.item.id),
      F2: () => selected && focusFirstField(selected),
    };
    const action = event.altKey || event.metaKey ? undefined : actions[event.key];
    if (action) event.preventDefault();
    action?.();
  };

  if (!data) return <Waiting query={query} />;
  if (total === 0) {
    return (
      <Empty icon="upload" title="Nothing here yet">
        <p>Drop models and their .ecore files on this page, or create a resource with the + above.</p>
      </Empty>
    );
  }
  return (
    <div
      ref={scroller}
      className="tree"
      role="tree"
      aria-label="Folders, resources and objects"
      aria-activedescendant={index >= 0 ? `row-${index}` : undefined}
      tabIndex={0}
      onKeyDown={onKeyDown}
    >
      <div style={{ height: virtualizer.getTotalSize() }}>
        {virtualizer.getVirtualItems().map((each) => {
          const row = rowAt(each.index);
          if (!row) return <div key={each.index} className="row skeleton" style={{ top: each.start }} />;
          return (
            <TreeRow
              key={each.index}
              row={row}
              index={each.index}
              open={expanded.includes(row.item.id)}
              selected={each.index === index && row.item.id === selected}
              select={() => moveTo(each.index, false)}
              toggle={() => toggle(row.item.id)}
            />
          );
        })}
      </div>
    </div>
  );
}
