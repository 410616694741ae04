import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";

const GENERATED = "libs/protocol/src/generated";
const DESCRIPTORS = `${GENERATED}/descriptors.ts`;

const changedAt = (file) => statSync(file, { throwIfNoEntry: false })?.mtimeMs ?? 0;
const buf = (...args) =>
  execFileSync(process.execPath, ["node_modules/@bufbuild/buf/bin/buf", ...args], {
    stdio: ["ignore", "pipe", "inherit"],
  });

/** Generates the protobuf code, unless it is newer than all that it is made from. */
export function generateProtocol() {
  const protos = readdirSync("proto", { recursive: true }).map((file) => `proto/${file}`);
  const inputs = ["buf.gen.yaml", "scripts/generate.js", "node_modules/ts-proto", ...protos];
  if (inputs.every((file) => changedAt(file) < changedAt(DESCRIPTORS))) return;
  buf("generate");
  useOwnWire();
  const set = buf("build", "--path=proto/orrery/v1", "--as-file-descriptor-set", "--exclude-source-info", "-o-");
  writeFileSync(
    DESCRIPTORS,
    `/** The public API as a FileDescriptorSet, for gRPC reflection. */
export const descriptorSetBase64: string = "${set.toString("base64")}";
`,
  );
}

/** Makes the generated code use libs/protocol/src/wire.ts, for which ts-proto has no option. */
function useOwnWire() {
  for (const file of readdirSync(GENERATED, { recursive: true }).filter((name) => name.endsWith(".ts"))) {
    const up = "../".repeat(file.split(/[/\\]/).length);
    const code = readFileSync(`${GENERATED}/${file}`, "utf8")
      .replace('"@bufbuild/protobuf/wire"', `"${up}wire.js"`)
      .replaceAll("longToNumber(reader.uint64())", "reader.safeUint64()");
    writeFileSync(`${GENERATED}/${file}`, code);
  }
}
