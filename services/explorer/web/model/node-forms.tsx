/** The forms that create, move and delete nodes. Each makes an uncommitted edit. */
import type { Sheet } from "../../src/api.js";
import { go } from "../state/route.js";
import { edit } from "../state/writes.js";
import { closeDialog, Field, showForm, textIn } from "../parts/dialog.js";
import { focusList } from "../parts/focus.js";
import { titleOf } from "../parts/words.js";

export function showNewNode(branch: string, folder: string): void {
  showForm("New folder or resource", {
    submit: "Create",
    async action(fields) {
      const node = fields.get("node") === "folder" ? "folder" : "resource";
      const path = `${textIn(fields, "folder").replace(/\/$/, "")}/${textIn(fields, "name")}`;
      const { created } = await edit(branch, { kind: "createNode", node, path });
      go({ object: created });
      closeDialog();
      focusList();
    },
    children: (
      <>
        <Field label="Name" name="name" required />
        <Field label="In the folder" name="folder" defaultValue={folder} />
        <Field label="A resource, which holds objects" type="radio" name="node" value="resource" defaultChecked />
        <Field label="A folder" type="radio" name="node" value="folder" />
      </>
    ),
  });
}

export function showMoveNode(branch: string, object: string, path: string): void {
  showForm("Rename or move", {
    submit: "Move",
    action: (fields) => edit(branch, { kind: "moveNode", object, path: textIn(fields, "path") }),
    children: <Field label="Path" name="path" defaultValue={path} required />,
  });
}

export function showDelete(branch: string, { item, ancestors }: Sheet): void {
  showForm(`Delete ${titleOf(item)}?`, {
    submit: "Delete",
    danger: true,
    async action() {
      await edit(branch, { kind: "delete", object: item.id });
      go({ object: ancestors.at(-1)?.id }, { replace: true });
    },
    children: <p>Its contents and all references to it go too. Nothing is stored until you commit.</p>,
  });
}
