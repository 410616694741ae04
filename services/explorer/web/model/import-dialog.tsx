import { useState, type DragEvent, type ReactElement } from "react";
import type { Imported } from "../../src/api.js";
import { chosenFiles, droppedFiles, importFiles, type Upload } from "../state/files.js";
import { report } from "../state/notices.js";
import { useRoute } from "../state/route.js";
import { Button } from "../parts/button.js";
import { closeDialog, Dialog, Field, Form } from "../parts/dialog.js";
import { Icon } from "../parts/icon.js";
import { Banner } from "../parts/states.js";
import { counted } from "../parts/words.js";

const MAX_LISTED = 100;

export function ImportDialog({ dropped = [], to = "/" }: { dropped?: Upload[]; to?: string }): ReactElement {
  const { branch } = useRoute();
  const [uploads, setUploads] = useState(dropped);
  const [result, setResult] = useState<Imported>();
  const add = (more: Upload[]): void =>
    setUploads((known) => [...new Map([...known, ...more].map((upload) => [upload.path, upload])).values()]);
  const onDrop = (event: DragEvent): void => {
    event.preventDefault();
    droppedFiles(event.dataTransfer).then(add, report);
  };
  const run = async (fields: FormData): Promise<void> => {
    fields.set("branch", branch);
    fields.set("replace", String(fields.has("replace")));
    setResult(await importFiles(fields, uploads));
  };
  if (result)
    return (
      <Dialog key="done" title="Imported">
        <Outcome result={result} />
      </Dialog>
    );
  return (
    <div onDrop={onDrop}>
      <Dialog title={`Import into ${branch}`}>
        <Form
          submit={uploads.length > 0 ? `Import ${counted(uploads.length, "file")}` : "Import"}
          ready={uploads.length > 0}
          action={run}
        >
          <label className="drop-zone">
            <Icon name="upload" />
            <span>
              Drop files or folders, or <u>choose files</u>
            </span>
            <small>.ecore files are registered as metamodels. The rest becomes one commit.</small>
            <input type="file" multiple onChange={({ target }) => add(chosenFiles(target.files))} />
          </label>
          {uploads.length > 0 && (
            <ul className="listing" aria-label="Files">
              {uploads.slice(0, MAX_LISTED).map((upload) => (
                <li key={upload.path}>
                  <FileName path={upload.path} />{" "}
                  <Button
                    icon="close"
                    label={`Leave out ${upload.path}`}
                    action={() => setUploads(uploads.filter((x) => x !== upload))}
                  />
                </li>
              ))}
              {uploads.length > MAX_LISTED && <li className="note">and {uploads.length - MAX_LISTED} more</li>}
            </ul>
          )}
          <Field label="Into the folder" name="to" defaultValue={to} required />
          <Field label="Comment" name="comment" />
          <Field label="Replace resources that exist" type="checkbox" name="replace" />
        </Form>
      </Dialog>
    </div>
  );
}

function FileName({ path }: { path: string }): ReactElement {
  return (
    <span className="label" title={path}>
      <Icon name="file" />
      <span className="words">
        <bdi className="name">{path}</bdi>
      </span>
    </span>
  );
}

function Outcome({ result }: { result: Imported }): ReactElement {
  const { registered, resources, plainFiles, objects, unresolved, warnings } = result;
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
