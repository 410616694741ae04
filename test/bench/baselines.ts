/** What PostgreSQL alone does on this machine, in rows a second. */
import { spawnSync } from "node:child_process";
import { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import postgres from "postgres";
import { secondsSince } from "./workload.js";

export type BaselineName = "insert1" | "insert16" | "copy";

const ROW = "x".repeat(200);
const COPIED_ROWS = 100_000;

export async function measureBaseline(name: BaselineName, url: string): Promise<number> {
  const sql = postgres(url, { max: 1 });
  try {
    const [settings] = await sql`select current_setting('fsync') a, current_setting('synchronous_commit') b`;
    if (settings?.a !== "on" || settings.b !== "on") throw new Error("Turn fsync and synchronous_commit on.");
    await sql`create table baseline (id bigserial primary key, data text not null)`;
    const rate = name === "copy" ? await copy(sql) : insert(url, name === "insert1" ? 1 : 16);
    await sql`drop table baseline`;
    return rate;
  } finally {
    await sql.end();
  }
}

function insert(url: string, clients: number): number {
  const threads = Math.min(clients, 2);
  const options = ["--no-vacuum", "--protocol=prepared", `--client=${clients}`, `--jobs=${threads}`, "--time=1"];
  const { stdout, stderr, error } = spawnSync("pgbench", [...options, "--file=-", url], {
    input: `insert into baseline (data) values ('${ROW}');`,
    encoding: "utf8",
  });
  if (error) throw new Error("The baselines need pgbench. Install PostgreSQL's programs.", { cause: error });
  const rate = /^tps = ([\d.]+)/m.exec(stdout)?.[1];
  if (rate === undefined) throw new Error(`pgbench failed:\n${stderr}`);
  return Number(rate);
}

async function copy(sql: postgres.Sql): Promise<number> {
  const chunks = Array.from({ length: COPIED_ROWS / 1000 }, (_, chunk) =>
    Buffer.from(Array.from({ length: 1000 }, (_, row) => `${chunk * 1000 + row}\t${ROW}\n`).join("")),
  );
  const start = performance.now();
  await pipeline(Readable.from(chunks), await sql`copy baseline from stdin`.writable());
  return COPIED_ROWS / secondsSince(start);
}
