// Runs under Node: the other end of lanefix.runtimes.child, which describes the protocol.

import { readSync, writeSync } from "node:fs";

function receive(size) {
  const buffer = Buffer.alloc(size);
  for (let done = 0; done < size; ) {
    const count = readSync(0, buffer, done, size - done);
    if (count === 0) process.exit(0); // the host has gone
    done += count;
  }
  return buffer;
}

function send(failed, reply) {
  const message = Buffer.concat([Buffer.alloc(8), Buffer.from(reply)]);
  message.writeUInt32LE(failed, 0);
  message.writeUInt32LE(message.length - 8, 4);
  for (let done = 0; done < message.length; ) done += writeSync(1, message, done);
}

function nextRequest() {
  const header = receive(8);
  return [receive(header.readUInt32LE(0)).toString(), receive(header.readUInt32LE(4))];
}

// For an `answer` that cannot end without more from the host: replies now, and returns the next request's payload.
// What `answer` returns in the end is then the reply to that one.
export function replyEarly(reply) {
  send(0, reply);
  return nextRequest()[1];
}

// Answers each request with the text or bytes of `answer(name, payload)`, for as long as the host is there.
export async function serve(answer) {
  for (;;) {
    const [name, payload] = nextRequest();
    try {
      send(0, (await answer(name, payload)) ?? "");
    } catch (error) {
      send(1, String(error.message));
    }
  }
}
