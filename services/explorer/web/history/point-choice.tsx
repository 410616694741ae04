import type { ReactElement } from "react";
import { Field, showForm, textIn } from "../parts/dialog.js";

/** No branch or tag has an empty name. */
const OTHER = "";

interface Props {
  label: string;
  value: string;
  branches: string[];
  /** Without this, only a branch can be chosen. */
  tags?: string[];
  choose: (point: string) => void;
}

export function PointChoice({ label, value, branches, tags, choose }: Props): ReactElement {
  const ask = (): void =>
    showForm("Choose a point", {
      submit: "Choose",
      action: (fields) => Promise.resolve(choose(textIn(fields, "point").trim().replace(/^#/, ""))),
      children: (
        <>
          <Field label="A commit or a time" name="point" required pattern=".*[^\s#].*" />
          <p>
            Give the number of a commit, such as <code>12</code>, or a branch and a time, such as{" "}
            <code>MAIN@2030-01-31T12:00Z</code>.
          </p>
        </>
      ),
    });
  return (
    <label className="point-choice">
      <span>{label}</span>
      <select
        aria-label={label}
        value={value}
        onChange={({ target }) => (target.value === OTHER ? ask() : choose(target.value))}
      >
        {![...branches, ...(tags ?? [])].includes(value) && (
          <option value={value}>{value.replace(/^\d+$/, "#$&")}</option>
        )}
        <Options label="Branches" names={branches} />
        <Options label="Tags" names={tags ?? []} />
        {tags && <option value={OTHER}>A commit or a time…</option>}
      </select>
    </label>
  );
}

function Options({ label, names }: { label: string; names: string[] }): ReactElement | null {
  if (names.length === 0) return null;
  return (
    <optgroup label={label}>
      {names.map((name) => (
        <option key={name} value={name}>
          {name}
        </option>
      ))}
    </optgroup>
  );
}
