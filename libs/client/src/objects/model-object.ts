/** The types through which programs see objects. */

/**
 * An object of a model. Its features are ordinary properties, and {@link meta} gives access to everything else.
 *
 * Reading a feature fails with `NOT_LOADED` if the object is a proxy, `DELETED` if it was deleted, `PERMISSION_DENIED`
 * if it is hidden from the user, and `CLOSED` if its view is closed. An edit also fails with `READ_ONLY` outside a
 * transaction, `PERMISSION_DENIED` without write access, and `INVALID_ARGUMENT` for an unknown feature or a value that
 * does not fit. An edit that fails changes nothing.
 *
 * @example
 * ```ts
 * book.title = "Solaris";
 * library.books.push(book);
 * ```
 */
export interface ModelObject {
  // eslint-disable-next-line @typescript-eslint/no-explicit-any -- the metamodel is known at run time only
  [feature: string]: any;
}

/**
 * The values of a many-valued feature. It is an array that always shows the feature's current values, and changing it
 * edits the object.
 *
 * An edit fails with `INVALID_ARGUMENT`, and changes nothing, if a value has the wrong type, an index is out of range,
 * the list would have a hole or exceed its upper bound, or a unique list already has the value.
 */
export interface ModelList<T> extends Array<T> {
  /**
   * Moves the entry at the index `from`, so that its index becomes `to`.
   *
   * @throws `INVALID_ARGUMENT` if either index is out of range.
   */
  move(from: number, to: number): void;
  /**
   * Removes the first entry that equals the value, and returns whether there was one.
   *
   * @throws `INVALID_ARGUMENT` if the value does not have the feature's type.
   */
  remove(value: T): boolean;
}

/**
 * The state of an object in its view.
 *
 * - `TRANSIENT`: The object is not attached. It has just been created, or it has been removed.
 * - `NEW`: The object is attached, but not committed yet.
 * - `CLEAN`: The object's values are the committed ones.
 * - `DIRTY`: At least one value differs from the committed one.
 * - `CONFLICT`: The local edits of the object could not be combined with a remote commit.
 * - `PROXY`: The object is referenced, but not loaded.
 * - `INVALID`: The object was deleted by a remote commit, or does not exist at the point that the view shows.
 * - `INVALID_CONFLICT`: The object was deleted by a remote commit while it had local edits.
 */
export type ObjectState =
  "TRANSIENT" | "NEW" | "CLEAN" | "DIRTY" | "CONFLICT" | "PROXY" | "INVALID" | "INVALID_CONFLICT";

/**
 * A user's access to an object or a node. With `NONE` the object is hidden, and reveals only its id and class. `READ`
 * allows reading it, and `WRITE` also allows changing it.
 */
export type Permission = "NONE" | "READ" | "WRITE";
