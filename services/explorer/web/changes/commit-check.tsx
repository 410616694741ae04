import type { ReactElement } from "react";
import type { Responses } from "../../src/api.js";
import { messageOf } from "../state/http.js";
import { report } from "../state/notices.js";
import { commit } from "../state/writes.js";
import { closeDialog, Dialog, Form, showDialog } from "../parts/dialog.js";
import { Banner } from "../parts/states.js";
import { counted } from "../parts/words.js";
import { ViolationList } from "./violation-list.js";

type Added = Responses["addedViolations"];

/** Commits the edits, but asks first if they would add violations, or if that cannot be checked. */
export async function checkAndCommit(): Promise<void> {
  const objection = await commit({ checked: true });
  if (objection) showDialog("total" in objection ? <Violations added={objection} /> : <Unchecked {...objection} />);
}

function Violations({ added: { total, enforced, violations } }: { added: Added }): ReactElement {
  return (
    <Dialog title={`This commit would add ${counted(total, "violation")}`} wide>
      <Form submit="Commit anyway" danger action={commitAnyway}>
        <p>Choose an object to correct it. Violations that were there before are not listed.</p>
        <ViolationList name="Added violations" violations={violations} />
        {total > violations.length && <p>And {(total - violations.length).toLocaleString("en")} more.</p>}
        {enforced && (
          <Banner tone="warn" icon="warning">
            This branch rejects a commit that leaves one of its own objects invalid.
          </Banner>
        )}
      </Form>
    </Dialog>
  );
}

function Unchecked({ error }: { error: unknown }): ReactElement {
  return (
    <Dialog title="The edits could not be checked">
      <Form submit="Commit anyway" danger action={commitAnyway}>
        <p>{messageOf(error)}</p>
      </Form>
    </Dialog>
  );
}

/** The bar shows the commit's progress, which can last through an outage. */
function commitAnyway(): Promise<void> {
  closeDialog();
  commit({ checked: false }).catch(report);
  return Promise.resolve();
}
