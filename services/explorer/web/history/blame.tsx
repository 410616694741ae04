import { useState, type ReactElement } from "react";
import type { Item } from "../../src/api.js";
import { linkTo, usePlace } from "../state/route.js";
import { useQuery } from "../state/use-query.js";
import { ItemLink } from "../parts/labels.js";
import { Pager } from "../parts/pager.js";
import { Waiting } from "../parts/states.js";
import { Origin } from "./origin.js";

/** Shows who set each committed value of an object, when and why. */
export function Blame({ item }: { item: Item }): ReactElement {
  const [offset, setOffset] = useState(0);
  const query = useQuery("blame", { ...usePlace(), object: item.id, offset });
  if (!query.data) return <Waiting query={query} />;
  const { created, rows, total, pageSize } = query.data;
  return (
    <div className="changes blame">
      <div className="spread">
        <p>
          <a href={linkTo({ screen: "history", touching: item.id })}>All changes to this {item.type}</a>
          {item.state && <span className="aside"> · Your uncommitted edits are not shown.</span>}
        </p>
        <Pager name="values" offset={offset} size={pageSize} total={total} turnTo={setOffset} />
      </div>
      <div role="group" aria-label="created">
        <strong>Created</strong>
        <span />
        <Origin {...created} object={item.id} />
      </div>
      {rows.map((row, index) => (
        <div key={index} role="group" aria-label={row.feature}>
          <span className="feature">{row.feature}</span>
          <ul>
            {row.values.map(({ text, item: target }, position) => (
              <li key={position}>{target ? <ItemLink item={target} /> : <bdi>{text || <i>empty</i>}</bdi>}</li>
            ))}
          </ul>
          {row.commit && row.commit.position === created.commit?.position ? (
            <span className="aside">Since it was created</span>
          ) : (
            <Origin commit={row.commit} mergedBy={row.mergedBy} object={item.id} />
          )}
        </div>
      ))}
    </div>
  );
}
