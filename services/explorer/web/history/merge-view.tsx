import { useState, type ReactElement } from "react";
import type { MergePreview, MergeSource, Requests } from "../../src/api.js";
import { ConflictCard } from "../changes/conflict-card.js";
import { connection } from "../state/connection.js";
import { announce } from "../state/notices.js";
import { go } from "../state/route.js";
import { useStore } from "../state/store.js";
import { useQuery } from "../state/use-query.js";
import { merge as sendMerge } from "../state/writes.js";
import { Button } from "../parts/button.js";
import { Banner, Empty, Waiting } from "../parts/states.js";
import { counted } from "../parts/words.js";
import { ChangeTreeView, useListing } from "./change-tree.js";
import { NarrowingBanner } from "./narrowing.js";
import { Origin } from "./origin.js";

type Settlement = Pick<Requests["merge"], "choices" | "prefer">;

interface Words {
  verb: string;
  /** The heading, which is also the suggested comment of the commit. */
  title: string;
  /** The name of the source's side of a conflict. */
  side: string;
}

export function wordsFor(source: MergeSource): Words {
  if (typeof source === "string") return { verb: "Merge", title: `Merge ${source}`, side: source };
  if ("branch" in source) return wordsFor(source.branch);
  if ("pick" in source) return { verb: "Pick", title: `Pick commit #${source.pick}`, side: `Commit #${source.pick}` };
  return { verb: "Undo", title: `Undo commit #${source.undo}`, side: `Before #${source.undo}` };
}

/** Previews a merge. Making it gives uncommitted edits, which pass the same checks as any others when they are committed. */
export function MergeView({ branch, source }: { branch: string; source: MergeSource }): ReactElement {
  const [listing, turnTo] = useListing();
  const [settlement, settle] = useState<Settlement>({ choices: {} });
  const query = useQuery("mergePreview", { branch, source, ...settlement, ...listing });
  const { data: preview } = query;
  const { verb, title, side } = wordsFor(source);
  const narrowing = <NarrowingBanner item={preview?.within} remark={`${verb} still applies to everything.`} />;
  if (!preview) {
    return (
      <>
        {narrowing}
        <Waiting query={query} />
      </>
    );
  }
  const merge = async (): Promise<void> => {
    const outcome = await sendMerge({ branch, source: preview.source, ...settlement }, title);
    if (outcome.conflicts.length > 0) return announce(`${branch} has changed, and there are new conflicts.`, "bad");
    if (!outcome.edits) return announce(`Nothing on ${branch} needs to change.`);
    go({ branch, at: undefined }, { replace: true });
  };
  const isEmpty = preview.total + preview.counts.layout + preview.conflictCount === 0 && listing.within === undefined;
  return (
    <>
      {!isEmpty && <Verdict preview={preview} branch={branch} verb={verb} ready={query.current} merge={merge} />}
      {narrowing}
      <div key={preview.offset} className="changes">
        {preview.commit && <Origin commit={preview.commit} />}
        {preview.conflictCount > 0 && (
          <Conflicts preview={preview} names={{ mine: branch, theirs: side }} settlement={settlement} settle={settle} />
        )}
        <ChangeTreeView tree={preview} turnTo={turnTo}>
          {isEmpty ? (
            <Empty icon="check" title={`Nothing to ${verb.toLowerCase()}`}>
              <p>It would change nothing on {branch}.</p>
            </Empty>
          ) : (
            <p className="note">Nothing else changes.</p>
          )}
        </ChangeTreeView>
      </div>
    </>
  );
}

interface VerdictProps {
  preview: MergePreview;
  branch: string;
  verb: string;
  ready: boolean;
  merge: () => Promise<void>;
}

/** Says whether the merge can be made, and has the button that makes it. */
function Verdict({ preview: { conflictCount, unsettled }, branch, verb, ready, merge }: VerdictProps): ReactElement {
  const { edits } = useStore(connection);
  const [busy, setBusy] = useState(false);
  if (edits) {
    return (
      <Banner tone="accent" icon="edit">
        You have uncommitted edits on <strong>{edits.branch}</strong>. Commit or discard them in the bar below.
      </Banner>
    );
  }
  const run = (): Promise<void> => {
    setBusy(true);
    return merge().finally(() => setBusy(false));
  };
  const button = (
    <Button tone="primary" disabled={!ready || busy || unsettled > 0} aria-busy={busy} action={run}>
      {verb}
    </Button>
  );
  if (unsettled > 0) {
    return (
      <Banner tone="warn" icon="warning" actions={button}>
        Choose what to keep in <strong>{counted(unsettled, "conflict")}</strong>. This preview changes nothing.
      </Banner>
    );
  }
  return (
    <Banner tone="good" icon="check" actions={button}>
      {conflictCount > 0 ? "All conflicts are settled." : "There are no conflicts."} Nothing is stored on{" "}
      <strong>{branch}</strong> until you commit.
    </Banner>
  );
}

interface ConflictsProps {
  preview: MergePreview;
  names: { mine: string; theirs: string };
  settlement: Settlement;
  settle: (settlement: Settlement) => void;
}

function Conflicts({ preview, names, settlement: { choices, prefer }, settle }: ConflictsProps): ReactElement {
  const { conflicts, conflictCount } = preview;
  const unlisted = conflictCount - conflicts.length;
  return (
    <section className="conflicts" aria-label="Conflicts">
      <div className="spread">
        <h2>{counted(conflictCount, "conflict")}</h2>
        {(["mine", "theirs"] as const).map((side) => (
          <Button key={side} action={() => settle({ choices: {}, prefer: side })}>
            Prefer {names[side]}
          </Button>
        ))}
      </div>
      {conflicts.map((conflict) => (
        <ConflictCard
          key={conflict.key}
          conflict={conflict}
          names={names}
          chosen={choices[conflict.key] ?? prefer}
          choose={(side) => settle({ choices: { ...choices, [conflict.key]: side }, prefer })}
        />
      ))}
      {unlisted > 0 && (
        <p className="note">and {unlisted.toLocaleString("en")} more, which you can settle by preferring a side</p>
      )}
    </section>
  );
}
