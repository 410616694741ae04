import type { ReactElement } from "react";
import type { RealmRole, Requests } from "../../src/api.js";
import { call } from "../state/connection.js";
import { MAIN } from "../state/route.js";
import { useQuery } from "../state/use-query.js";
import { Field, Selection, showForm, textIn } from "../parts/dialog.js";

type Permit = Extract<Requests["editRealm"], { kind: "permit" }>;

export function showPermit({ id, name }: RealmRole): void {
  showForm(`Add a permission to ${name}`, {
    submit: "Add",
    action(fields) {
      const given = (field: string): string => textIn(fields, field).trim();
      return call("editRealm", {
        kind: "permit",
        item: id,
        access: given("access") as Permit["access"],
        path: given("path"),
        patternStyle: given("patternStyle") as Permit["patternStyle"],
        nsUri: given("nsUri"),
        className: given("className"),
        expression: given("expression"),
        branches: given("branches")
          .split(/\s*,\s*/)
          .filter((pattern) => pattern !== ""),
      });
    },
    children: <PermissionFields />,
  });
}

function PermissionFields(): ReactElement {
  const packages = useQuery("packages", { branch: MAIN }, false).data ?? [];
  return (
    <>
      <p>
        It covers what meets all the conditions that you fill in. Whoever may write the path <code>/</code> is an
        administrator.
      </p>
      <div className="pair">
        <Selection label="Access" name="access">
          <option value="READ">Read</option>
          <option value="WRITE">Read and write</option>
        </Selection>
        <Field label="On the branches" name="branches" placeholder="All, or such as MAIN/draft-*" />
        <Field label="Path" name="path" placeholder="Such as /parts" />
        <Selection label="The path is" name="patternStyle">
          <option value="TREE">The top of a tree</option>
          <option value="EXACT">Exact</option>
          <option value="ANT">A pattern with * and **</option>
          <option value="REGEX">A regular expression</option>
        </Selection>
        <Selection label="Package" name="nsUri">
          <option value="">Any</option>
          {packages.map(({ uri }) => (
            <option key={uri}>{uri}</option>
          ))}
        </Selection>
        <Field label="Class, with its subtypes" name="className" placeholder="Any" />
      </div>
      <Field label="Condition in CEL" name="expression" placeholder="Such as self.owner == user" />
    </>
  );
}
