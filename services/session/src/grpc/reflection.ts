import { BinaryReader } from "@bufbuild/protobuf/wire";
import type { Server } from "@grpc/grpc-js";
import { ReflectionService } from "@grpc/reflection";
import { descriptorSetBase64 } from "@orrery/protocol";
import { service as health } from "grpc-health-check";

/** Adds gRPC reflection. It serves the compiled descriptors, so Orrery's .proto files are not read at run time. */
export function addReflection(server: Server): void {
  // A FileDescriptorSet has only one field, which is the list of its files.
  const reader = new BinaryReader(Buffer.from(descriptorSetBase64, "base64"));
  const fileDescriptorProtos: Buffer[] = [];
  while (reader.pos < reader.len) {
    reader.tag();
    fileDescriptorProtos.push(Buffer.from(reader.bytes()));
  }
  const { Check } = health;
  if (!Check) return;
  // The library reads only the descriptors of each type that it is given, so any type can carry ours.
  const types = { orrery: { ...Check.requestType, fileDescriptorProtos }, health: Check.requestType };
  new ReflectionService(types).addToServer(server);
}
