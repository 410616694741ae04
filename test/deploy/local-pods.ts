import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { findNatsServer } from "../../libs/cli/src/embedded/nats.js";
import { freePort, temporaryFolder } from "../harness/index.js";
import type { Container } from "./manifests.js";

const PORTS = /\b(4222|6222|8222|7436|7437|9464)\b/g;
/** A host of the cluster's network, with its port. */
const PEER = /\b(nats(?:-\d)?|orrery|session)(?:\.nats-nodes)?:(\d{4})\b/g;

/**
 * Runs containers as local processes, with their commands, variables and files as given. Only what one machine cannot
 * have is changed: each container's ports and volumes are its own, and the network's names lead to loopback.
 */
export class LocalPods {
  private readonly ports = new Map<string, number>();

  /** `services` gives the container that a name of the network leads to, where that has another name. */
  private constructor(private readonly services: Record<string, string>) {}

  static async create(containers: Container[], services: Record<string, string> = {}): Promise<LocalPods> {
    const pods = new LocalPods(services);
    for (const { name } of containers) {
      for (const port of PORTS.source.match(/\d+/g) ?? []) pods.ports.set(`${name}:${port}`, await freePort());
    }
    return pods;
  }

  portOf(host: string, port: number | string): number {
    return Number(this.ports.get(`${this.services[host] ?? host}:${port}`));
  }

  /** Gives what tells whether the container passes its probes, and throws if it has ended. */
  start({ name, image, args, env, volumes, probes }: Container): () => Promise<boolean> {
    const root = temporaryFolder();
    const localize = (text: string): string => {
      const [volume] = Object.keys(volumes).flatMap((path) => (text.match(`(^|")${path}\\b`) ? [path] : []));
      return (volume ? text.replace(volume, root + volume) : text)
        .replace(PEER, (_, host, port) => `localhost:${this.portOf(host, port)}`)
        .replace(PORTS, (port) => String(this.portOf(name, port)));
    };
    for (const [path, files] of Object.entries(volumes)) {
      mkdirSync(root + path, { recursive: true });
      for (const [file, text] of Object.entries(files)) {
        writeFileSync(join(root, path, file), /\.(crt|key)$/.test(file) ? text : localize(text));
      }
    }

    const [program, ...leading] = image === "orrery" ? entryPoint() : [findNatsServer()];
    const child = spawn(program, [...leading, ...args.map(localize)], {
      env: Object.fromEntries(Object.entries(env).map(([variable, value]) => [variable, localize(value)])),
      stdio: ["ignore", "ignore", "pipe"],
    });
    let log = "";
    child.stderr.on("data", (chunk) => {
      log += chunk;
    });
    const closed = once(child, "close");
    onTestFinished(async () => {
      child.kill("SIGKILL");
      await closed;
    });

    return async () => {
      if (child.exitCode !== null) throw new Error(`${name} has ended:\n${log}`);
      const answers = probes.map(({ port, path }) => fetch(`http://127.0.0.1:${this.portOf(name, port)}${path}`));
      return (await Promise.all(answers)).every(({ ok }) => ok);
    };
  }
}

function entryPoint(): string[] {
  const [program, ...args] = JSON.parse(
    /^ENTRYPOINT (.*)$/m.exec(readFileSync("deploy/Dockerfile", "utf8"))?.[1] ?? "",
  );
  return [program === "node" ? process.execPath : program, ...args];
}
