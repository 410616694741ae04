/** Shows why an import has stored nothing, and what the user can do. */
import type { ReactElement } from "react";
import type { Problem } from "../../src/api.js";
import { transfers } from "../state/origins.js";
import { useQuery } from "../state/use-query.js";
import { Field } from "../parts/dialog.js";
import { Icon } from "../parts/icon.js";
import { Age } from "../parts/labels.js";
import { Banner } from "../parts/states.js";
import { counted, duration } from "../parts/words.js";

export const MAX_LISTED = 100;
const MAX_LOOKED_UP = 20;
export const KNOWN_BASES = "known-bases";

interface ExistingProps {
  branch: string;
  paths: string[];
  overwrite: boolean;
  setOverwrite: (overwrite: boolean) => void;
}

/** Lists the stored files that differ from the dropped ones, and offers their recent points as bases. */
export function ExistingFiles({ branch, paths, overwrite, setOverwrite }: ExistingProps): ReactElement {
  const commits = useQuery("fileCommits", { branch, paths: paths.slice(0, MAX_LOOKED_UP) }).data ?? [];
  const ago = (time: number): string => `${duration(Date.now() - time)} ago`;
  const covers = (folder: string): boolean => paths.some((path) => `${path}/`.startsWith(folder.replace(/\/?$/, "/")));
  const bases = [
    ...transfers()
      .filter(({ path }) => covers(path))
      .map(({ base, kind, when }) => ({ base, label: `${kind} in this browser ${ago(when)}` })),
    ...commits.map(({ base, user, time, comment }) => ({ base, label: `${user}, ${ago(time)}: ${comment}` })),
  ];
  return (
    <>
      <Banner tone="warn" icon="warning">
        Nothing is stored yet. The repository has {counted(paths.length, "file")} with other content, and cannot tell
        your edits from other people's.
      </Banner>
      <ul className="listing" aria-label="Would be overwritten">
        {paths.slice(0, MAX_LISTED).map((path) => {
          const last = commits.find((commit) => commit.path === path);
          return (
            <li key={path}>
              <FileName path={path} />
              {last && (
                <span className="aside">
                  changed by <bdi>{last.user}</bdi> <Age since={last.time} /> ago
                </span>
              )}
            </li>
          );
        })}
        {paths.length > MAX_LISTED && <li className="note">and {paths.length - MAX_LISTED} more</li>}
      </ul>
      <Field
        label="Merge my edits, made since a base"
        type="radio"
        name="way"
        checked={!overwrite}
        onChange={() => setOverwrite(false)}
      />
      <Field
        label="Overwrite these, which undoes other people's changes"
        type="radio"
        name="way"
        checked={overwrite}
        onChange={() => setOverwrite(true)}
      />
      <datalist id={KNOWN_BASES}>
        {bases
          .filter(({ base }, index) => bases.findIndex((other) => other.base === base) === index)
          .map(({ base, label }) => (
            <option key={base} value={base} label={label} />
          ))}
      </datalist>
    </>
  );
}

export function ImportConflicts({ conflicts }: { conflicts: readonly Problem[] }): ReactElement {
  return (
    <>
      <Banner tone="bad" icon="warning">
        Nothing is stored, because of {counted(conflicts.length, "conflict")} with commits since the base. Take these
        edits out of your files, or have the repository's values changed, and drop the files again.
      </Banner>
      <ul className="import-conflicts" aria-label="Conflicts">
        {conflicts.slice(0, MAX_LISTED).map(({ message, mine, theirs, user }, index) => (
          <li key={index}>
            <p>{message}</p>
            {mine !== undefined && theirs !== undefined && (
              <dl>
                <div>
                  <dt>In your files</dt>
                  <dd>{mine}</dd>
                </div>
                <div>
                  <dt>In the repository{user && <bdi>, by {user}</bdi>}</dt>
                  <dd>{theirs}</dd>
                </div>
              </dl>
            )}
          </li>
        ))}
        {conflicts.length > MAX_LISTED && <li className="note">and {conflicts.length - MAX_LISTED} more</li>}
      </ul>
    </>
  );
}

export function FileName({ path }: { path: string }): ReactElement {
  return (
    <span className="label" title={path}>
      <Icon name="file" />
      <span className="words">
        <bdi className="name">{path}</bdi>
      </span>
    </span>
  );
}
