import { useEffect, useState, type DragEvent, type ReactElement } from "react";
import type { Imported, Problem } from "../../src/api.js";
import { call } from "../state/connection.js";
import { chosenFiles, droppedFiles, importFiles, rememberImport } from "../state/files.js";
import { ServerError } from "../state/http.js";
import { report } from "../state/notices.js";
import { projectOf, transfers, type Project, type Upload } from "../state/origins.js";
import { useRoute } from "../state/route.js";
import { Button } from "../parts/button.js";
import { Dialog, Field, Form, textIn } from "../parts/dialog.js";
import { Icon } from "../parts/icon.js";
import { Age } from "../parts/labels.js";
import { Banner } from "../parts/states.js";
import { counted } from "../parts/words.js";
import { ExistingFiles, FileName, ImportConflicts, KNOWN_BASES, MAX_LISTED } from "./import-obstacles.js";
import { Outcome } from "./import-outcome.js";

export function ImportDialog({ dropped = [], to = "/" }: { dropped?: Upload[]; to?: string }): ReactElement {
  const { branch } = useRoute();
  const [files, setFiles] = useState(dropped);
  const project = useProject(files);
  const [result, setResult] = useState<Imported>();
  const add = (more: Upload[]): void =>
    setFiles((known) => [...new Map([...known, ...more].map((upload) => [upload.path, upload])).values()]);
  const onDrop = (event: DragEvent): void => {
    event.preventDefault();
    droppedFiles(event.dataTransfer).then(add, report);
  };
  if (result)
    return (
      <Dialog key="done" title="Imported">
        <Outcome result={result} isWorkingCopy={project.isWorkingCopy ?? false} />
      </Dialog>
    );
  const leaveOut = ({ file }: Upload): void => setFiles(files.filter((each) => each.file !== file));
  return (
    <div onDrop={onDrop}>
      <Dialog title={`Import into ${branch}`}>
        <ImportForm key={project.origin?.id} project={project} to={to} done={setResult}>
          <FileChoice uploads={project.uploads} add={add} leaveOut={leaveOut} />
        </ImportForm>
      </Dialog>
    </div>
  );
}

/** Finds the origin of the files. One that this repository does not have is replaced by a doubt. */
function useProject(files: Upload[]): Project {
  const [project, setProject] = useState<Project>({ uploads: [] });
  useEffect(() => {
    let current = true;
    const find = async (): Promise<Project> => {
      const found = await projectOf(files);
      if (!found.origin || (await call("hasOrigin", found.origin))) return found;
      const doubt = "These files come from another repository, or from a point that this one does not have.";
      return { uploads: found.uploads, doubt };
    };
    find().then((found) => current && setProject(found), report);
    return () => {
      current = false;
    };
  }, [files]);
  return project;
}

/** What the last attempt ran into. It holds only for these files and this folder. */
interface Obstacle {
  uploads: Upload[];
  folder: string;
  /** The paths of the stored files that differ. */
  existing: string[];
  conflicts: readonly Problem[];
}

interface FormProps {
  project: Project;
  to: string;
  done: (result: Imported) => void;
  /** The choice of files, which makes room for an obstacle. */
  children: ReactElement;
}

function ImportForm({ project, to, done, children }: FormProps): ReactElement {
  const { uploads, origin, doubt } = project;
  const { branch } = useRoute();
  const last = origin && transfers().find(({ id }) => id === origin.id);
  const [folder, setFolder] = useState(origin?.path ?? to);
  const [base, setBase] = useState(origin?.base ?? "");
  const [met, setObstacle] = useState<Obstacle>();
  const [wantsOverwrite, setOverwrite] = useState(false);
  const { existing = [], conflicts = [] } = met?.uploads === uploads && met.folder === folder ? met : {};
  // In another folder the files are new, whatever they come from.
  const isAtOrigin = origin?.path === folder;
  const overwrite = wantsOverwrite && existing.length > 0;
  const asksBase = !overwrite && (isAtOrigin || existing.length + conflicts.length > 0);
  const merges = asksBase && base.trim() !== "";

  const run = async (fields: FormData): Promise<void> => {
    const request = { branch, to: folder, comment: textIn(fields, "comment"), replace: String(overwrite) };
    try {
      const result = await importFiles(merges ? { ...request, base: base.trim() } : request, uploads);
      const id = isAtOrigin ? origin.id : undefined;
      if (result.basePoint) await rememberImport(id, branch, folder, result.basePoint);
      done(result);
    } catch (error) {
      const { code, problems } = error instanceof ServerError ? error : { code: "", problems: [] };
      const paths = code === "ALREADY_EXISTS" ? problems.flatMap(({ file }) => file ?? []) : [];
      if (paths.length > 0) setObstacle({ uploads, folder, existing: paths, conflicts: [] });
      else if (code === "CONFLICT" && problems.length > 0)
        setObstacle({ uploads, folder, existing, conflicts: problems });
      else throw error;
    }
  };

  const verb = asksBase && (merges || existing.length > 0) ? "Merge" : "Import";
  const usual = uploads.length > 0 ? `${verb} ${counted(uploads.length, "file")}` : verb;
  return (
    <Form
      submit={overwrite ? `Overwrite ${counted(existing.length, "file")}` : usual}
      danger={overwrite}
      ready={uploads.length > 0}
      action={run}
    >
      {existing.length + conflicts.length === 0 && children}
      {doubt && (
        <Banner tone="warn" icon="warning">
          {doubt}
        </Banner>
      )}
      {conflicts.length > 0 && <ImportConflicts conflicts={conflicts} />}
      {existing.length > 0 && (
        <ExistingFiles branch={branch} paths={existing} overwrite={overwrite} setOverwrite={setOverwrite} />
      )}
      {isAtOrigin && existing.length + conflicts.length === 0 && (
        <Banner tone="accent" icon="merge">
          {last ? (
            <>
              These files were {last.kind.toLowerCase()} in this browser <Age since={last.when} /> ago.
            </>
          ) : (
            "These files name their base. If they have been imported since, give the base that this showed instead."
          )}{" "}
          Only your edits are stored, merged with what others have committed.
        </Banner>
      )}
      {asksBase && (
        <Field
          label="Base: the point that the files were edited from"
          list={KNOWN_BASES}
          placeholder="Such as MAIN@42, a tag or a time"
          required={existing.length > 0}
          value={base}
          onChange={({ target }) => setBase(target.value)}
        />
      )}
      <Field label="Into the folder" required value={folder} onChange={({ target }) => setFolder(target.value)} />
      <Field label="Comment" name="comment" />
    </Form>
  );
}

interface ChoiceProps {
  uploads: Upload[];
  add: (more: Upload[]) => void;
  leaveOut: (upload: Upload) => void;
}

function FileChoice({ uploads, add, leaveOut }: ChoiceProps): ReactElement {
  return (
    <>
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
              <Button icon="close" label={`Leave out ${upload.path}`} action={() => leaveOut(upload)} />
            </li>
          ))}
          {uploads.length > MAX_LISTED && <li className="note">and {uploads.length - MAX_LISTED} more</li>}
        </ul>
      )}
    </>
  );
}
