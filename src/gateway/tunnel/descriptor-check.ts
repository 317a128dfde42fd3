import { codeOf } from '../../protocol/errors.ts';
import type { Log } from '../log.ts';
import { type Descriptors, descriptorLimit } from './descriptors.ts';

/**
 * A check to repeat. It follows the process's limit, and logs when no descriptor is free, since Node
 * then closes new connections and tells nobody.
 */
export function descriptorCheck(descriptors: Descriptors, log: Log): () => void {
  let wasFree = true;
  return () => {
    try {
      descriptors.limit = descriptorLimit();
      if (!wasFree) log.info({}, 'file descriptors are free again');
      wasFree = true;
    } catch (error) {
      if (wasFree)
        log.error(
          { error: codeOf(error) },
          'no file descriptor is free; new connections are closed',
        );
      wasFree = false;
    }
  };
}
