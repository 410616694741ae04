import { useState, type ReactElement } from "react";
import type { Table } from "../../src/api.js";
import { go, usePlace, useRoute } from "../state/route.js";
import { useQuery } from "../state/use-query.js";
import { Button } from "../parts/button.js";
import { ClassChooser } from "../parts/chooser.js";
import { showDialog, textIn } from "../parts/dialog.js";
import { Icon } from "../parts/icon.js";
import { ItemLink } from "../parts/labels.js";
import { Empty, Waiting } from "../parts/states.js";
import { counted, lastName } from "../parts/words.js";

const EVERY_CLASS = "EObject";

export function QueryScreen(): ReactElement {
  const { type, condition } = useRoute();
  const [runs, setRuns] = useState(0);
  const chooseClass = (): void =>
    showDialog(<ClassChooser title="Query a class" choose={(chosen) => go({ type: chosen })} />);
  return (
    <section className="pane">
      <form
        className="toolbar query"
        onSubmit={(event) => {
          event.preventDefault();
          go({ condition: textIn(new FormData(event.currentTarget), "condition") });
          setRuns(runs + 1);
        }}
      >
        <span>Find</span>
        <Button action={chooseClass} title="Choose a class">
          {type?.slice(type.lastIndexOf("#") + 1) ?? "any object"}
          <Icon name="down" />
        </Button>
        <span>where</span>
        <input
          key={condition}
          name="condition"
          aria-label="Condition"
          placeholder="A condition in CEL, or none"
          defaultValue={condition}
          spellCheck={false}
          autoComplete="off"
          autoFocus
        />
        <Button type="submit" tone="primary">
          Run
        </Button>
      </form>
      {type === undefined && condition === undefined ? (
        <Empty icon="search" title="Ask the repository">
          <p>Choose a class, and narrow its objects with a condition on their committed values:</p>
          <code>self.pages &gt; 400 &amp;&amp; self.author.name.startsWith(&quot;Mary&quot;)</code>
          <code>self.label().matches(&quot;(?i)moon&quot;)</code>
        </Empty>
      ) : (
        <Results key={runs} type={type ?? EVERY_CLASS} condition={condition ?? ""} />
      )}
    </section>
  );
}

function Results(request: { type: string; condition: string }): ReactElement {
  const query = useQuery("query", { ...usePlace(), ...request }, false);
  if (!query.data || !query.current) return <Waiting query={query} />;
  if (query.data.rows.length > 0) return <ResultTable table={query.data} />;
  return (
    <Empty icon="search" title="No object fits">
      <p>Loosen the condition, or choose another class.</p>
    </Empty>
  );
}

function ResultTable({ table: { columns, rows, more } }: { table: Table }): ReactElement {
  return (
    <div className="scroller">
      <table className="results">
        <thead>
          <tr>
            <th>{more ? `The first ${rows.length} objects` : counted(rows.length, "object")}</th>
            {columns.map((column) => (
              <th key={column} title={column}>
                {column}
              </th>
            ))}
            <th>Resource</th>
          </tr>
        </thead>
        <tbody>
          {rows.map(({ item, cells, path }) => (
            <tr key={item.id}>
              <td>
                <ItemLink item={item} />
              </td>
              {cells.map((cell, index) => (
                <td key={index} title={cell}>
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
  );
}
