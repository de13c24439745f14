/** A member of at most one {@linkcode List}. */
export interface Link {
  prev: Link | undefined;
  next: Link | undefined;
  list: List<Link> | undefined;
}

/** A queue whose members carry their own links, so any can leave in O(1). */
export class List<T extends Link> {
  head: T | undefined = undefined;
  tail: T | undefined = undefined;

  push(link: T): void {
    link.list = this;
    link.prev = this.tail;
    if (this.tail) this.tail.next = link;
    else this.head = link;
    this.tail = link;
  }

  unshift(link: T): void {
    link.list = this;
    link.next = this.head;
    if (this.head) this.head.prev = link;
    else this.tail = link;
    this.head = link;
  }

  /** Removes `link`; false if it was not in this list. */
  remove(link: T): boolean {
    if (link.list !== this) return false;
    const { prev, next } = link;
    if (prev) prev.next = next;
    else this.head = next as T | undefined;
    if (next) next.prev = prev;
    else this.tail = prev as T | undefined;
    link.prev = link.next = link.list = undefined;
    return true;
  }
}
