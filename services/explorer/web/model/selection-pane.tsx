/** Edits or deletes several objects together. */
import type { ReactElement } from "react";
import type { Input, SharedProperty } from "../../src/api.js";
import { report } from "../state/notices.js";
import { usePlace } from "../state/route.js";
import { useQuery } from "../state/use-query.js";
import { edit } from "../state/writes.js";
import { Button } from "../parts/button.js";
import { ObjectChooser } from "../parts/chooser.js";
import { showDialog } from "../parts/dialog.js";
import { ItemLink, Label, StateBadge } from "../parts/labels.js";
import { Banner, Waiting } from "../parts/states.js";
import { counted } from "../parts/words.js";
import { showDelete } from "./delete-dialog.js";
import { ValueField } from "./value-field.js";

const MIXED = "Different values";

interface Props {
  objects: string[];
  clear: () => void;
  deleted: (container: string | undefined) => void;
}

export function SelectionPane({ objects, clear, deleted }: Props): ReactElement {
  const place = usePlace();
  const { branch } = place;
  const query = useQuery("selection", { ...place, objects });
  if (!query.data) return <Waiting query={query} />;
  const { items, readOnly, properties } = query.data;
  const ids = items.map(({ id }) => id);
  const title = counted(items.length, "object");
  const editable = place.at === undefined && readOnly === 0 && items.length > 0;
  const assign = (feature: string, value?: Input): Promise<unknown> =>
    edit(branch, {
      kind: "several",
      edits: ids.map((object) =>
        value ? { kind: "put", object, feature, value } : { kind: "remove", object, feature },
      ),
    });
  return (
    <>
      <header className="heading">
        <div className="title">
          <h1>{title} selected</h1>
          <div className="actions">
            {editable && (
              <Button icon="trash" action={() => showDelete({ branch, objects: ids, title, done: deleted })}>
                Delete
              </Button>
            )}
            <Button icon="close" label="Clear the selection" action={clear} />
          </div>
        </div>
      </header>
      {readOnly > 0 && place.at === undefined && (
        <Banner tone="plain" icon="eye">
          Of these, {counted(readOnly, "object")} cannot be changed, because of your rights or somebody&apos;s lock.
          Select only the others to edit them.
        </Banner>
      )}
      <div className="properties shared" data-object="selection" inert={!query.current}>
        <section>
          <h2>In common</h2>
          {properties.map((property) => (
            <div key={property.name} className="property" role="group" aria-label={property.name}>
              <div className="declaration">
                <span className="name">{property.name}</span>
                <span className="type">{property.type}</span>
              </div>
              <SharedValue
                key={ids.join()}
                property={property}
                assign={editable ? (value) => assign(property.name, value) : undefined}
              />
            </div>
          ))}
          {properties.length === 0 && <p className="aside">They share no feature with a single value.</p>}
        </section>
        <section>
          <h2>Selected</h2>
          <ul className="listing">
            {items.map((item) => (
              <li key={item.id}>
                <Label item={item} />
                <StateBadge state={item.state} />
              </li>
            ))}
          </ul>
        </section>
      </div>
    </>
  );
}

interface ValueProps {
  property: SharedProperty;
  /** Sets the feature in all of the objects, or unsets it if no value is given. */
  assign: ((value?: Input) => Promise<unknown>) | undefined;
}

function SharedValue({ property: { name, target, choices, value, mixed, set }, assign }: ValueProps): ReactElement {
  const choose = (id: string): void => void assign?.({ id }).catch(report);
  const pick = (): void => showDialog(<ObjectChooser title={`Choose ${name}`} type={target} choose={choose} />);
  return (
    <div className="entry">
      {target ? (
        <span className="reference">
          {value?.item ? (
            <ItemLink item={value.item} />
          ) : (
            <span className="aside">{value?.text ?? (mixed ? MIXED : "None")}</span>
          )}
          {assign && (
            <Button tone="quiet" icon="link" aria-label={`Choose ${name}`} action={pick}>
              Choose…
            </Button>
          )}
        </span>
      ) : (
        <ValueField
          name={name}
          value={value}
          choices={choices}
          isDefault={!set}
          placeholder={mixed ? MIXED : undefined}
          save={assign && !value?.opaque ? (text) => assign(text === "" ? undefined : { text }) : undefined}
        />
      )}
      <span className="tools">
        {assign && set && <Button icon="close" label={`Unset ${name}`} action={() => assign()} />}
      </span>
    </div>
  );
}
