/** Only the rows in sight are in the document, and only those near them have been fetched. */
import { useVirtualizer } from "@tanstack/react-virtual";
import { useEffect, useRef, useState, type KeyboardEvent, type MouseEvent, type ReactElement } from "react";
import type { Row } from "../../src/api.js";
import { call } from "../state/connection.js";
import { go, usePlace, useRoute } from "../state/route.js";
import { useQuery } from "../state/use-query.js";
import { focusFirstField } from "../parts/focus.js";
import { Empty, Waiting } from "../parts/states.js";
import { counted, titleOf } from "../parts/words.js";
import { showContainer, showDelete } from "./delete-dialog.js";
import { ROW_HEIGHT, TreeRow } from "./tree-row.js";
import { useTreeSelection } from "./tree-selection.js";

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
  /**
   * While `landing` is true, the cursor's row has not been fetched yet, and is selected once it has. While `roaming` is
   * true, the cursor has left the selected row, in order to select more.
   */
  const [cursor, setCursor] = useState<{ index: number; landing?: boolean; roaming?: boolean }>({ index: -1 });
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
  const stays =
    cursor.landing === true || cursor.roaming === true || first < 0 || rowAt(cursor.index)?.item.id === selected;
  const index = stays ? cursor.index : first + (data?.offset ?? 0);

  const showOnly = (id: string | undefined, replace = true): void => {
    ownSelection.current = id;
    go({ object: id }, { replace });
  };
  const selection = useTreeSelection({ request: { ...place, expanded }, single: selected, rowAt, showOnly });
  const several = selection.objects.length > 1;
  const moveTo = (wanted: number, replace = true): void => {
    const to = Math.max(0, Math.min(wanted, total - 1));
    const id = rowAt(to)?.item.id;
    setCursor({ index: to, landing: id === undefined });
    virtualizer.scrollToIndex(to);
    selection.clear();
    if (id !== undefined) showOnly(id, replace);
  };
  /** Moves the cursor without giving up the selection. */
  const roamTo = (wanted: number, extend: boolean): void => {
    const to = Math.max(0, Math.min(wanted, total - 1));
    setCursor({ index: to, roaming: true });
    virtualizer.scrollToIndex(to);
    if (extend) selection.extend(index, to);
  };
  const toggleSelected = (at: number, id: string): void => {
    roamTo(at, false);
    selection.toggle(id);
  };
  const onClick = ({ shiftKey, ctrlKey, metaKey }: MouseEvent, to: number, id: string): void => {
    if (shiftKey) roamTo(to, true);
    else if (ctrlKey || metaKey) toggleSelected(to, id);
    else moveTo(to, false);
  };
  const askToDelete = (): void => {
    const { objects } = selection;
    const only = several ? undefined : rowAt(first + (data?.offset ?? 0));
    const title = only ? titleOf(only.item) : counted(objects.length, "object");
    if (objects.length > 0 && place.at === undefined) showDelete({ ...place, objects, title, done: showContainer });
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
    setCursor({ index: data.found });
    const { startIndex = 0, endIndex = 0 } = virtualizer.range ?? {};
    if (data.found < startIndex || data.found >= endIndex) virtualizer.scrollToIndex(data.found, { align: "center" });
  }, [data]);

  const onKeyDown = (event: KeyboardEvent): void => {
    const row = rowAt(index);
    const open = row !== undefined && expanded.includes(row.item.id);
    const modified = event.ctrlKey || event.metaKey;
    const goTo = (to: number): void => (event.shiftKey || modified ? roamTo(to, event.shiftKey) : moveTo(to));
    const actions: Partial<Record<string, () => unknown>> = {
      ArrowDown: () => goTo(index + 1),
      ArrowUp: () => goTo(index - 1),
      PageDown: () => goTo(index + PAGE_STEP),
      PageUp: () => goTo(index - PAGE_STEP),
      Home: () => goTo(0),
      End: () => goTo(total - 1),
      ArrowRight: () => row && row.children !== 0 && (open ? moveTo(index + 1) : toggle(row.item.id)),
      ArrowLeft: () => (open ? toggle(row.item.id) : row?.depth && go({ object: row.parent }, { replace: true })),
      Enter: () => row && toggle(row.item.id),
      " ": () => row && toggleSelected(index, row.item.id),
      Delete: askToDelete,
      Escape: selection.clear,
      F2: () => selected && focusFirstField(several ? "selection" : selected),
    };
    // The browser goes back and forward with these keys.
    const navigates = event.altKey || (event.metaKey && /^Arrow(Left|Right)$/.test(event.key));
    const action = navigates ? undefined : actions[event.key];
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
      aria-multiselectable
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
              selected={selection.objects.includes(row.item.id) && (each.index === index || cursor.roaming === true)}
              active={each.index === index}
              select={(event) => onClick(event, each.index, row.item.id)}
              toggle={() => toggle(row.item.id)}
            />
          );
        })}
      </div>
    </div>
  );
}
