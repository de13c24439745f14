/** Widens what can be encoded, for a message that need not cross in shared memory. */
export interface Carrier {
  /** Takes `value` along beside the words and returns its index, or -1 to decline. */
  attach(value: unknown): number;
  /** The same for a buffer that is to arrive as it is, and not as a copy of what is viewed. */
  keep?(buffer: ArrayBufferLike): number;
  /** Takes along a large copy that nothing else refers to, and returns its index. */
  adopt?(copy: ArrayBuffer): number;
  /**
   * Gives something to send in place of a value that cannot be; or the value
   * itself, to send its fields; or throws.
   */
  substitute(value: unknown, refuse: () => TypeError): unknown;
}
