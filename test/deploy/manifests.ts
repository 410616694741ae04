/** Reads deploy/ as Kustomize, Kubernetes and Compose would, as far as the files there need. */
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { parseEnv } from "node:util";
import type { IDeployment } from "kubernetes-models/apps/v1";
import type { IContainer, IPodSpec } from "kubernetes-models/v1";
import { parse, parseAllDocuments } from "yaml";

export interface Manifest {
  apiVersion: string;
  kind: string;
  metadata: { name: string };
  data?: Record<string, string>;
}

/** What a container is started with. */
export interface Container {
  name: string;
  image: string;
  args: string[];
  env: Record<string, string>;
  /** By the path of each volume, its files. */
  volumes: Record<string, Record<string, string>>;
  probes: { port: number; path: string }[];
}

interface Generator {
  name: string;
  literals?: string[];
  envs?: string[];
  files?: string[];
}

/** The secrets are left in plain text. */
export function kustomize(folder: string): Manifest[] {
  const read = (file: string): string => readFileSync(join(folder, file), "utf8");
  const { resources, configMapGenerator = [], secretGenerator = [] } = parse(read("kustomization.yaml"));
  const generate = (kind: string, { name, literals = [], envs = [], files = [] }: Generator): Manifest => {
    const variables = parseEnv([...literals, ...envs.map(read)].join("\n"));
    const data = {
      ...variables,
      ...Object.fromEntries(files.map((file) => [file.replace(/=.*/, ""), read(file.replace(/.*=/, ""))])),
    };
    return { apiVersion: "v1", kind, metadata: { name }, data: data as Record<string, string> };
  };
  return [
    ...resources.flatMap((resource: string) =>
      resource.endsWith(".yaml")
        ? parseAllDocuments(read(resource)).map((document) => document.toJS())
        : kustomize(join(folder, resource)),
    ),
    ...configMapGenerator.map((generator: Generator) => generate("ConfigMap", generator)),
    ...secretGenerator.map((generator: Generator) => generate("Secret", generator)),
  ];
}

/** One pod of each Deployment, and every pod of each StatefulSet. */
export function podsOf(manifests: Manifest[]): Container[] {
  return manifests.flatMap(({ kind, metadata, ...rest }) => {
    if (kind !== "Deployment" && kind !== "StatefulSet") return [];
    const { spec } = rest as IDeployment;
    const pod = spec?.template.spec as IPodSpec;
    const names = Array.from({ length: spec?.replicas ?? 1 }, (_, index) => `${metadata.name}-${index}`);
    return (kind === "Deployment" ? [metadata.name] : names).map((name) => containerOf(manifests, pod, name));
  });
}

export function composeServices(folder: string): Container[] {
  const variables = parseEnv(readFileSync(join(folder, ".env"), "utf8")) as Record<string, string>;
  const text = readFileSync(join(folder, "compose.yaml"), "utf8").replace(
    /\$\{(\w+):\?\}/g,
    (_, name) => variables[name],
  );
  const services: Record<
    string,
    {
      image?: string;
      command?: string[];
      environment: Container["env"];
      volumes?: string[];
      healthcheck: { test: string[] };
    }
  > = parse(text, { merge: true }).services;
  return Object.entries(services).map(([name, service]) => {
    const volumes = (service.volumes ?? []).map((volume): [string, Record<string, string>] => {
      const [source, target] = volume.split(":");
      if (!source.startsWith(".")) return [target, {}];
      const slash = target.lastIndexOf("/");
      return [target.slice(0, slash), { [target.slice(slash + 1)]: readFileSync(join(folder, source), "utf8") }];
    });
    const [, port, path] = /127\.0\.0\.1:(\d+)(\/\w+)/.exec(service.healthcheck.test.join(" ")) ?? [];
    return {
      name,
      image: service.image ?? "orrery",
      args: service.command ?? [],
      env: service.environment,
      volumes: Object.fromEntries(volumes),
      probes: path ? [{ port: Number(port), path }] : [],
    };
  });
}

function containerOf(manifests: Manifest[], pod: IPodSpec, name: string): Container {
  const [container] = pod.containers as [IContainer];
  const dataOf = (kind: string, source: string | undefined): Record<string, string> =>
    found(manifests.find((each) => each.kind === kind && each.metadata.name === source)?.data, `${kind} ${source}`);

  const env = Object.assign(
    {},
    ...(container.envFrom ?? []).map((from) => dataOf("ConfigMap", from.configMapRef?.name)),
  );
  for (const { name: variable, value, valueFrom } of container.env ?? []) {
    const secret = valueFrom?.secretKeyRef;
    if (secret) env[variable] = found(dataOf("Secret", secret.name)[secret.key], secret.key);
    else if (valueFrom?.fieldRef?.fieldPath === "metadata.name") env[variable] = name;
    else env[variable] = found(value, variable).replace(/\$\((\w+)\)/g, (_, other) => found(env[other], other));
  }

  const volumes = (container.volumeMounts ?? []).map(({ name: mounted, mountPath }) => {
    const { secret, configMap } = pod.volumes?.find((volume) => volume.name === mounted) ?? {};
    const configured = configMap ? dataOf("ConfigMap", configMap.name) : {};
    const data = secret ? dataOf("Secret", secret.secretName) : configured;
    const chosen = secret?.items?.map(({ key, path }) => [path, found(data[key], key)]);
    return [mountPath, chosen ? Object.fromEntries(chosen) : data];
  });
  const probes = [container.readinessProbe, container.livenessProbe].flatMap((probe) => {
    if (!probe?.httpGet) return [];
    const { port, path = "/" } = probe.httpGet;
    return [
      {
        path,
        port: found(
          container.ports?.find((each) => each.name === port),
          `port ${port}`,
        ).containerPort,
      },
    ];
  });
  return {
    name,
    image: String(container.image),
    args: container.args ?? [],
    env,
    volumes: Object.fromEntries(volumes),
    probes,
  };
}

function found<T>(value: T | undefined, what: string): T {
  if (value === undefined) throw new Error(`The manifests lack ${what}.`);
  return value;
}
