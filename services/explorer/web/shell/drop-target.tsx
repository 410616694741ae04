import { useEffect, useState, type ReactElement } from "react";
import { droppedFiles } from "../state/files.js";
import { report } from "../state/notices.js";
import { ImportDialog } from "../model/import-dialog.js";
import { showDialog } from "../parts/dialog.js";
import { Empty } from "../parts/states.js";

/** Lets files be dropped anywhere on the page, and says so while they are dragged over it. */
export function DropTarget(): ReactElement | null {
  // Entering an element comes before leaving the last one, so only a count tells when the page is left.
  const [entered, setEntered] = useState(0);
  useEffect(() => {
    const unmounted = new AbortController();
    const on = (
      type: `drag${"enter" | "leave" | "over"}` | "drop",
      handle: (x: DragEvent, files: DataTransfer) => void,
    ): void =>
      addEventListener(
        type,
        (event) => event.dataTransfer?.types.includes("Files") && handle(event, event.dataTransfer),
        {
          signal: unmounted.signal,
        },
      );
    on("dragenter", () => setEntered((count) => count + 1));
    on("dragleave", () => setEntered((count) => Math.max(0, count - 1)));
    on("dragover", (event) => event.preventDefault());
    on("drop", (event, files) => {
      setEntered(0);
      if (event.defaultPrevented) return;
      event.preventDefault();
      droppedFiles(files).then((uploads) => showDialog(<ImportDialog dropped={uploads} />), report);
    });
    return () => unmounted.abort();
  }, []);
  if (entered === 0) return null;
  return (
    <div className="drop-target">
      <Empty icon="upload" title="Drop to import">
        <p>You can look the files over before anything is stored.</p>
      </Empty>
    </div>
  );
}
