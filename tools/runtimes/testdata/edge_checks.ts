/**
 * Sends overlapping requests to the edge example, and returns what went wrong.
 * `logged` resolves to all that has been logged, once `text` has been.
 */
export async function checkEdgeExample(
  send: (path: string, id: string) => Promise<Response>,
  logged: (text: string) => Promise<string>,
): Promise<string[]> {
  const problems: string[] = [];
  // The long ones have to yield to the event loop, and so take turns.
  await Promise.all([3, 40_000, 10, 30_000, 1, 50_000].map(async (count, i) => {
    const sum = count * (count + 1) * (2 * count + 1) / 6;
    const body =
      await (await send(`/?count=${count}&delay=${30 - 5 * i}`, `r${i}`))
        .text();
    if (body !== `{"sum":${sum}}`) return problems.push(`r${i} got ${body}`);
    const lines = await logged(`"msg":"request","request_id":"r${i}"`);
    if (!lines.includes(`"msg":"summed","request_id":"r${i}","sum":${sum}}`)) {
      problems.push(`r${i} was not logged`);
    }
  }));
  const late = await send("/?delay=60000&timeout=10", "late");
  if (await late.text() !== "too slow") {
    problems.push(`the timeout gave ${late.status}`);
  }
  if (!(await logged('"status":504')).includes('"msg":"loaded"')) {
    problems.push("the module-level line is missing");
  }
  return problems;
}
