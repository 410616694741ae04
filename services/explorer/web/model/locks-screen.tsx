import type { ReactElement } from "react";
import { call } from "../state/connection.js";
import { useRoute } from "../state/route.js";
import { useQuery } from "../state/use-query.js";
import { Button } from "../parts/button.js";
import { Age, Avatar, ItemLink } from "../parts/labels.js";
import { Empty, Waiting } from "../parts/states.js";
import { counted } from "../parts/words.js";
import { BreakLock, restOf } from "./lock-controls.js";

export function LocksScreen(): ReactElement {
  const { branch } = useRoute();
  const query = useQuery("locks", { branch });
  if (!query.data) return <Waiting query={query} />;
  const { total, locks } = query.data;
  if (total === 0) {
    return (
      <Empty icon="lock" title={`Nothing is locked on ${branch}`}>
        <p>To keep others from changing an object while you work on it, select it in the model and press Lock.</p>
      </Empty>
    );
  }
  const release = (grant?: string): Promise<null> => call("unlock", { branch, grant });
  return (
    <section className="pane">
      <div className="toolbar">
        <h2>
          {counted(total, "lock")} on {branch}
          {total > locks.length && `, of which these are the oldest`}
        </h2>
        {locks.some(({ mine }) => mine) && <Button action={() => release()}>Release all of mine</Button>}
      </div>
      <div className="scroller">
        <table className="locks">
          <thead>
            <tr>
              <th>Object</th>
              <th>Holder</th>
              <th>Type</th>
              <th>Age</th>
              <th aria-label="Actions" />
            </tr>
          </thead>
          <tbody>
            {locks.map((lock) => (
              <tr key={lock.grant}>
                <td>
                  <div className="spread">
                    <ItemLink item={lock.item} />
                    {lock.others > 0 && <span className="badge">{restOf(lock)}</span>}
                  </div>
                </td>
                <td>
                  <span className="label">
                    <Avatar user={lock.user} />
                    <bdi>{lock.user}</bdi> {lock.mine && <span className="badge">this page</span>}
                  </span>
                </td>
                <td>{lock.type}</td>
                <td>
                  <Age since={lock.since} />
                </td>
                <td className="end">
                  {lock.mine ? <Button action={() => release(lock.grant)}>Release</Button> : <BreakLock lock={lock} />}
                </td>
              </tr>
            ))}
          </tbody>
        </table>
      </div>
    </section>
  );
}
