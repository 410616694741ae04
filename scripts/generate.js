// Makes what the sources need and the repository does not hold: the protobuf code and the NATS server binary.
import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { vendorNatsServer } from "./vendor-nats-server.js";

const buf = (...args) =>
  execFileSync(process.execPath, ["node_modules/@bufbuild/buf/bin/buf", ...args], {
    stdio: ["ignore", "pipe", "inherit"],
  });

buf("generate");
const descriptors = buf("build", "--path=proto/orrery/v1", "--as-file-descriptor-set", "--exclude-source-info", "-o-");
writeFileSync(
  "libs/protocol/src/generated/descriptors.ts",
  `/** The public API as a FileDescriptorSet, for gRPC reflection. */
export const descriptorSetBase64: string = "${descriptors.toString("base64")}";
`,
);
vendorNatsServer();
