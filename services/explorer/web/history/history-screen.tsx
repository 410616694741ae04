import { useState, type KeyboardEvent, type ReactElement } from "react";
import type { Commit } from "../../src/api.js";
import { go, usePlace, useRoute } from "../state/route.js";
import { useQuery } from "../state/use-query.js";
import { Button } from "../parts/button.js";
import { Icon } from "../parts/icon.js";
import { Age } from "../parts/labels.js";
import { Banner, Empty, Waiting } from "../parts/states.js";
import { lastName } from "../parts/words.js";
import { BranchGraph, COMMIT_HEIGHT } from "./branch-graph.js";
import { CommitPane } from "./commit-pane.js";
import { showNewBranch, showNewTag } from "./point-forms.js";

const STEP = 100;
const MAX_COMMITS = 5000;

export function HistoryScreen(): ReactElement {
  const { commit: wanted, touching } = useRoute();
  const place = usePlace();
  const [limit, setLimit] = useState(STEP);
  const query = useQuery("history", { limit, object: touching });
  const sources = useQuery("branches", {}).data?.branches.filter((path) => path !== place.branch) ?? [];
  const { commits = [], more = false } = query.data ?? {};
  const selected =
    commits.find(({ position }) => String(position) === wanted) ??
    commits.find(({ heads }) => heads.includes(place.branch)) ??
    commits[0];
  return (
    <div className="split even">
      <section className="sidebar" aria-label="Commits">
        <div className="toolbar">
          <h2>History</h2>
          <Button icon="branch" action={() => showNewBranch(place)}>
            New branch
          </Button>
          <Button icon="tag" action={() => showNewTag(place)}>
            New tag
          </Button>
          <Button
            icon="merge"
            disabled={sources.length === 0}
            action={() => go({ screen: "compare", tab: "merge", from: place.branch, to: sources[0] })}
          >
            Merge…
          </Button>
        </div>
        {touching && (
          <Banner
            tone="plain"
            icon="search"
            actions={<Button action={() => go({ touching: undefined })}>Show all</Button>}
          >
            Only the commits that touched the selected object, and only its changes.
          </Banner>
        )}
        {query.current && selected && wanted !== undefined && wanted !== String(selected.position) && (
          <Banner tone="warn" icon="warning">
            Commit #{wanted} is not among these. It may be older, or on a deleted branch.
          </Banner>
        )}
        {!query.data && <Waiting query={query} />}
        {query.data && !selected && (
          <Empty icon="clock" title="No commits yet">
            <p>Import files or edit the model, and every commit will appear here.</p>
          </Empty>
        )}
        {selected && (
          <div className="scroller">
            <Commits commits={commits} selected={selected} />
            {more && limit < MAX_COMMITS && (
              <p className="note">
                <Button action={() => setLimit(Math.min(2 * limit, MAX_COMMITS))}>Show older commits</Button>
              </p>
            )}
          </div>
        )}
      </section>
      {selected && <CommitPane key={`${selected.position} ${touching}`} commit={selected} object={touching} />}
    </div>
  );
}

function Commits({ commits, selected }: { commits: Commit[]; selected: Commit }): ReactElement {
  const onKeyDown = (event: KeyboardEvent): void => {
    const index = commits.indexOf(selected);
    const targets: Record<string, number> = {
      ArrowDown: index + 1,
      ArrowUp: index - 1,
      Home: 0,
      End: commits.length - 1,
    };
    const next = commits[targets[event.key] ?? -1];
    if (!next) return;
    event.preventDefault();
    go({ commit: String(next.position) }, { replace: true });
    document.getElementById(`commit-${next.position}`)?.scrollIntoView({ block: "nearest" });
  };
  return (
    <div className="commits">
      <BranchGraph commits={commits} />
      <ul
        role="listbox"
        aria-label="Commits"
        aria-activedescendant={`commit-${selected.position}`}
        tabIndex={0}
        onKeyDown={onKeyDown}
      >
        {commits.map(({ position, comment, user, time, branch, heads, tags }) => (
          <li
            key={position}
            id={`commit-${position}`}
            role="option"
            aria-selected={position === selected.position}
            style={{ height: COMMIT_HEIGHT }}
            onClick={() => go({ commit: String(position) })}
          >
            <span className="summary">
              <bdi>{comment || <i>No comment</i>}</bdi>
              {heads.map((path) => (
                <span key={path} className="badge accent" title={path}>
                  <Icon name="branch" />
                  {lastName(path)}
                </span>
              ))}
              {tags.map((name) => (
                <span key={name} className="badge warn">
                  <Icon name="tag" />
                  {name}
                </span>
              ))}
            </span>
            <span className="aside">
              #{position} · <bdi>{user}</bdi> · <Age since={time} /> ago · {branch}
            </span>
          </li>
        ))}
      </ul>
    </div>
  );
}
