// A flow's events. EventSource would tell neither a refusal's status nor that the pings have stopped.

import { Refusal, request, unanswered } from "../api.js";
import { reportConnection } from "../live.js";
import { pause, untilVisible } from "../pacing.js";

const SILENCE_MILLIS = 40_000;
const RECONNECT_MILLIS = 1000;
const ENDED_MILLIS = 5000;

/** Hands `take` each batch, in order and until it succeeds. A flow that has ended is looked at for a retry. */
export async function follow(flowId, cursor, hasEnded, take) {
  for (;;) {
    await untilVisible();
    const hangUp = new AbortController();
    // Browsers allow a host only six connections, so a tab that is out of sight gives its own up.
    document.addEventListener("visibilitychange", () => hangUp.abort(), { signal: hangUp.signal });
    let trouble = null;
    try {
      for await (const events of batches(`/api/v1/flows/${flowId}/events?logs=false&after=${cursor}`, hangUp)) {
        reportConnection("stream", null);
        if (events.length) await take(events);
        for (const { id, name } of events) {
          cursor = id;
          if (name.startsWith("flow_")) hasEnded = name === "flow_complete";
        }
      }
      if (!hasEnded) trouble = new Error("The stream closed before the flow ended.");
    } catch (error) {
      // A fault in the page itself must not pass for a lost connection.
      if (!(error instanceof Refusal)) reportError(error);
      trouble = error;
    }
    hangUp.abort();
    if (document.hidden) continue;
    reportConnection("stream", trouble);
    const acted = Promise.withResolvers();
    document.addEventListener("acted", acted.resolve);
    await Promise.race([acted.promise, pause(trouble ? RECONNECT_MILLIS : ENDED_MILLIS)]);
    document.removeEventListener("acted", acted.resolve);
  }
}

async function* batches(address, hangUp) {
  const unlessSilent = (promise) => {
    const timer = setTimeout(() => hangUp.abort(), SILENCE_MILLIS);
    return promise.finally(() => clearTimeout(timer));
  };
  const response = await unlessSilent(request(address, { signal: hangUp.signal }));
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let unfinished = "";
  for (let read; !(read = await unlessSilent(reader.read().catch(unanswered))).done; ) {
    const frames = (unfinished + read.value).split("\n\n");
    unfinished = frames.pop();
    yield frames.flatMap(eventsIn);
  }
}

/** A frame without data is no event: a ping, or the opening one, which repeats the cursor that was sent. */
function eventsIn(frame) {
  const field = (name) => frame.split("\n").find((line) => line.startsWith(`${name}: `))?.slice(name.length + 2);
  const data = field("data");
  return data ? [{ id: field("id"), name: field("event"), data: JSON.parse(data) }] : [];
}
