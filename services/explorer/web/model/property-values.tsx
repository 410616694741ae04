import type { ReactElement } from "react";
import type { Input, Property, Value, Written } from "../../src/api.js";
import { call } from "../state/connection.js";
import { report } from "../state/notices.js";
import { go, usePlace } from "../state/route.js";
import { edit } from "../state/writes.js";
import { Button } from "../parts/button.js";
import { ClassChooser, ObjectChooser } from "../parts/chooser.js";
import { showDialog } from "../parts/dialog.js";
import { focusFirstField } from "../parts/focus.js";
import { ItemLink } from "../parts/labels.js";
import { Pager } from "../parts/pager.js";
import { titleOf } from "../parts/words.js";
import { showDelete } from "./delete-dialog.js";
import { ValueField } from "./value-field.js";

interface Props {
  object: string;
  property: Property;
  editable: boolean;
  pageSize: number;
  turnTo: (offset: number) => void;
}

/** Shows the value of one feature, or a page of its list, with the controls that edit it. */
export function PropertyValues({ object, property, editable, pageSize, turnTo }: Props): ReactElement {
  const { name: feature, kind, many, target, choices, count, offset, values } = property;
  const place = usePlace();
  const { branch } = place;
  const slot = { object, feature };
  const seenValue = many ? undefined : (values[0]?.item?.id ?? values[0]?.text ?? "");
  const entryAt = (index: number, { key }: Value) => ({ index, key });

  const put = async (value: Input, entry?: { index: number; key: string }): Promise<Written> => {
    const written = await edit(branch, { kind: "put", ...slot, value, entry }, seenValue);
    if (written.created) {
      go({ object: written.created });
      focusFirstField(written.created);
    } else if (many && !entry) turnTo(count);
    return written;
  };
  const remove = (entry?: { index: number; key: string }) =>
    edit(branch, { kind: "remove", ...slot, entry }, seenValue);
  const move = async (index: number, value: Value, to: number): Promise<void> => {
    if (to < 0 || to >= count) return;
    await edit(branch, { kind: "move", ...slot, entry: entryAt(index, value), to });
    turnTo(to);
  };
  const pick = (): void =>
    showDialog(
      <ObjectChooser title={`Choose ${feature}`} type={target} choose={(id) => void put({ id }).catch(report)} />,
    );
  const create = async (): Promise<unknown> => {
    const [only, ...others] = await call("classes", { ...place, creatableAs: target });
    if (only && others.length === 0) return put({ create: only.qualifiedName });
    const choose = (type: string): void => void put({ create: type }).catch(report);
    return showDialog(<ClassChooser title={`New in ${feature}`} creatableAs={target} choose={choose} />);
  };

  if (!many && !target && kind !== "fixed") {
    const [value] = values;
    const save = (text: string) => (text === "" ? remove() : put({ text }));
    return (
      <div className="entry">
        <ValueField
          name={feature}
          value={value}
          choices={choices}
          isDefault={!property.set}
          save={editable && !value?.opaque ? save : undefined}
        />
        <span className="tools">
          {editable && property.set && <Button icon="close" label={`Unset ${feature}`} action={remove} />}
        </span>
      </div>
    );
  }

  const seen = new Map<string, number>();
  const entries = values.map((value, position) => {
    const index = offset + position;
    const entry = entryAt(index, value);
    const save = editable && !value.opaque ? (text: string) => put({ text }, entry) : undefined;
    // An entry keeps its element, and so the focus, when it moves.
    const occurrence = (seen.get(value.key) ?? 0) + 1;
    seen.set(value.key, occurrence);
    return (
      <div key={`${occurrence} ${value.key}`} className="entry">
        {target || kind === "fixed" ? (
          <span className="reference">
            {value.text && (
              <span className="aside" title={value.text}>
                {value.text}
              </span>
            )}
            {value.item && <ItemLink item={value.item} />}
          </span>
        ) : (
          <ValueField name={`${feature} ${index + 1}`} value={value} choices={choices} save={save} />
        )}
        {editable && (
          <span className="tools">
            {count > 1 && (
              <Button
                icon="up"
                label="Move up"
                aria-disabled={index === 0}
                action={() => move(index, value, index - 1)}
              />
            )}
            {count > 1 && (
              <Button
                icon="down"
                label="Move down"
                aria-disabled={index === count - 1}
                action={() => move(index, value, index + 1)}
              />
            )}
            {!many && kind === "reference" && <Button icon="edit" label={`Choose ${feature}`} action={pick} />}
            <Button
              icon={kind === "containment" ? "trash" : "close"}
              label={kind === "containment" ? "Delete" : "Remove"}
              action={() =>
                kind === "containment" && value.item
                  ? showDelete({ branch, objects: [value.item.id], title: titleOf(value.item) })
                  : remove(entry)
              }
            />
          </span>
        )}
      </div>
    );
  });
  const open = editable && (many || count === 0);
  return (
    <div className="values">
      {entries}
      {count === 0 && !open && <span className="none">None</span>}
      {open && !target && (
        <div className="entry">
          <ValueField
            name={`Add to ${feature}`}
            placeholder="Add a value…"
            choices={choices}
            save={(text) => put({ text })}
            adds
          />
          <span className="tools" />
        </div>
      )}
      <div className="list-tools">
        {open && kind === "containment" && (
          <Button tone="quiet" icon="plus" action={create}>
            New
          </Button>
        )}
        {open && target && (
          <Button tone="quiet" icon={kind === "containment" ? "left" : "link"} action={pick}>
            {pickLabel(property)}
          </Button>
        )}
        <Pager name={feature} offset={offset} size={pageSize} total={count} turnTo={turnTo} />
      </div>
    </div>
  );
}

function pickLabel({ kind, many }: Property): string {
  if (kind === "containment") return "Move here…";
  return many ? "Add…" : "Choose…";
}
