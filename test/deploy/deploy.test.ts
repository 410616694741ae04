import { execFileSync } from "node:child_process";
import { cpSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { connect } from "@orrery/client";
import type { IDeployment } from "kubernetes-models/apps/v1";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { SERVICE_NAMES } from "../../libs/cli/src/hosting/services.js";
import { ITEMS } from "../behaviour/items.js";
import { cliPath, provideServers, startOrrery } from "../harness/index.js";
import { LocalPods } from "./local-pods.js";
import { composeServices, kustomize, podsOf, type Container } from "./manifests.js";

const deploy = mkdtempSync(join(tmpdir(), "orrery-deploy-"));
const standalone = join(deploy, "kubernetes/standalone");
const password = "a-long-password";
const PATIENCE = { timeout: 60_000, interval: 200 };

beforeAll(() => {
  cpSync("deploy", deploy, { recursive: true, filter: (file) => !file.endsWith(".env") });
  for (const folder of [deploy, standalone]) execFileSync("deploy/make-secrets.sh", [folder], { stdio: "pipe" });
});
afterAll(() => rmSync(deploy, { recursive: true }));

/** PostgreSQL's image has scripts of its own, so a database on the tests' server stands in for it. */
async function start(containers: Container[], services: Record<string, string>): Promise<LocalPods> {
  const pods = await LocalPods.create(containers, services);
  const { postgresUrl } = await provideServers();
  const ours = containers.filter(({ image }) => image === "orrery");
  expect(ours.map(({ args }) => args[1]).sort()).toEqual([...SERVICE_NAMES].sort());
  for (const values of ours.flatMap(({ env, volumes }) => [env, ...Object.values(volumes)])) {
    if (values.ORRERY_POSTGRES_URL) values.ORRERY_POSTGRES_URL = postgresUrl;
  }
  for (const group of [containers.filter(({ image }) => image.startsWith("nats:")), ours]) {
    for (const passes of group.map((container) => pods.start(container)))
      await expect.poll(passes, PATIENCE).toBe(true);
  }
  return pods;
}

/** The steps of docs/deployment.md. */
function useWithCommand(scheme: string, port: number, folder: string): void {
  const token = /^ORRERY_OPERATOR_TOKEN=(.*)$/m.exec(readFileSync(join(folder, ".env"), "utf8"))?.[1];
  const orrery = (user: string, ...args: string[]): string =>
    execFileSync(process.execPath, [cliPath, ...args], {
      env: {
        ORRERY_URL: `${scheme}://${user}localhost:${port}/main`,
        ORRERY_OPERATOR_TOKEN: token,
        ORRERY_CA_FILE: join(folder, "tls.crt"),
      },
      input: password,
      encoding: "utf8",
      stdio: "pipe",
    });
  orrery("", "repo", "create", "main");
  expect(() => orrery("", "ls")).toThrow(/secure/);
  orrery("", "repo", "secure", "main", "--password-stdin");
  orrery(`Administrator:${password}@`, "grant", "Administrator", "write", "/");
  const files = ["examples/library/city.library", "--metamodel", "examples/library/library.ecore"];
  expect(JSON.parse(orrery(`Administrator:${password}@`, "import", ...files, "--json")).position).toBeGreaterThan(1);
}

/** It can log in only if it reaches the session service, and serve a file only if that service's worker runs. */
async function useExplorer(port: number): Promise<void> {
  const origin = `http://127.0.0.1:${port}`;
  const response = await fetch(`${origin}/api/login`, {
    method: "POST",
    headers: { origin, "content-type": "application/json" },
    body: JSON.stringify({ user: "Administrator", password }),
  });
  expect(response.status, await response.text()).toBe(200);
  const token = /token=([^;]+)/.exec(response.headers.get("set-cookie") ?? "")?.[1] ?? "";
  const headers = { authorization: `Bearer ${decodeURIComponent(token)}` };
  const file = await fetch(`${origin}/files/main/MAIN/city.library`, { headers });
  expect(await file.text()).toBe(readFileSync("examples/library/city.library", "utf8"));
}

test("the manifests fit the Kubernetes schemas", async () => {
  const manifests = kustomize(standalone);
  expect(manifests.map(({ kind }) => kind)).toEqual(
    expect.arrayContaining(["Deployment", "PodDisruptionBudget", "HorizontalPodAutoscaler", "NetworkPolicy"]),
  );
  for (const manifest of manifests.filter(({ kind }) => kind !== "Secret")) {
    const models = await import(/* @vite-ignore */ `kubernetes-models/${manifest.apiVersion}/${manifest.kind}`);
    expect(() => new models[manifest.kind](manifest).validate(), manifest.metadata.name).not.toThrow();
  }
});

test.each([
  // How many times a commit's size each needs, by docs/deployment.md.
  ["revision-store", 16],
  ["session", 5],
])("the memory limits of the %s have room for the largest commit that the manifests allow", (service, factor) => {
  const manifests = kustomize(standalone);
  const containerOf = (name: string): Container => podsOf(manifests).find(({ args }) => args[1] === name)!;
  const commitMib = Number(containerOf("session").env.ORRERY_MAX_COMMIT_MIB);
  const { name, env } = containerOf(service);
  const heapMib = Number(/--max-old-space-size=(\d+)/.exec(env.NODE_OPTIONS)?.[1]);
  const { spec } = manifests.find(
    ({ kind, metadata }) => kind === "Deployment" && metadata.name === name,
  ) as IDeployment;
  const limit = String(spec?.template.spec?.containers[0].resources?.limits?.memory);
  expect(heapMib).toBeGreaterThanOrEqual(factor * commitMib);
  // The commit's encoded copies lie outside the heap.
  expect(Number(/^(\d+)Gi$/.exec(limit)?.[1]) * 1024).toBeGreaterThanOrEqual(heapMib + 4 * commitMib);
});

test("a commit past ORRERY_MAX_COMMIT_MIB is refused with that limit, and a smaller one is stored", async () => {
  const orrery = await startOrrery({ maxCommitMib: 64 });
  onTestFinished(() => orrery.stop());
  await using session = await connect(orrery.url);
  await session.registerPackages([ITEMS]);
  const tx = await session.openTransaction();
  const { contents } = await tx.createResource("/large");
  for (let count = 0; count < 65; count++) contents.push(tx.create("Item", { note: "n".repeat(1024 * 1024) }));
  await expect(tx.commit()).rejects.toMatchObject({
    code: "LIMIT_EXCEEDED",
    message: expect.stringContaining("64 MiB"),
  });
  contents.splice(2);
  await expect(tx.commit()).resolves.toMatchObject({ position: 3 });
});

test("the containers of the Kubernetes overlay pass their probes and commit", async () => {
  const pods = await start(podsOf(kustomize(standalone)), { nats: "nats-0", orrery: "orrery-session" });
  useWithCommand("orrerys", pods.portOf("orrery", 7436), standalone);
  await useExplorer(pods.portOf("orrery-explorer", 7437));
});

test("the containers of the compose file pass their health checks and commit", async () => {
  const pods = await start(composeServices(deploy), {});
  useWithCommand("orrery", pods.portOf("session", 7436), deploy);
  await useExplorer(pods.portOf("explorer", 7437));
});
