/**
 * Metrics are declared where they are measured, and do nothing until `enableMetrics` is called. A process without a
 * metrics port therefore never loads prom-client. A label must have few values: never a user, a path or an id.
 */
import type * as prometheus from "prom-client";

type Labels<Name extends string> = Record<Name, string>;
type Library = typeof prometheus;

export interface Counter<Label extends string> {
  add(labels: Labels<Label>, amount?: number): void;
}

export interface Histogram<Label extends string> {
  observe(labels: Labels<Label>, seconds: number): void;
}

export interface Gauge {
  /**
   * Adds a source, and returns a function that removes it. The gauge is the sum of its sources, which are read at each
   * scrape.
   */
  track(source: () => number): () => void;
}

const PREFIX = "orrery_";
const SECONDS = [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, 60];

const declared: ((library: Library) => void)[] = [];
let enabled: Library | undefined;

/** Call this once in a process. The result renders every metric in Prometheus's text format. */
export async function enableMetrics(): Promise<{ contentType: string; render(): Promise<string> }> {
  const library = await import("prom-client");
  enabled = library;
  library.collectDefaultMetrics();
  for (const create of declared.splice(0)) create(library);
  return { contentType: library.register.contentType, render: () => library.register.metrics() };
}

export function counter<Label extends string = never>(
  name: string,
  help: string,
  ...labelNames: Label[]
): Counter<Label> {
  let metric: prometheus.Counter<Label> | undefined;
  whenEnabled((library) => {
    metric = new library.Counter({ name: PREFIX + name, help, labelNames });
  });
  return { add: (labels, amount = 1) => metric?.inc(labels, amount) };
}

export function histogram<Label extends string = never>(
  name: string,
  help: string,
  ...labelNames: Label[]
): Histogram<Label> {
  let metric: prometheus.Histogram<Label> | undefined;
  whenEnabled((library) => {
    metric = new library.Histogram({ name: PREFIX + name, help, labelNames, buckets: SECONDS });
  });
  return { observe: (labels, seconds) => metric?.observe(labels, seconds) };
}

export function gauge(name: string, help: string): Gauge {
  const sources = new Set<() => number>();
  whenEnabled((library) => {
    const metric: prometheus.Gauge = new library.Gauge({
      name: PREFIX + name,
      help,
      collect: () => metric.set([...sources].reduce((sum, source) => sum + source(), 0)),
    });
  });
  return {
    track(source) {
      sources.add(source);
      return () => void sources.delete(source);
    },
  };
}

function whenEnabled(create: (library: Library) => void): void {
  if (enabled) create(enabled);
  else declared.push(create);
}
