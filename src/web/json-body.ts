import { decodeText } from '../config/text-file.ts';
import { InvalidInput } from '../gateway/accounts/invalid-input.ts';

const MAX_BODY_BYTES = 256 * 1024;

export class BodyTooLarge extends InvalidInput {
  constructor(maxBytes: number) {
    super(['body'], `is too large (over ${maxBytes} bytes)`);
  }
}

export async function readBody(request: Request, maxBytes: number): Promise<Uint8Array> {
  if (Number(request.headers.get('Content-Length')) > maxBytes) throw new BodyTooLarge(maxBytes);
  const chunks: Uint8Array[] = [];
  let size = 0;
  try {
    // Past the limit it is read and dropped: a client that is still sending would miss the answer.
    for await (const chunk of request.body ?? []) {
      size += chunk.length;
      if (size <= maxBytes) chunks.push(chunk);
    }
  } catch {
    throw new InvalidInput(['body'], 'was cut off');
  }
  if (size > maxBytes) throw new BodyTooLarge(maxBytes);
  return Buffer.concat(chunks);
}

/** Whatever the Content-Type says, since `curl -d` sends a form's. */
export async function readJsonObject(
  request: Request,
  isOptional = false,
): Promise<Record<string, unknown>> {
  const bytes = await readBody(request, MAX_BODY_BYTES);
  if (isOptional && bytes.length === 0) return {};
  let body: unknown;
  try {
    body = JSON.parse(decodeText(bytes, 'body'));
  } catch (error) {
    // The parser's own message quotes the text, which may hold a password.
    throw new InvalidInput(
      ['body'],
      error instanceof SyntaxError ? 'is not valid JSON' : 'is not valid UTF-8',
    );
  }
  if (typeof body !== 'object' || body === null || Array.isArray(body)) {
    throw new InvalidInput(['body'], 'must be a JSON object');
  }
  return body as Record<string, unknown>;
}
