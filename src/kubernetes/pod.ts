// The little that is kept of a pod.
import { z } from 'zod';

const PREFIX = 'sallyport/';
/** Of our annotations together. Kubernetes would allow eight times as much. */
export const MAX_ANNOTATIONS_LENGTH = 32 * 1024;

export interface Pod {
  namespace: string;
  name: string;
  /** Set by the API server, to the second. */
  createdAt: number;
  /** Ours, by their full names. Undefined if they are too long. */
  annotations: Readonly<Record<string, string>> | undefined;
  usesHostNetwork: boolean;
  /** Undefined until it runs. */
  address: string | undefined;
  nodeAddresses: readonly string[];
}

const podObject = z.object({
  metadata: z.object({
    name: z.string(),
    creationTimestamp: z.coerce.date(),
    deletionTimestamp: z.unknown().optional(),
    annotations: z.record(z.string(), z.string()).nullish(),
  }),
  spec: z.object({ hostNetwork: z.boolean().nullish() }),
  status: z.object({
    phase: z.string().nullish(),
    podIP: z.string().nullish(),
    hostIP: z.string().nullish(),
    hostIPs: z.array(z.object({ ip: z.string() })).nullish(),
  }),
});

/** Undefined if it asks for no route, or is on its way out: its address may soon be another pod's. */
export function podOf(namespace: string, object: unknown): Pod | undefined {
  const { data } = podObject.safeParse(object);
  if (!data) return undefined;
  const { metadata, spec, status } = data;
  const ours = Object.entries(metadata.annotations ?? {}).filter(([key]) => key.startsWith(PREFIX));
  const hasEnded = status.phase === 'Succeeded' || status.phase === 'Failed';
  if (ours.length === 0 || hasEnded || metadata.deletionTimestamp) return undefined;
  const length = ours.reduce((sum, [key, value]) => sum + key.length + value.length, 0);
  return {
    namespace,
    name: metadata.name,
    createdAt: metadata.creationTimestamp.getTime(),
    annotations: length > MAX_ANNOTATIONS_LENGTH ? undefined : Object.fromEntries(ours),
    usesHostNetwork: spec.hostNetwork ?? false,
    address: (status.phase === 'Running' && status.podIP) || undefined,
    nodeAddresses: [status.hostIP ?? [], status.hostIPs?.map(({ ip }) => ip) ?? []].flat(),
  };
}

export const labelOf = ({ namespace, name }: Pod): string => `${namespace}/${name}`;

/** Oldest first. It rests on nothing but the pods, so every gateway finds the same order. */
export const byAge = (a: Pod, b: Pod): number =>
  a.createdAt - b.createdAt || (labelOf(a) < labelOf(b) ? -1 : 1);
