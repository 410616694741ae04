import { useRef, useState, type KeyboardEvent, type ReactElement } from "react";
import type { Table } from "../../src/api.js";
import { usePlace } from "../state/route.js";
import { toggled } from "../state/selection.js";
import { ItemLink } from "../parts/labels.js";
import { counted, lastName } from "../parts/words.js";
import { showDelete } from "./delete-dialog.js";
import { SelectionPane } from "./selection-pane.js";

/** The results of a query. Those that are checked can be edited or deleted together, in a pane beside the table. */
export function QueryResults({ table: { columns, rows, more } }: { table: Table }): ReactElement {
  const { branch, at } = usePlace();
  const [chosen, setChosen] = useState<string[]>([]);
  const anchor = useRef(0);
  const body = useRef<HTMLTableSectionElement>(null);
  const ids = rows.map(({ item }) => item.id);
  const selected = ids.filter((id) => chosen.includes(id));
  const clear = (): void => setChosen([]);

  const addRange = (from: number, to: number): void =>
    setChosen([...new Set([...selected, ...ids.slice(Math.max(0, Math.min(from, to)), Math.max(from, to) + 1)])]);
  const check = (id: string, index: number, extend: boolean): void => {
    if (extend) addRange(anchor.current, index);
    else setChosen(toggled(selected, id));
    anchor.current = index;
  };
  const onKeyDown = (event: KeyboardEvent, index: number): void => {
    const move = (to: number): void => {
      body.current?.rows[to]?.querySelector("input")?.focus();
      if (event.shiftKey && ids[to]) addRange(index, to);
    };
    const title = counted(selected.length, "object");
    const actions: Partial<Record<string, () => unknown>> = {
      ArrowDown: () => move(index + 1),
      ArrowUp: () => move(index - 1),
      Delete: () =>
        selected.length > 0 && at === undefined && showDelete({ branch, objects: selected, title, done: clear }),
      Escape: clear,
      ...((event.ctrlKey || event.metaKey) && { a: () => setChosen(ids) }),
    };
    const action = actions[event.key];
    if (action) event.preventDefault();
    action?.();
  };

  return (
    <div className="query-results">
      <div className="scroller">
        <table className="results">
          <thead>
            <tr>
              <th>
                <label className="checked-cell">
                  <input
                    type="checkbox"
                    aria-label="Select all"
                    checked={selected.length === ids.length}
                    ref={(input) => {
                      if (input) input.indeterminate = selected.length > 0 && selected.length < ids.length;
                    }}
                    onChange={({ target }) => setChosen(target.checked ? ids : [])}
                    onKeyDown={(event) => onKeyDown(event, -1)}
                  />
                  {more ? `The first ${rows.length} objects` : counted(rows.length, "object")}
                </label>
              </th>
              {columns.map((column) => (
                <th key={column} title={column}>
                  {column}
                </th>
              ))}
              <th>Resource</th>
            </tr>
          </thead>
          <tbody ref={body}>
            {rows.map(({ item, cells, path }, index) => (
              <tr key={item.id}>
                <td>
                  <div className="checked-cell">
                    <input
                      type="checkbox"
                      aria-label={`Select ${item.name || item.type}`}
                      checked={selected.includes(item.id)}
                      onChange={({ nativeEvent }) => check(item.id, index, (nativeEvent as MouseEvent).shiftKey)}
                      onKeyDown={(event) => onKeyDown(event, index)}
                    />
                    <ItemLink item={item} />
                  </div>
                </td>
                {cells.map((cell, column) => (
                  <td key={column} title={cell}>
                    {cell}
                  </td>
                ))}
                <td className="aside" title={path}>
                  {lastName(path)}
                </td>
              </tr>
            ))}
          </tbody>
        </table>
      </div>
      {selected.length > 0 && (
        <section className="pane" aria-label="Selection">
          <SelectionPane objects={selected} clear={clear} deleted={clear} />
        </section>
      )}
    </div>
  );
}
