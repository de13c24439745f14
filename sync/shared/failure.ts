import { type Carrier, encode } from "../../chan/shared/encode.ts";
import { messageOf } from "../../internal/error_shape.ts";
import { Message } from "../../internal/shared/message.ts";

const lossy: Carrier = {
  attach: () => -1,
  substitute: (value) =>
    typeof value === "function" ? `[function ${value.name}]` : messageOf(value),
};

/** Encodes anything thrown. What cannot be sent is replaced by a description. */
export function encodeFailure(thrown: unknown, maxWords: number): Message {
  const message = new Message();
  try {
    encode(thrown, message, maxWords, lossy);
  } catch {
    // A getter threw, or it is too large.
    message.length = 0;
    encode(new Error(messageOf(thrown).slice(0, 10_000)), message, maxWords);
  }
  return message.copy();
}
