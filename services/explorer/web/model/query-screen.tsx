import { useState, type ReactElement } from "react";
import { go, usePlace, useRoute } from "../state/route.js";
import { savedWork } from "../state/saved-work.js";
import { useStore } from "../state/store.js";
import { useQuery } from "../state/use-query.js";
import { Button } from "../parts/button.js";
import { ClassChooser } from "../parts/chooser.js";
import { showDialog, textIn } from "../parts/dialog.js";
import { Icon } from "../parts/icon.js";
import { Empty, Waiting } from "../parts/states.js";
import { QueryResults } from "./query-results.js";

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
  // A query can be slow, so it follows changes only while the user is editing.
  const editing = useStore(savedWork).steps.states.length > 0;
  const query = useQuery("query", { ...usePlace(), ...request }, editing);
  if (!query.data || !query.current) return <Waiting query={query} />;
  if (query.data.rows.length > 0) return <QueryResults table={query.data} />;
  return (
    <Empty icon="search" title="No object fits">
      <p>Loosen the condition, or choose another class.</p>
    </Empty>
  );
}
