// The `TYPE BASE64 COMMENT` lines of .pub, authorized_keys and known_hosts files.
import { KeyError, messageOf } from '../errors.ts';
import { type Certificate, readShownKey, type ShownKey } from './certificate.ts';
import type { PublicKey } from './public-key.ts';

/** Without `s`, a U+2028 in a comment would make the match fail, and slowly. */
const KEY_LINE = /^((?:ssh|ecdsa|sk)-\S+)\s+([A-Za-z0-9+/]+={0,2})(?:\s+(.*))?$/s;

export const looksLikeKeyLine = (line: string): boolean => KEY_LINE.test(line);

/** Parsing every line would be slow, and would show in the time of an answer that the account exists. */
export function mayHoldKey(key: PublicKey): (line: string) => boolean {
  const encoded = encodedStart(key);
  return (line) => line.includes(encoded);
}

/** What every line for this key holds. The last characters can be written in more than one way. */
export const encodedStart = (key: PublicKey): string => key.blob.toString('base64').slice(0, -4);

export const notAKey = () => new KeyError('expected a line such as "ssh-ed25519 AAAA… comment"');

/** Trims the line, and refuses what people paste in its place. */
export function singleLine(text: string): string {
  if (/PRIVATE KEY-----|PuTTY-User-Key-File/.test(text)) {
    throw new KeyError('this is a private key; give the public one (the .pub file)');
  }
  const line = text.trim();
  // RFC 4716, which is what PuTTYgen's "Save public key" writes.
  if (line.startsWith('---- BEGIN SSH2 PUBLIC KEY'))
    throw new KeyError(
      'this key is in the format that PuTTYgen saves; "ssh-keygen -i -f FILE" prints it as one line',
    );
  if (/[\r\n]/.test(line)) throw new KeyError('a key must stand on one line');
  return line;
}

export function parseKeyLine(text: string): ShownKey & { comment: string } {
  const [, typeName, base64, comment = ''] = KEY_LINE.exec(singleLine(text)) ?? [];
  if (base64 === undefined) throw notAKey();
  const shown = readShownKey(Buffer.from(base64, 'base64'));
  const { type } = shown.certificate ?? shown.key;
  if (type !== typeName) throw new KeyError(`the key is really of type ${type}`);
  return { comment, ...shown };
}

export function plainKeyOf({ key, certificate }: ShownKey): PublicKey {
  if (certificate) throw new KeyError('this is a certificate, not a plain key');
  return key;
}

/** Reads the contents of a `.pub` file. Throws `KeyError`. */
export function parsePublicKey(contents: string | Buffer): PublicKey {
  const key = plainKeyOf(parseKeyLine(decodeKeyText(contents)));
  key.assertSound();
  return key;
}

/** Reads the contents of a `-cert.pub` file. Throws `KeyError`. */
export function parseCertificate(contents: string | Buffer): Certificate {
  const { certificate } = parseKeyLine(decodeKeyText(contents));
  if (!certificate) throw new KeyError('this is a plain key, not a certificate');
  return certificate;
}

/** Calls `read` for each line that is not empty or a comment. An error names its line, and `file` if given. It is thrown unless there is `onBad`. */
export function mapKeyLines<Entry>(
  contents: string | Buffer,
  read: (line: string) => Entry,
  file?: string,
  onBad?: (problem: string) => void,
): Entry[] {
  return decodeKeyText(contents)
    .split(/\r\n?|\n/)
    .flatMap((untrimmed, index) => {
      const line = untrimmed.trim();
      try {
        return line === '' || line.startsWith('#') ? [] : [read(line)];
      } catch (error) {
        const problem = `${file ? `${file}:` : 'line '}${index + 1}: ${messageOf(error)}`;
        if (!onBad) throw new KeyError(problem);
        onBad(problem);
        return [];
      }
    });
}

/** Keys are ASCII, but PowerShell saves them as UTF-16. */
export function decodeKeyText(contents: string | Uint8Array): string {
  return typeof contents === 'string'
    ? contents
    : new TextDecoder(detectEncoding(contents)).decode(contents);
}

/** By the byte-order mark, or else by the zero byte of a first character that is ASCII. */
export function detectEncoding([first, second]: Uint8Array): string {
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || first === 0) return 'utf-16be';
  return 'utf-8';
}
