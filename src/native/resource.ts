import { addon } from "./addon.js";
import type { Handle } from "./types.js";

/** An object in native memory. The garbage collector frees it eventually; `release` does so at once. */
export abstract class Resource {
  readonly handle: Handle;

  protected constructor(handle: Handle) {
    this.handle = handle;
  }

  release(): void {
    addon().release(this.handle);
  }
}

/** Makes a resource last until the end of the enclosing `withResources`. */
export type Own = <Owned extends Resource>(resource: Owned) => Owned;

/** Runs `work`, then releases all that it owned. A synchronous loop gives the garbage collector no such chance. */
export function withResources<Result>(work: (own: Own) => Result): Result {
  const owned: Resource[] = [];
  try {
    return work((resource) => {
      owned.push(resource);
      return resource;
    });
  } finally {
    for (const resource of owned) resource.release();
  }
}
