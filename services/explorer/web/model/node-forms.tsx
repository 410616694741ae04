/** The forms that create and move nodes. Each makes an uncommitted edit. */
import { go } from "../state/route.js";
import { edit } from "../state/writes.js";
import { closeDialog, Field, showForm, textIn } from "../parts/dialog.js";
import { focusList } from "../parts/focus.js";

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
