/** The controls that narrow a comparison to a path or an object. */
import type { ReactElement } from "react";
import type { Item } from "../../src/api.js";
import { go, useRoute } from "../state/route.js";
import { Button } from "../parts/button.js";
import { ObjectChooser } from "../parts/chooser.js";
import { Field, showDialog, showForm, textIn } from "../parts/dialog.js";
import { Banner } from "../parts/states.js";
import { titleOf } from "../parts/words.js";

export function showNarrowing(): void {
  const choose = (): void =>
    showDialog(<ObjectChooser title="Narrow to an object" choose={(within) => go({ within })} />);
  showForm("Narrow the changes", {
    submit: "Narrow",
    action: (fields) => Promise.resolve(go({ within: textIn(fields, "within").trim() || undefined })),
    children: (
      <>
        <Field label="A path, or an object's id" name="within" placeholder="/project/model" />
        <p>
          <Button icon="search" action={choose}>
            Find an object by name…
          </Button>
        </p>
      </>
    ),
  });
}

export function NarrowingBanner({ item, remark }: { item: Item | undefined; remark?: string }): ReactElement | null {
  const { within } = useRoute();
  if (within === undefined) return null;
  return (
    <Banner tone="plain" icon="filter" actions={<Button action={() => go({ within: undefined })}>Show all</Button>}>
      Only the changes within <strong>{item ? titleOf(item) : within}</strong>. {remark}
    </Banner>
  );
}
