import { expect, test } from 'vitest';
import { RecordCutter } from './record-cutter.ts';

const record = (size) => Buffer.from([23, 3, 3, size >> 8, size & 255, ...Buffer.alloc(size, 255)]);
const oldHello = Buffer.of(0x80, 3, 1, 3, 3);
const stream = Buffer.concat([oldHello, ...[0, 1, 300, 17, 0, 256].map(record)]);

test('cuts between records', () => {
  const pieces = new RecordCutter().cut(stream, 3);
  expect(pieces.map(({ bytes, records }) => [bytes.length, records])).toEqual([
    [16, 3],
    [332, 3],
    [261, 1],
  ]);
});

test('loses no byte and no count, wherever the reads end', () => {
  for (let size = 1; size < stream.length; size++) {
    const [cutter, pieces] = [new RecordCutter(), []];
    for (let at = 0; at < stream.length; at += size)
      pieces.push(...cutter.cut(stream.subarray(at, at + size), 2));
    expect(Buffer.concat(pieces.map(({ bytes }) => bytes)).equals(stream)).toBe(true);
    expect(pieces.reduce((sum, { records }) => sum + records, 0)).toBe(7);
  }
});
