/** The examples of docs/other-clients.md, against `orrery up`. */
import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { connectBus } from "@orrery/bus";
import { connect } from "@orrery/client";
import { connect as connectNats } from "nats";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { cliPath, modelsFolder, run, temporaryFolder, unless } from "../harness/index.js";
import { spawnUntilReady } from "../harness/process.js";

const PYTHON = "/usr/bin/python3";
const PLUGIN = "/usr/bin/grpc_python_plugin";
const hasGrpc = existsSync(PLUGIN) && spawnSync(PYTHON, ["-c", "import grpc, google.protobuf"]).status === 0;

const data = mkdtempSync(join(tmpdir(), "orrery-test-"));
let up: ReturnType<typeof spawnUntilReady>;
let url: string;

beforeAll(async () => {
  up = spawnUntilReady(process.execPath, [cliPath, "up", "--data", data, "--port", "0"]);
  url = await up.ready;
});
afterAll(async () => {
  await up.kill("SIGTERM");
  rmSync(data, { recursive: true });
});

describe.skipIf(unless(hasGrpc, "needs Debian's python3-grpcio, python3-protobuf and protobuf-compiler-grpc"))(
  "the Python example",
  () => {
    /** Runs it on a project, and returns what it printed and the folder that it exported to. */
    async function runExample(project: string, ...edit: string[]): Promise<{ stdout: string; out: string }> {
      const out = temporaryFolder();
      const protos = readdirSync("proto/orrery/v1").map((file) => `proto/orrery/v1/${file}`);
      const generate = ["-Iproto", `--plugin=protoc-gen-grpc=${PLUGIN}`, `--python_out=${out}`, `--grpc_out=${out}`];
      const generated = await run("protoc", [...generate, ...protos]);
      expect(generated.status, generated.stderr).toBe(0);
      const args = ["examples/python/client.py", new URL(url).host, project, out, ...edit];
      const { stdout, ...rest } = await run(PYTHON, args, { env: { PYTHONPATH: out } });
      expect(rest).toEqual({ status: 0, stderr: "" });
      return { stdout, out };
    }

    test("imports a model, queries, locks, commits, reads, exports and follows events", async () => {
      // After `npm start`, the repository has the same books in another folder.
      const demo = ["import", "examples/library/city.library", "--metamodel", "examples/library/library.ecore"];
      expect(await run(process.execPath, [cliPath, ...demo, "--to", "/demo", "--url", url])).toMatchObject({
        status: 0,
      });
      const { stdout, out } = await runExample("examples/library", "Book", "title", "Frankenstein", "Prometheus");
      expect(stdout).toBe(
        "imported 6 objects\nread Prometheus\nevent 4 commit\nevent 5 locks_changed\nevent 6 commit\n",
      );
      const original = readFileSync("examples/library/city.library", "utf8");
      expect(readFileSync(join(out, "city.library"), "utf8")).toBe(original.replace('"Frankenstein"', '"Prometheus"'));
    });

    test.skipIf(unless(modelsFolder, "needs ORRERY_TEST_MODELS"))("changes one name in a real UML model", async () => {
      const project = join(modelsFolder as string, "uml-model");
      const { out } = await runExample(project, "http://www.eclipse.org/uml2/5.0.0/UML#Package", "name", "root", "top");
      const original = readFileSync(join(project, "model/Bug497359.uml"), "utf8");
      expect(readFileSync(join(out, "model/Bug497359.uml"), "utf8")).toBe(
        original.replace('name="root"', 'name="top"'),
      );
    });
  },
);

test("EVT-6 a plain NATS consumer gets every event once, through its own restart and the loss of the stream", async () => {
  const subscriberUrl = readFileSync(join(data, "nats-subscriber-url"), "utf8").trim();
  const cursor = join(temporaryFolder(), "cursor.json");
  const positions: number[] = [];
  function startConsumer(): () => Promise<unknown> {
    const child = spawn(process.execPath, ["examples/nats/consumer.mjs", cursor], {
      env: { NATS_URL: subscriberUrl },
      stdio: ["ignore", "pipe", "ignore"],
    });
    createInterface(child.stdout).on("line", (line) => positions.push(Number.parseInt(line)));
    const closed = once(child, "close");
    const kill = (): Promise<unknown> => {
      child.kill("SIGKILL");
      return closed;
    };
    onTestFinished(async () => void (await kill()));
    return kill;
  }
  const session = await connect(url);
  onTestFinished(() => session.close());
  const tx = await session.openTransaction();
  const commit = async (path: string): Promise<number> => {
    await tx.createResource(path);
    return (await tx.commit()).position;
  };
  async function expectAllUpTo(position: number): Promise<void> {
    await expect.poll(() => existsSync(cursor) && JSON.parse(readFileSync(cursor, "utf8")).position).toBe(position);
    await expect.poll(() => positions).toEqual(Array.from({ length: position }, (_, index) => index + 1));
  }

  const kill = startConsumer();
  await expectAllUpTo(await commit("/before"));
  await kill();
  const missed = await commit("/meanwhile");
  startConsumer();
  await expectAllUpTo(missed);

  const password = readFileSync(join(data, "nats-password"), "utf8").trim();
  const natsUrl = `nats://orrery:${password}@${new URL(subscriberUrl).host}`;
  const bus = await connectBus({ url: natsUrl, namespace: "orrery", name: "test" });
  onTestFinished(() => bus.close());
  await bus.deleteEventStream("main");
  await expectAllUpTo(await commit("/after"));
});

test("EVT-10 a subscriber with only the nats package prints a change in words", async () => {
  const subscriberUrl = readFileSync(join(data, "nats-subscriber-url"), "utf8").trim();
  const { host, username, password } = new URL(subscriberUrl);
  const nats = await connectNats({ servers: host, user: username, pass: password });
  onTestFinished(() => nats.close());
  const live = nats.subscribe("orrery.readable.main.commit.*", { max: 1 });
  await nats.flush();

  const session = await connect(url, { user: "ann" });
  onTestFinished(() => session.close());
  await session.readableEvents.setEnabled(true);
  const features = [
    { name: "title", type: "EString" },
    { name: "pages", type: "EInt" },
  ];
  await session.registerPackages([{ nsUri: "urn:books", name: "books", classes: [{ name: "Book", features }] }]);
  const tx = await session.openTransaction();
  const book = tx.create("urn:books#Book", { title: "Dune", pages: 412 });
  (await tx.createResource("/books")).contents.push(book);
  await tx.commit();
  for await (const message of live) expect(message.json()).toMatchObject({ data: { created: 2 } });

  const child = spawn(process.execPath, ["examples/nats/readable.mjs"], {
    env: { NATS_URL: subscriberUrl },
    stdio: ["ignore", "pipe", "inherit"],
  });
  onTestFinished(() => void child.kill());
  const printed = once(createInterface(child.stdout), "line");
  book.pages = 896;
  await tx.commit();
  expect(await printed).toEqual(['ann changed Book "Dune": pages 412 → 896']);
});
