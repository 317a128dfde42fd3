// A public key as it arrives through a clipboard: wrapped, indented, or in PuTTY's format.
import { KeyError } from '../errors.ts';
import { readShownKey } from './certificate.ts';
import { notAKey, plainKeyOf } from './key-line.ts';
import type { PublicKey } from './public-key.ts';

/** Room for the largest RSA key, wrapped at 20 columns. */
const MAX_PIECES = 200;
/** Every key starts with the length of its type's name, which is four bytes. */
const BLOB_START = /(?<![\w+/])AAAA[B-I][\w+/]/;
const INVISIBLE = /[\u00ad\u200b-\u200d\u2060\ufeff]/g;

/** The last two are how the bodies of OpenSSH's format and of PKCS#8 for Ed25519 begin. */
const PRIVATE =
  /PRIVATEKEY-|BEGIN\w{0,20}PRIVATEKEY|PuTTY-User-Key-File|Private-Lines|b3BlbnNzaC1rZXktdjE|MC4CAQAwBQYDK2Vw/;

export function assertNotPrivate(text: string): void {
  if (PRIVATE.test(text.replace(INVISIBLE, '').replace(/\s/g, '')))
    throw new KeyError(
      'this is a private key, which must never leave your computer. It was not saved. Make a new pair to be safe, and paste its public half (the .pub file)',
    );
}

/** Throws a `KeyError` that quotes nothing of the text. */
export function parsePastedKey(pasted: string): { key: PublicKey; comment: string } {
  assertNotPrivate(pasted);
  const text = pasted.replace(INVISIBLE, '').replace(/\r\n?/g, '\n');
  const start = text.search(BLOB_START);
  if (start < 0) throw notAKey();
  const head = text.slice(0, start).trim();
  // RFC 4716 §3.2
  const isFramed = /BEGIN\s+SSH2\s+PUBLIC\s+KEY/.test(head);
  if (!isFramed && !/^(["'`]*(ssh|ecdsa|sk)-\S+)?$/.test(head))
    throw new KeyError('give the key alone, with no options or other text before it');

  const { key, rest } = readWrapped(text.slice(start));
  if (BLOB_START.test(rest)) throw new KeyError('these are several keys; add one at a time');
  key.assertSound();
  return { key, comment: isFramed ? commentHeader(head) : rest };
}

/** Only the key's own structure can tell its last piece from the first word of its comment. */
function readWrapped(text: string): { key: PublicKey; rest: string } {
  const pieces = [...text.matchAll(/\s*([A-Za-z0-9+/]+)/gy)].slice(0, MAX_PIECES);
  let base64 = '';
  let fault: unknown = notAKey();
  for (const { 0: whole, 1: piece, index } of pieces) {
    base64 += piece;
    let shown: ReturnType<typeof readShownKey>;
    try {
      shown = readShownKey(Buffer.from(base64, 'base64'));
    } catch (error) {
      fault = error;
      continue;
    }
    // Without the look-behind, a long run of spaces would be scanned from each of them.
    const rest = text.slice(index + whole.length).replace(/^[\s=]+|(?<![\s"'`])[\s"'`]+$/g, '');
    return { key: plainKeyOf(shown), rest };
  }
  throw fault instanceof KeyError ? fault : new KeyError('the key is cut short or damaged');
}

/** RFC 4716 §3.3: a backslash continues the line, and the quotes are optional. */
function commentHeader(head: string): string {
  const [, quoted, bare] = /Comment: *(?:"(.*)"|(.*))/i.exec(head.replaceAll('\\\n', '')) ?? [];
  return quoted ?? bare ?? '';
}
