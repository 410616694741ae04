/** The forms that tag a point, branch from it, or go to it. */
import type { Place, Responses } from "../../src/api.js";
import { call } from "../state/connection.js";
import { announce } from "../state/notices.js";
import { go } from "../state/route.js";
import { Field, showForm, textIn } from "../parts/dialog.js";

function nameOf({ branch, at }: Place): string {
  return at === undefined ? `${branch} as it is now` : `${branch} at ${at}`;
}

export function showNewBranch(place: Place): void {
  showForm("New branch", {
    submit: "Create",
    action: async (fields) =>
      go({ branch: await call("createBranch", { ...place, name: textIn(fields, "name") }), at: undefined }),
    children: (
      <>
        <Field label="Name" name="name" required />
        <p>It starts from {nameOf(place)}.</p>
      </>
    ),
  });
}

export function showNewTag(place: Place): void {
  showForm("New tag", {
    submit: "Create",
    action: (fields) =>
      call("createTag", { ...place, name: textIn(fields, "name") }).then(() => announce("The tag is set.")),
    children: (
      <>
        <Field label="Name" name="name" required />
        <p>It names {nameOf(place)}.</p>
      </>
    ),
  });
}

export function showTimeTravel(tags: Responses["branches"]["tags"]): void {
  showForm("Go to a time or tag", {
    submit: "Go",
    action(fields) {
      const point = textIn(fields, "point").trim().replace(/^#/, "");
      const time = textIn(fields, "time");
      if (!point && !time) return Promise.reject(new Error("Fill in one of the two."));
      const tag = tags.find(({ name }) => name === point);
      go({ at: point || new Date(time).toISOString(), ...(tag && { branch: tag.branch }) });
      return Promise.resolve();
    },
    children: (
      <>
        <Field label="A tag, or the number of a commit" name="point" list="tags" />
        <datalist id="tags">
          {tags.map(({ name }) => (
            <option key={name} value={name} />
          ))}
        </datalist>
        <Field label="Or a time" name="time" type="datetime-local" step={1} />
      </>
    ),
  });
}
