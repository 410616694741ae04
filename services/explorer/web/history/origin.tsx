import type { ReactElement } from "react";
import type { CommitNote } from "../../src/api.js";
import { linkTo } from "../state/route.js";
import { Avatar } from "../parts/labels.js";
import { momentOf } from "../parts/words.js";

interface Props {
  commit: CommitNote | null;
  mergedBy?: CommitNote | null;
  /** The links lead to the history of this object. */
  object?: string;
}

/** Says who made a commit, when and why, and which merge brought it. */
export function Origin({ commit, mergedBy, object }: Props): ReactElement {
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
