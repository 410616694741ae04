import { execFileSync } from "node:child_process";
import { readdirSync, statSync, writeFileSync } from "node:fs";

const DESCRIPTORS = "libs/protocol/src/generated/descriptors.ts";

const changedAt = (file) => statSync(file, { throwIfNoEntry: false })?.mtimeMs ?? 0;
const buf = (...args) =>
  execFileSync(process.execPath, ["node_modules/@bufbuild/buf/bin/buf", ...args], {
    stdio: ["ignore", "pipe", "inherit"],
  });

/** Generates the protobuf code, unless it is newer than all that it is made from. */
export function generateProtocol() {
  const protos = readdirSync("proto", { recursive: true }).map((file) => `proto/${file}`);
  const inputs = ["buf.gen.yaml", "node_modules/ts-proto", ...protos];
  if (inputs.every((file) => changedAt(file) < changedAt(DESCRIPTORS))) return;
  buf("generate");
  const set = buf("build", "--path=proto/orrery/v1", "--as-file-descriptor-set", "--exclude-source-info", "-o-");
  writeFileSync(
    DESCRIPTORS,
    `/** The public API as a FileDescriptorSet, for gRPC reflection. */
export const descriptorSetBase64: string = "${set.toString("base64")}";
`,
  );
}
