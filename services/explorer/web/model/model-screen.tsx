import type { ReactElement } from "react";
import { download } from "../state/files.js";
import { repository } from "../state/http.js";
import { usePlace, useRoute } from "../state/route.js";
import { select, selection } from "../state/selection.js";
import { useStore } from "../state/store.js";
import { useQuery } from "../state/use-query.js";
import { Button } from "../parts/button.js";
import { showDialog } from "../parts/dialog.js";
import { Empty, Waiting } from "../parts/states.js";
import { showContainer } from "./delete-dialog.js";
import { ImportDialog } from "./import-dialog.js";
import { showNewNode } from "./node-forms.js";
import { ObjectPane, useOffsets } from "./object-pane.js";
import { SelectionPane } from "./selection-pane.js";
import { Tree } from "./tree.js";

export function ModelScreen(): ReactElement {
  const { object } = useRoute();
  const place = usePlace();
  const { objects } = useStore(selection);
  const [offsets, turnTo] = useOffsets(object);
  const sheet = useQuery("sheet", object === undefined ? null : { ...place, object, offsets });
  const path = sheet.data?.path ?? "/";
  const folder = sheet.data?.item.kind === "folder" ? path : path.slice(0, path.lastIndexOf("/")) || "/";
  const past = place.at !== undefined;
  // The last object stays on screen until the next has arrived, and must not take an edit that is meant for that one.
  const outdated = !sheet.current && sheet.data?.item.id !== object;
  return (
    <div className="split">
      <section className="sidebar" aria-label="Contents">
        <div className="toolbar">
          <h2>Contents</h2>
          <Button
            icon="plus"
            label="New folder or resource"
            disabled={past}
            action={() => showNewNode(place.branch, folder)}
          />
          <Button
            icon="upload"
            label="Import files"
            disabled={past}
            action={() => showDialog(<ImportDialog to={folder} />)}
          />
          <Button icon="download" label="Export everything" action={() => download(place, "/", `${repository}.zip`)} />
        </div>
        <Tree />
      </section>
      {objects.length > 0 ? (
        <section className="pane" aria-label="Selection">
          <SelectionPane objects={objects} clear={() => select([])} deleted={showContainer} />
        </section>
      ) : (
        <section className="pane" aria-label="Selection" aria-busy={!sheet.current} inert={outdated}>
          {object === undefined && (
            <Empty icon="resource" title="Nothing is selected">
              <p>
                Choose something in the tree, press <kbd>/</kbd> to search, or drop files here to import them.
              </p>
            </Empty>
          )}
          {sheet.data && <ObjectPane key={sheet.data.item.id} sheet={sheet.data} turnTo={turnTo} />}
          {object !== undefined && !sheet.data && <Waiting query={sheet} />}
        </section>
      )}
    </div>
  );
}
