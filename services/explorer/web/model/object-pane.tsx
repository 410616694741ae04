import { Fragment, useState, type ReactElement } from "react";
import type { Sheet } from "../../src/api.js";
import { showReview } from "../changes/review.js";
import { Diagram } from "../diagrams/diagram.js";
import { ShownIn } from "../diagrams/shown-in.js";
import { Blame } from "../history/blame.js";
import { connection } from "../state/connection.js";
import { download } from "../state/files.js";
import { go, linkTo, usePlace, useRoute } from "../state/route.js";
import { useStore } from "../state/store.js";
import { useQuery } from "../state/use-query.js";
import { Button } from "../parts/button.js";
import { CopyLink } from "../parts/copy-link.js";
import { Icon } from "../parts/icon.js";
import { Age, Glyph, StateBadge } from "../parts/labels.js";
import { Banner, Empty, Waiting } from "../parts/states.js";
import { lastName, titleOf } from "../parts/words.js";
import { showDelete, showContainer } from "./delete-dialog.js";
import { FileUrl } from "./file-url.js";
import { BreakLock, LockButton } from "./lock-controls.js";
import { showMoveNode } from "./node-forms.js";
import { Properties, type TurnTo } from "./properties.js";

/** Remembers which page of each list is shown. Another object starts at the first pages. */
export function useOffsets(object: string | undefined): [Record<string, number>, TurnTo] {
  const [state, setState] = useState({ object, offsets: {} });
  const offsets = state.object === object ? state.offsets : {};
  return [offsets, (feature, offset) => setState({ object, offsets: { ...offsets, [feature]: offset } })];
}

export function ObjectPane({ sheet, turnTo }: { sheet: Sheet; turnTo: TurnTo }): ReactElement {
  const { item, ancestors, path, version } = sheet;
  const aspect = aspectOf(sheet, useRoute().tab);
  const place = usePlace();
  const readOnlyBanner = useReadOnlyBanner(sheet);
  const editable = !readOnlyBanner && place.at === undefined;
  if (item.access === "none") {
    return (
      <Empty icon="forbidden" title={`You may not read this ${item.type}`}>
        <p>Ask an administrator for access.</p>
      </Empty>
    );
  }
  const isNode = item.kind !== "object" && path !== null;
  return (
    <>
      <header className="heading">
        <nav className="trail" aria-label="Containers">
          {ancestors.map((each) => (
            <Fragment key={each.id}>
              <a href={linkTo({ object: each.id })}>{titleOf(each)}</a>
              <Icon name="right" />
            </Fragment>
          ))}
        </nav>
        <div className="title">
          <Glyph item={item} />
          <h1>{titleOf(item)}</h1>
          <StateBadge state={item.state} />
          <div className="actions">
            {place.at === undefined && version > 0 && !item.access && <LockButton sheet={sheet} />}
            {isNode && version > 0 && (
              <Button
                icon="download"
                action={() => download(place, path, lastName(path) + (item.kind === "folder" ? ".zip" : ""))}
              >
                Export
              </Button>
            )}
            <CopyLink />
            {isNode && editable && (
              <Button icon="edit" label="Rename or move" action={() => showMoveNode(place.branch, item.id, path)} />
            )}
            {editable && (
              <Button
                icon="trash"
                label="Delete"
                action={() =>
                  showDelete({ branch: place.branch, objects: [item.id], title: titleOf(item), done: showContainer })
                }
              />
            )}
          </div>
        </div>
        <p className="facts">
          {isNode ? (
            item.type
          ) : (
            <a href={linkTo({ screen: "classes", package: sheet.package, around: item.type })}>{item.type}</a>
          )}
          {version > 0 && <a href={linkTo({ screen: "history", touching: item.id })}>version {version}</a>}
          <code>{item.id}</code>
        </p>
        {isNode && version > 0 && <FileUrl path={path} isFolder={item.kind === "folder"} />}
        {!isNode && version > 0 && <ShownIn object={item.id} />}
        {sheet.properties.length > 0 && (
          <nav className="tabs" aria-label="Aspects">
            <a href={linkTo({ tab: undefined })} aria-current={aspect === "properties" && "page"}>
              Properties
            </a>
            <a href={linkTo({ tab: "diagram" })} aria-current={aspect === "diagram" && "page"}>
              Diagram
            </a>
            {version > 0 && (
              <a href={linkTo({ tab: "blame" })} aria-current={aspect === "blame" && "page"}>
                Blame
              </a>
            )}
          </nav>
        )}
      </header>
      {place.at === undefined && readOnlyBanner}
      {aspect === "properties" && <Properties sheet={sheet} editable={editable} turnTo={turnTo} />}
      {aspect === "diagram" && <Surroundings object={item.id} />}
      {aspect === "blame" && <Blame key={item.id} item={item} />}
    </>
  );
}

/** The chosen tab stays when another object is selected, unless that object lacks it. */
function aspectOf({ properties, version }: Sheet, tab: string | undefined): "properties" | "diagram" | "blame" {
  if (properties.length === 0) return "properties";
  return tab === "diagram" || (tab === "blame" && version > 0) ? tab : "properties";
}

/** Returns a banner that says why the object cannot be edited, and what to do about that. */
function useReadOnlyBanner({ item, locks }: Sheet): ReactElement | undefined {
  const { edits } = useStore(connection);
  const { branch } = usePlace();
  const lock = locks.find(({ mine }) => !mine);
  if (item.access) {
    return (
      <Banner tone="plain" icon="eye">
        You may read this, but not change it. An administrator can give you more rights.
      </Banner>
    );
  }
  if (edits && edits.branch !== branch) {
    return (
      <Banner
        tone="plain"
        icon="branch"
        actions={<Button action={() => go({ branch: edits.branch })}>Go there</Button>}
      >
        You have edits on <strong>{edits.branch}</strong>. Commit or discard them to edit here.
      </Banner>
    );
  }
  if (edits?.conflicts) {
    return (
      <Banner tone="warn" icon="warning" actions={<Button action={showReview}>Compare</Button>}>
        Somebody has changed what you edited. Choose between their version and yours to go on.
      </Banner>
    );
  }
  return (
    lock && (
      <Banner tone="warn" icon="lock" actions={<BreakLock lock={lock} />}>
        Locked by <strong>{lock.user}</strong> for <Age since={lock.since} />. You can edit it once they commit or
        release it.
      </Banner>
    )
  );
}

function Surroundings({ object }: { object: string }): ReactElement {
  const query = useQuery("objectDiagram", { ...usePlace(), object });
  if (!query.data) return <Waiting query={query} />;
  return (
    <Diagram graph={query.data} name="The objects around it" direction="LR" linkOf={(id) => linkTo({ object: id })} />
  );
}
