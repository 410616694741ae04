import { useState, type ReactElement } from "react";
import { ViolationList } from "../changes/violation-list.js";
import { connection } from "../state/connection.js";
import { usePlace } from "../state/route.js";
import { useStore } from "../state/store.js";
import { useQuery } from "../state/use-query.js";
import { Button } from "../parts/button.js";
import { Pager } from "../parts/pager.js";
import { Empty, Waiting } from "../parts/states.js";
import { counted } from "../parts/words.js";

export function ValidationScreen(): ReactElement {
  const { branch, at } = usePlace();
  const [runs, setRuns] = useState(0);
  const edited = useStore(connection).edits?.branch === branch && at === undefined;
  // A check reads the whole repository. So it runs again after the user's own commit, but not after everybody's.
  return (
    <section className="pane" aria-label="Validation">
      <div className="toolbar">
        <h2>Validation of {branch}</h2>
        <Button icon="check" action={() => setRuns(runs + 1)}>
          Check again
        </Button>
      </div>
      <div className="scroller validation">
        {edited && <Added />}
        <Committed key={JSON.stringify([branch, at, edited, runs])} />
      </div>
    </section>
  );
}

function Added(): ReactElement | null {
  const { data } = useQuery("addedViolations", {});
  if (!data?.total) return null;
  return (
    <section>
      <h3>Your uncommitted edits would add {counted(data.total, "violation")}</h3>
      <ViolationList name="Added violations" violations={data.violations} />
    </section>
  );
}

function Committed(): ReactElement {
  const [run] = useState(() => String(Math.random()));
  const [offset, setOffset] = useState(0);
  const query = useQuery("violations", { ...usePlace(), run, offset }, false);
  if (!query.data) return <Waiting query={query} />;
  const { total, more, pageSize, violations } = query.data;
  if (total === 0) {
    return (
      <Empty icon="check" title="No violations are committed">
        <p>The objects that you may read have their required values and unique ids, and meet their invariants.</p>
      </Empty>
    );
  }
  return (
    <section>
      <div className="spread">
        <h3>
          {more && "The first "}
          {counted(total, "violation")} in the committed objects
        </h3>
        <Pager name="violations" offset={offset} size={pageSize} total={total} turnTo={setOffset} />
      </div>
      <ViolationList name="Committed violations" violations={violations} />
    </section>
  );
}
