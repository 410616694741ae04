import { Fragment, useState, type CSSProperties, type ReactElement, type ReactNode } from "react";
import type { ChangeRow, ChangeTree, Item, Requests } from "../../src/api.js";
import { nameOf } from "../diagrams/shown-in.js";
import { go, linkTo, useRoute } from "../state/route.js";
import { Button } from "../parts/button.js";
import { Icon } from "../parts/icon.js";
import { Label } from "../parts/labels.js";
import { Pager } from "../parts/pager.js";
import { counted, pointOf, titleOf } from "../parts/words.js";
import { ChangeCard } from "./change-card.js";

/** Deeper rows are indented no further, so that they keep room for their text. */
const MAX_INDENT = 8;
const KINDS = [
  ["create", "new", "good"],
  ["update", "changed", "accent"],
  ["delete", "deleted", "bad"],
] as const;

type Listing = Pick<Requests["comparison"], "within" | "layout" | "offset">;

/** Returns the part of a request that says which changes to list. Other changes start at the first page. */
export function useListing(): [Listing, (offset: number) => void] {
  const { within, layout } = useRoute();
  const key = JSON.stringify([within, layout]);
  const [page, setPage] = useState({ key, offset: 0 });
  const listing = { within, layout: layout !== undefined, offset: page.key === key ? page.offset : 0 };
  return [listing, (offset) => setPage({ key, offset })];
}

interface Props {
  tree: ChangeTree;
  turnTo: (offset: number) => void;
  /** What to show if there are no changes at all. */
  children: ReactNode;
}

export function ChangeTreeView({ tree, turnTo, children }: Props): ReactNode {
  const { layout } = useRoute();
  const { counts, rows, total, offset, pageSize } = tree;
  if (total === 0 && counts.layout === 0) return children;
  const pager = <Pager name="changes" offset={offset} size={pageSize} total={total} turnTo={turnTo} />;
  return (
    <>
      {tree.diagrams.length > 0 && <ChangedDiagrams tree={tree} />}
      <section aria-label="Changes">
        <div className="spread summary">
          <h2>
            Changes
            {KINDS.filter(([kind]) => counts[kind] > 0).map(([kind, word, tone]) => (
              <span key={kind} className={`badge ${tone}`}>
                {counts[kind].toLocaleString("en")} {word}
              </span>
            ))}
          </h2>
          {counts.layout > 0 && (
            <Button
              tone="quiet"
              icon={layout === undefined ? "down" : "up"}
              action={() => go({ layout: layout === undefined ? "shown" : undefined })}
            >
              {layout === undefined ? "Show" : "Hide"} {counted(counts.layout, "layout change")}
            </Button>
          )}
          {pager}
        </div>
        {total === 0 && <p className="note">Only the layout of diagrams differs.</p>}
        <ul className="change-tree">
          {rows.map((row) => (
            <Row key={row.item.id} row={row} tree={tree} />
          ))}
        </ul>
      </section>
    </>
  );
}

function ChangedDiagrams({ tree: { diagrams, before, after } }: { tree: ChangeTree }): ReactElement {
  const drawing = { screen: "diagrams", branch: after.branch, at: after.at, against: pointOf(before) } as const;
  return (
    <section aria-label="Changed diagrams">
      <h2>{counted(diagrams.length, "changed diagram")}</h2>
      <ul className="changed-diagrams">
        {diagrams.map((diagram) => (
          <li key={diagram.id}>
            <a href={linkTo({ ...drawing, diagram: diagram.id, object: undefined })}>{nameOf(diagram)}</a>
            <span className="aside">{counted(diagram.changes, "layout change")}</span>
          </li>
        ))}
      </ul>
    </section>
  );
}

function Row({ row: { depth, trail, item, changes }, tree }: { row: ChangeRow; tree: ChangeTree }): ReactElement {
  const narrow = <Button icon="filter" label={`Only within ${titleOf(item)}`} action={() => go({ within: item.id })} />;
  return (
    <li aria-level={depth + 1} style={{ "--depth": Math.min(depth, MAX_INDENT) } as CSSProperties}>
      {(trail.length > 0 || changes.length === 0) && (
        <div className="containers">
          {trail.map((each) => (
            <Fragment key={each.id}>
              <Narrowing item={each}>{titleOf(each)}</Narrowing>
              <Icon name="right" />
            </Fragment>
          ))}
          {changes.length === 0 && (
            <Narrowing item={item}>
              <Label item={item} />
            </Narrowing>
          )}
        </div>
      )}
      {changes.map((change) => (
        <ChangeCard key={change.kind} change={change} before={tree.before} after={tree.after} actions={narrow} />
      ))}
    </li>
  );
}

function Narrowing({ item, children }: { item: Item; children: ReactNode }): ReactElement {
  return (
    <a href={linkTo({ within: item.id })} title={`Show only the changes within this ${item.type}`}>
      {children}
    </a>
  );
}
