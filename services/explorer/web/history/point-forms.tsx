/** Naming a point, branching from it, and going to one. */
import type { Place, Responses } from "../../src/api.js";
import { call } from "../link/connection.js";
import { announce } from "../link/notices.js";
import { go } from "../link/route.js";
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
      const [point, time] = [textIn(fields, "point").trim().replace(/^#/, ""), textIn(fields, "time")];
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
