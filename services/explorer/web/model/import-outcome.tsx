import type { ReactElement } from "react";
import type { Imported } from "../../src/api.js";
import { Button } from "../parts/button.js";
import { closeDialog } from "../parts/dialog.js";
import { Banner } from "../parts/states.js";
import { counted } from "../parts/words.js";
import { FileName, MAX_LISTED } from "./import-obstacles.js";

export function Outcome({ result, isWorkingCopy }: { result: Imported; isWorkingCopy: boolean }): ReactElement {
  const { registered, resources, plainFiles, objects, unresolved, warnings, basePoint } = result;
  const stored = [
    resources.length > 0 && `${counted(resources.length, "resource")} with ${counted(objects, "object")}`,
    plainFiles.length > 0 && counted(plainFiles.length, "plain file"),
    registered.length > 0 && counted(registered.length, "new package"),
  ].filter((part) => part !== false);
  return (
    <div className="form">
      <p>
        {stored.length > 0
          ? `Stored ${new Intl.ListFormat("en").format(stored)}.`
          : "The repository had all of it already."}
      </p>
      {basePoint && (
        <p>
          The base for later edits of these files is <code>{basePoint}</code>.
        </p>
      )}
      {isWorkingCopy && (
        <Banner tone="warn" icon="warning">
          The working copy does not know that its edits are stored, and would add its new objects again. Run{" "}
          <code>orrery discard</code> and <code>orrery pull</code> in it.
        </Banner>
      )}
      {unresolved.length > 0 && (
        <>
          <Banner tone="warn" icon="warning">
            References to these were not found, and stayed as written. Import files that refer to each other together.
          </Banner>
          <ul className="listing" aria-label="Not found">
            {unresolved.slice(0, MAX_LISTED).map(({ file, references }) => (
              <li key={file}>
                <FileName path={file} />
                <span className="badge">{counted(references, "reference")}</span>
              </li>
            ))}
            {unresolved.length > MAX_LISTED && <li className="note">and {unresolved.length - MAX_LISTED} more</li>}
          </ul>
        </>
      )}
      {warnings.length > 0 && (
        <Banner tone="warn" icon="warning">
          {warnings.join("\n")}
        </Banner>
      )}
      <footer>
        <Button tone="primary" action={closeDialog}>
          Done
        </Button>
      </footer>
    </div>
  );
}
