/** Everything that the `orrery` package exports. Whatever these libraries add is kept for good. */
export * from "@orrery/client";
export * from "@orrery/files";
export * from "@orrery/working-copy";
