import type { ReactElement } from "react";
import { go, linkTo, usePlace, useRoute } from "../state/route.js";
import { useQuery } from "../state/use-query.js";
import { Empty, Waiting } from "../parts/states.js";
import { Diagram } from "./diagram.js";

export function ClassesScreen(): ReactElement {
  const { package: wanted, around } = useRoute();
  const place = usePlace();
  const packages = useQuery("packages", place);
  const shown = packages.data?.find(({ uri }) => uri === wanted) ?? packages.data?.[0];
  const query = useQuery("classDiagram", shown ? { ...place, package: shown.uri, around } : null);
  if (!packages.data) return <Waiting query={packages} />;
  if (!shown) {
    return (
      <Empty icon="upload" title="No packages yet">
        <p>Drop an .ecore file on this page to register its classes.</p>
      </Empty>
    );
  }
  const linkOf = (id: string): string => {
    const hash = id.lastIndexOf("#");
    return linkTo({ package: id.slice(0, hash), around: id.slice(hash + 1) });
  };
  return (
    <section className="pane">
      <div className="toolbar">
        <select
          aria-label="Package"
          value={shown.uri}
          onChange={({ target }) => go({ package: target.value, around: undefined })}
        >
          {packages.data.map(({ uri, name }) => (
            <option key={uri} value={uri}>
              {name || uri}
            </option>
          ))}
        </select>
        <select
          aria-label="Classes"
          value={around ?? ""}
          onChange={({ target }) => go({ around: target.value || undefined })}
        >
          <option value="">All classes</option>
          {shown.classes.map((name) => (
            <option key={name} value={name}>
              Around {name}
            </option>
          ))}
        </select>
        <code className="aside">{shown.uri}</code>
      </div>
      {query.data ? (
        <Diagram graph={query.data} name={`The classes of ${shown.name}`} direction="TB" linkOf={linkOf} />
      ) : (
        <Waiting query={query} />
      )}
    </section>
  );
}
