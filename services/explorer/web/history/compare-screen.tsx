import { useEffect, type ReactElement } from "react";
import type { MergeSource, Responses } from "../../src/api.js";
import { go, linkTo, useRoute, type Route } from "../state/route.js";
import { useQuery } from "../state/use-query.js";
import { Button } from "../parts/button.js";
import { CopyLink } from "../parts/copy-link.js";
import { Empty, Waiting } from "../parts/states.js";
import { pointOf } from "../parts/words.js";
import { ChangeTreeView, useListing } from "./change-tree.js";
import { MergeView, wordsFor } from "./merge-view.js";
import { NarrowingBanner, showNarrowing } from "./narrowing.js";
import { PointChoice } from "./point-choice.js";

/** Compares two points, or previews a merge, a pick or an undo. In a preview, `from` is the branch that would change. */
export function CompareScreen(): ReactElement {
  const query = useQuery("branches", {});
  return query.data ? <Comparison known={query.data} /> : <Waiting query={query} />;
}

function Comparison({ known }: { known: Responses["branches"] }): ReactElement {
  const route = useRoute();
  const { branches } = known;
  const tags = known.tags.map(({ name }) => name);
  const suggested = suggestedPoints(route, known);
  const { from = suggested.from, to = suggested.to } = route;
  const single = singleCommitIn(route);
  const source = single ?? (route.tab === "merge" ? to : undefined);
  // The address must name both points, or it would show a reviewer something else once the branches have changed.
  useEffect(() => {
    if (!single && (route.from !== from || route.to !== to)) go({ from, to }, { replace: true });
  });
  const fromChoice = { value: from, branches, choose: (point: string) => go({ from: point }) };
  const toChoice = { value: to, branches, tags, choose: (point: string) => go({ to: point }) };
  return (
    <section className="pane comparison">
      <header className="heading">
        <div className="title">
          <h1>{single ? wordsFor(single).title : "Compare"}</h1>
          <div className="actions">
            <Button icon="filter" action={showNarrowing}>
              Narrow…
            </Button>
            <CopyLink />
          </div>
        </div>
        <div className="spread points">
          {single ? (
            <PointChoice label="On" {...fromChoice} />
          ) : (
            <>
              <PointChoice label={source ? "Target" : "From"} {...fromChoice} {...(!source && { tags })} />
              <Button
                icon="compare"
                label="Swap"
                disabled={Boolean(source) && !branches.includes(to)}
                action={() => go({ from: to, to: from })}
              />
              <PointChoice label={source ? "Source" : "To"} {...toChoice} />
            </>
          )}
        </div>
        {!single && (
          <nav className="tabs" aria-label="Aspects">
            <a href={linkTo({ tab: undefined })} aria-current={!source && "page"}>
              Differences
            </a>
            <a
              href={linkTo({ tab: "merge", from: branches.includes(from) ? from : route.branch })}
              aria-current={Boolean(source) && "page"}
            >
              Merge preview
            </a>
          </nav>
        )}
      </header>
      {source ? (
        <MergeView key={JSON.stringify([from, source])} branch={from} source={source} />
      ) : (
        <Differences key={JSON.stringify([from, to])} from={from} to={to} />
      )}
    </section>
  );
}

function Differences({ from, to }: { from: string; to: string }): ReactElement {
  const [listing, turnTo] = useListing();
  const query = useQuery("comparison", { from, to, ...listing });
  return (
    <>
      <NarrowingBanner item={query.data?.within} />
      {query.data ? (
        <div key={query.data.offset} className="changes" aria-busy={!query.current}>
          <ChangeTreeView tree={query.data} turnTo={turnTo}>
            <Empty icon="check" title="No differences">
              <p>Choose two branches, tags or commits to see what leads from one to the other.</p>
            </Empty>
          </ChangeTreeView>
        </div>
      ) : (
        <Waiting query={query} />
      )}
    </>
  );
}

function singleCommitIn({ pick, undo }: Route): MergeSource | undefined {
  if (undo !== undefined) return { undo: Number(undo) };
  return pick === undefined ? undefined : { pick: Number(pick) };
}

/** Without points in the address, it shows what has changed since the chosen time, on a branch, or since a tag. */
function suggestedPoints(
  { branch, at }: Route,
  { branches, tags }: Responses["branches"],
): { from: string; to: string } {
  if (at !== undefined)
    return { from: tags.some(({ name }) => name === at) ? at : pointOf({ branch, at }), to: branch };
  if (branch.includes("/")) return { from: branch.slice(0, branch.lastIndexOf("/")), to: branch };
  const other = branches.find((path) => path !== branch);
  return other ? { from: branch, to: other } : { from: tags.at(-1)?.name ?? branch, to: branch };
}
