import { useState, type ReactElement } from "react";
import type { BlameRow, CommitNote, Item } from "../../src/api.js";
import { linkTo, usePlace } from "../state/route.js";
import { useQuery } from "../state/use-query.js";
import { Avatar, ItemLink } from "../parts/labels.js";
import { Pager } from "../parts/pager.js";
import { Waiting } from "../parts/states.js";
import { momentOf } from "../parts/words.js";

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
        <Origin origin={created} object={item.id} />
      </div>
      {rows.map((row, index) => (
        <div key={index} role="group" aria-label={row.feature}>
          <span className="feature">{row.feature}</span>
          <ul>
            {row.values.map(({ text, item: target }, position) => (
              <li key={position}>{target ? <ItemLink item={target} /> : <bdi>{text || <i>empty</i>}</bdi>}</li>
            ))}
          </ul>
          <Origin origin={row} object={item.id} />
        </div>
      ))}
    </div>
  );
}

function Origin({
  origin: { commit, mergedBy },
  object,
}: {
  origin: Pick<BlameRow, "commit" | "mergedBy">;
  object: string;
}): ReactElement {
  if (!commit) return <span className="aside">Set in a commit that you may not see</span>;
  const linkOf = ({ position }: CommitNote): string =>
    linkTo({ screen: "history", touching: object, commit: String(position) });
  return (
    <div className="origin">
      <Avatar user={commit.user} />
      <div>
        <a href={linkOf(commit)} title={commit.comment}>
          <bdi>{commit.comment || "No comment"}</bdi>
        </a>
        <p>
          <bdi>{commit.user}</bdi> · {momentOf(commit.time)} · #{commit.position}
        </p>
        {mergedBy && (
          <p>
            From {commit.branch}, brought by <bdi>{mergedBy.user}</bdi> in{" "}
            <a href={linkOf(mergedBy)}>#{mergedBy.position}</a>
          </p>
        )}
      </div>
    </div>
  );
}
