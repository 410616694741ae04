import type { ReactElement } from "react";
import type { RealmItem } from "../../src/api.js";
import { Icon } from "../parts/icon.js";
import { Avatar } from "../parts/labels.js";

export function RealmGlyph({ item: { kind, name } }: { item: RealmItem }): ReactElement {
  if (kind === "User") return <Avatar user={name} />;
  return (
    <span className="glyph">
      <Icon name={kind === "Group" ? "people" : "key"} />
    </span>
  );
}

export function RealmLabel({ item }: { item: RealmItem }): ReactElement {
  return (
    <span className="label">
      <RealmGlyph item={item} />
      <span className="words">
        <bdi className="name">{item.name}</bdi>{" "}
        {item.kind === "User" && item.fullName && <bdi className="detail">{item.fullName}</bdi>}
      </span>
    </span>
  );
}
