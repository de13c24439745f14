import { addNotes, type LogRecord, tellerOf } from "../record.ts";
import { attr, groupOf, isGroup } from "../value/attr.ts";
import { errorText } from "../value/error_text.ts";
import { rewrite, type Rewriting } from "../value/rewrite.ts";

/**
 * Rewrites a record's attrs, and its message with `mask`. A message that an error
 * supplied is first taken anew from that error as it is rewritten.
 */
export function rewriteRecord(
  record: LogRecord,
  how: Rewriting,
  mask: (message: string) => string,
): void {
  const teller = tellerOf(record);
  rewrite(record.attrs, how);
  if (!teller) {
    record.message = mask(record.message);
    return;
  }
  const { path } = teller;
  const placed = path.reduceRight<unknown>(
    (value, key) => groupOf([attr(key, value)]),
    teller.error,
  );
  let error = rewrite([attr("", placed)], how)[0].value;
  while (isGroup(error)) error = error.attrs[0].value;
  const message = record.message = mask(errorText(error));
  addNotes(record, { teller: { error, path, message } });
}
