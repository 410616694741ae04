import type { ReactElement } from "react";
import { linkTo, usePlace } from "../state/route.js";
import { useQuery } from "../state/use-query.js";

export function nameOf({ name }: { name: string }): string {
  return name || "Unnamed diagram";
}

/** Links to the stored diagrams that show an object. */
export function ShownIn({ object }: { object: string }): ReactElement | null {
  const { data = [] } = useQuery("diagrams", { ...usePlace(), showing: object });
  if (data.length === 0) return null;
  return (
    <nav className="facts shown-in" aria-label="Shown in">
      Shown in
      {data.map((diagram) => (
        <a key={diagram.id} href={linkTo({ screen: "diagrams", diagram: diagram.id })}>
          {nameOf(diagram)}
        </a>
      ))}
    </nav>
  );
}
