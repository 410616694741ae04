/** The conventions that the server and its clients share to carry the services over gRPC. */
import { encode, type Encoder } from "./encode.js";

export const metadataKeys = {
  repository: "orrery-repository",
  user: "orrery-user",
  incarnation: "orrery-incarnation",
  changeCount: "orrery-change-count",
  authorization: "authorization",
  error: "orrery-error-bin",
} as const;

/** A method definition in the form that @grpc/grpc-js expects. */
export interface GrpcMethod<Request, Response> {
  name: string;
  path: string;
  requestStream: boolean;
  responseStream: boolean;
  requestSerialize: (request: Request) => Buffer;
  requestDeserialize: (bytes: Uint8Array) => Request;
  responseSerialize: (response: Response) => Buffer;
  responseDeserialize: (bytes: Uint8Array) => Response;
}

interface Codec extends Encoder<unknown> {
  decode(bytes: Uint8Array): unknown;
}

interface GeneratedMethod {
  name: string;
  requestType: Codec;
  requestStream: boolean;
  responseType: Codec;
  responseStream: boolean;
}

type Bound<Methods extends Record<string, GeneratedMethod>> = {
  [Key in keyof Methods]: GrpcMethod<
    ReturnType<Methods[Key]["requestType"]["decode"]>,
    ReturnType<Methods[Key]["responseType"]["decode"]>
  >;
};

export function bind<Methods extends Record<string, GeneratedMethod>>(service: {
  fullName: string;
  methods: Methods;
}): Bound<Methods> {
  const entries = Object.entries(service.methods).map(([key, method]): [string, GrpcMethod<unknown, unknown>] => [
    key,
    {
      name: method.name,
      path: `/${service.fullName}/${method.name}`,
      requestStream: method.requestStream,
      responseStream: method.responseStream,
      requestSerialize: (request) => serialize(method.requestType, request),
      requestDeserialize: (bytes) => deserialize(method.requestType, bytes),
      responseSerialize: (response) => serialize(method.responseType, response),
      responseDeserialize: (bytes) => deserialize(method.responseType, bytes),
    },
  ]);
  return Object.fromEntries(entries) as Bound<Methods>;
}

function serialize(codec: Codec, message: unknown): Buffer {
  const bytes = encode(codec, message);
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** Decodes from a plain Uint8Array view, so that nested byte fields are not Buffers, which are slower to slice. */
function deserialize(codec: Codec, bytes: Uint8Array): unknown {
  return codec.decode(new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.length));
}
