import type { Secret } from '../gateway/secret.ts';

/**
 * Logins are compared exactly. Text that was copied from a PDF or a Mac's file name may spell "ã"
 * as two characters, which looks the same as the one that a keyboard types, and never matches it.
 */
export function accentWarnings(username: string, password: Secret | null | undefined): string[] {
  return Object.entries({ username, password: password?.reveal() ?? '' })
    .filter(([, text]) => text !== text.normalize('NFC'))
    .map(
      ([field]) =>
        `the ${field} has an accent as a separate character, so a typed one may not match; type it anew`,
    );
}
