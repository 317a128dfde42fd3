/** As `Promise.all`, but a failure is told only once the others have ended too. */
export async function allToTheEnd(tasks: (Promise<void> | undefined)[]): Promise<void> {
  await Promise.allSettled(tasks);
  await Promise.all(tasks);
}
