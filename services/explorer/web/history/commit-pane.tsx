import { useState, type ReactElement } from "react";
import type { Change, Commit, Item } from "../../src/api.js";
import { go, linkTo } from "../state/route.js";
import { useQuery } from "../state/use-query.js";
import { Button } from "../parts/button.js";
import { Avatar, Label, StateBadge } from "../parts/labels.js";
import { Pager } from "../parts/pager.js";
import { Waiting } from "../parts/states.js";
import { Steps } from "../parts/steps.js";
import { counted } from "../parts/words.js";
import { showNewBranch, showNewTag } from "./point-forms.js";

const STATES = { create: "new", update: "changed", delete: "deleted" } as const;
const NODE_KINDS = new Map<string, Item["kind"]>([
  ["Folder", "folder"],
  ["Resource", "resource"],
  ["TextFile", "file"],
  ["BinaryFile", "file"],
]);

export function CommitPane({ commit }: { commit: Commit }): ReactElement {
  const { branch, position, comment, user, time } = commit;
  const [offset, setOffset] = useState(0);
  const query = useQuery("commitChanges", { branch, position, offset }, false);
  const place = { branch, at: String(position) };
  return (
    <section className="pane" aria-label="Commit">
      <header className="heading">
        <h1>{comment || "No comment"}</h1>
        <p className="facts">
          <span className="label">
            <Avatar user={user} />
            {user}
          </span>
          <span>{new Date(time).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" })}</span>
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
        </div>
      </header>
      {query.data ? (
        <div className="changes">
          <div className="spread">
            <h2>{counted(query.data.total, "object")}</h2>
            <Pager
              name="changes"
              offset={offset}
              size={query.data.pageSize}
              total={query.data.total}
              turnTo={setOffset}
            />
          </div>
          {query.data.changes.map((change) => (
            <ChangeCard key={change.id} change={change} commit={commit} />
          ))}
        </div>
      ) : (
        <Waiting query={query} />
      )}
    </section>
  );
}

function ChangeCard({ change, commit: { branch, position } }: { change: Change; commit: Commit }): ReactElement {
  const { id, kind, type, name, steps, moreSteps } = change;
  const at = String(kind === "delete" ? position - 1 : position);
  return (
    <article className="change">
      <header>
        <a className="item-link" href={linkTo({ screen: "model", object: id, branch, at })}>
          <Label item={{ id, kind: NODE_KINDS.get(type) ?? "object", type, name }} />
        </a>
        <StateBadge state={STATES[kind]} />
      </header>
      <Steps steps={steps} more={moreSteps} />
    </article>
  );
}
