/** What the session service and a worker say to each other. */
import type { pb } from "@orrery/protocol";

export interface JobLimits {
  /** The memory of the job's whole process. */
  readonly megabytes: number;
  readonly seconds: number;
  /** The number of objects in the models of one import. */
  readonly objects: number;
  /** The size of the files of one export. */
  readonly exportBytes: number;
}

/** The lists of files that an upload can have. Each has a subfolder of this name. */
export const UPLOAD_PARTS = ["files", "metamodels", "dialects"] as const;
export type UploadPart = (typeof UPLOAD_PARTS)[number];
/** The paths of the uploaded files on the disk. */
export type Uploaded = Record<UploadPart, string[]>;

/** `folder` is the job's scratch folder. */
export type Job = { readonly folder: string } & (
  | { readonly kind: "import"; readonly uploaded: Uploaded; readonly options: pb.ImportOptions }
  | { readonly kind: "export"; readonly request: pb.ExportRequest }
);

export interface Results {
  import: pb.ImportResponse;
  /** The paths are relative to the scratch folder. */
  export: { summary: pb.ExportSummary; files: { path: string; size: number }[] };
}

/** The identity with which a worker connects. */
export interface Caller {
  readonly repository: string;
  readonly incarnation: string;
  readonly user: string;
  readonly token: string | undefined;
}

/** A worker gets one request at a time, all of them for the same caller, and sends one reply to each. */
export interface JobRequest {
  readonly job: Job;
  readonly caller: Caller;
  readonly port: number;
  readonly limits: JobLimits;
}

export type Outcome = { result: Results[Job["kind"]] } | { error: pb.Error };
/** A worker is `reusable` if another export would find it sound, and with enough memory left. */
export type JobReply = Outcome & { reusable: boolean };

/** Returns a text that is equal for callers who have the same rights for certain. */
export function identityOf({ repository, incarnation, user, token }: Caller): string {
  return JSON.stringify([repository, incarnation, user, token]);
}
