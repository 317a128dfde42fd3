/** A character, `?` for any one, `*` for any run of them, or an expression for one. */
export type Step = string | RegExp;

const fits = (step: Step | undefined, char = '') =>
  step instanceof RegExp ? step.test(char) : step === '?' || step === char;

/** Unlike a regular expression for the whole, it cannot blow up. */
export function matchesWildcard(pattern: ArrayLike<Step>, text: ArrayLike<string>): boolean {
  let [p, t, afterStar, retryAt] = [0, 0, -1, 0];
  while (t < text.length) {
    if (pattern[p] === '*') {
      afterStar = ++p;
      retryAt = t;
    } else if (fits(pattern[p], text[t])) {
      p++;
      t++;
    } else if (afterStar >= 0) {
      p = afterStar;
      t = ++retryAt;
    } else {
      return false;
    }
  }
  while (pattern[p] === '*') p++;
  return p === pattern.length;
}
