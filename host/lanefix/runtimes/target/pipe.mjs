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

// Answers each request with the text or bytes of `answer(name, payload)`, for as long as the host is there.
export async function serve(answer) {
  for (;;) {
    const header = receive(8);
    const name = receive(header.readUInt32LE(0)).toString();
    const payload = receive(header.readUInt32LE(4));
    try {
      send(0, (await answer(name, payload)) ?? "");
    } catch (error) {
      send(1, String(error.message));
    }
  }
}
