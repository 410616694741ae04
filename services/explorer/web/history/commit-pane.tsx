import { useState, type ReactElement } from "react";
import type { Commit } from "../../src/api.js";
import { go, useRoute } from "../state/route.js";
import { useQuery } from "../state/use-query.js";
import { Button } from "../parts/button.js";
import { Avatar } from "../parts/labels.js";
import { Pager } from "../parts/pager.js";
import { Waiting } from "../parts/states.js";
import { counted, momentOf, pointOf } from "../parts/words.js";
import { ChangeCard } from "./change-card.js";
import { showNewBranch, showNewTag } from "./point-forms.js";

/** Given an object, it shows only the changes to that object, or to the contents of that node. */
export function CommitPane({ commit, object }: { commit: Commit; object: string | undefined }): ReactElement {
  const { branch, position, comment, user, time } = commit;
  const [offset, setOffset] = useState(0);
  const query = useQuery("commitChanges", { branch, position, object, offset }, false);
  const place = { branch, at: String(position) };
  const before = { branch, at: String(position - 1) };
  const shownBranch = useRoute().branch;
  return (
    <section className="pane" aria-label="Commit">
      <header className="heading">
        <h1>{comment || "No comment"}</h1>
        <p className="facts">
          <span className="label">
            <Avatar user={user} />
            {user}
          </span>
          <span>{momentOf(time)}</span>
          <span>
            #{position} on {branch}
          </span>
        </p>
        <div className="spread">
          <Button icon="clock" action={() => go({ screen: "model", ...place })}>
            See the model then
          </Button>
          <Button icon="branch" action={() => showNewBranch(place)}>
            Branch from here
          </Button>
          <Button icon="tag" action={() => showNewTag(place)}>
            Tag
          </Button>
          <Button icon="undo" action={() => go({ screen: "compare", from: branch, undo: place.at })}>
            Undo…
          </Button>
          <Button icon="merge" action={() => go({ screen: "compare", from: shownBranch, pick: place.at })}>
            Pick…
          </Button>
        </div>
      </header>
      {query.data ? (
        <div className="changes">
          <div className="spread">
            <h2>{counted(query.data.total, "object")}</h2>
            <Button
              tone="quiet"
              icon="compare"
              action={() => go({ screen: "compare", from: pointOf(before), to: pointOf(place), within: object })}
            >
              See as a tree
            </Button>
            <Pager
              name="changes"
              offset={offset}
              size={query.data.pageSize}
              total={query.data.total}
              turnTo={setOffset}
            />
          </div>
          {query.data.changes.map((change, index) => (
            <ChangeCard key={index} change={change} before={before} after={place} />
          ))}
        </div>
      ) : (
        <Waiting query={query} />
      )}
    </section>
  );
}
