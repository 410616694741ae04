import { Fragment, useState, type ReactElement } from "react";
import type { Responses } from "../../src/api.js";
import { go, linkTo, usePlace, useRoute } from "../state/route.js";
import { useQuery } from "../state/use-query.js";
import { Empty, Waiting } from "../parts/states.js";
import { counted, titleOf } from "../parts/words.js";
import { Canvas } from "./canvas.js";
import { Drawing } from "./drawing.js";
import { nameOf } from "./shown-in.js";

/** The diagrams that modelling tools have stored. */
export function DiagramsScreen(): ReactElement {
  const { diagram } = useRoute();
  const list = useQuery("diagrams", usePlace());
  if (!list.data) return <Waiting query={list} />;
  const shown = diagram ?? list.data[0]?.id;
  if (!shown) {
    return (
      <Empty icon="upload" title="No diagrams here">
        <p>Import a Capella, Sirius or Papyrus project to see its diagrams.</p>
      </Empty>
    );
  }
  return (
    <div className="split">
      <DiagramList diagrams={list.data} shown={shown} />
      <DiagramPane key={shown} diagram={shown} />
    </div>
  );
}

function DiagramList({ diagrams, shown }: { diagrams: Responses["diagrams"]; shown: string }): ReactElement {
  const [filter, setFilter] = useState("");
  const matching = diagrams.filter(({ name }) => name.toLowerCase().includes(filter.toLowerCase()));
  return (
    <section className="sidebar diagram-list">
      <div className="toolbar">
        <input
          aria-label="Filter the diagrams"
          placeholder="Filter"
          value={filter}
          onChange={({ target }) => setFilter(target.value)}
        />
      </div>
      <nav aria-label="Stored diagrams">
        {matching.map((each, index) => (
          <Fragment key={each.id}>
            {each.path !== matching[index - 1]?.path && <h3>{each.path}</h3>}
            <a
              ref={each.id === shown ? reveal : null}
              href={linkTo({ diagram: each.id })}
              aria-current={each.id === shown && "page"}
            >
              {nameOf(each)}
            </a>
          </Fragment>
        ))}
      </nav>
    </section>
  );
}

function reveal(link: HTMLElement | null): void {
  link?.scrollIntoView({ block: "nearest" });
}

function DiagramPane({ diagram }: { diagram: string }): ReactElement {
  const { object, against } = useRoute();
  const query = useQuery("drawing", { ...usePlace(), diagram, against });
  const { data } = query;
  const select = (element: string | undefined): void => go({ object: element }, { replace: true });
  return (
    <section className="pane" aria-busy={!query.current}>
      <div className="toolbar">
        <h2>{data && nameOf(data)}</h2>
        {data && query.current && against !== undefined && (
          <span role="status">{counted(data.changes, "difference")}</span>
        )}
        <ComparisonChoice />
      </div>
      {data ? (
        <Canvas
          name={nameOf(data)}
          width={data.width}
          height={data.height}
          subject={diagram}
          note={object && <Selection object={object} />}
        >
          {(size) => <Drawing svg={data.svg} size={size} selected={object} select={select} />}
        </Canvas>
      ) : (
        <Waiting query={query} />
      )}
    </section>
  );
}

function ComparisonChoice(): ReactElement {
  const { against } = useRoute();
  const known = useQuery("branches", {}).data;
  const points = new Set([
    ...(known?.branches ?? []),
    ...(known?.tags ?? []).map(({ name }) => name),
    ...(against === undefined ? [] : [against]),
  ]);
  return (
    <select
      aria-label="Compare with"
      value={against ?? ""}
      onChange={({ target }) => go({ against: target.value || undefined })}
    >
      <option value="">No comparison</option>
      {[...points].map((point) => (
        <option key={point} value={point}>
          Compare with {point}
        </option>
      ))}
    </select>
  );
}

function Selection({ object }: { object: string }): ReactElement {
  const { data, error } = useQuery("sheet", { ...usePlace(), object, offsets: {} });
  if (!data) return <>{error ? "The selected element does not exist here." : "Loading…"}</>;
  return (
    <>
      {data.item.type} <a href={linkTo({ screen: "model" })}>{titleOf(data.item)}</a>
    </>
  );
}
