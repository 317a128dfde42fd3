// A container's output, as the Docker Engine frames it.
import assert from 'node:assert/strict';
import { copyOutput } from '../../src/containers/demultiplex.ts';
import { reads } from '../support/oracles.js';

export const seeds = () => ['\x01\0\0\0\0\0\0\x02ab\x02\0\0\0\0\0\0\x01c\x01\0\0\0\0\0\0\0'];
export const maxLength = 512;

function payloadsIn(bytes) {
  const streams = [[], []];
  for (let at = 0; at + 8 <= bytes.length; at += 8 + bytes.readUInt32BE(at + 4))
    streams[bytes[at] === 1 ? 0 : 1].push(
      bytes.subarray(at + 8, at + 8 + bytes.readUInt32BE(at + 4)),
    );
  return streams;
}

const joined = (streams) => streams.map((chunks) => Buffer.concat(chunks));

export async function fuzz(input) {
  const streams = [[], []];
  const [stdout, stderr] = streams.map((chunks) => ({ write: (chunk) => chunks.push(chunk) }));
  await copyOutput(reads(input, input.length), stdout, stderr);
  assert.deepEqual(joined(streams), joined(payloadsIn(input)));
}
