/** Everything that the `orrery` package exports. Whatever these two add is kept for good. */
export * from "@orrery/client";
export * from "@orrery/files";
