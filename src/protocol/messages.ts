/** Message numbers (RFC 4250 §4.1). 30-49 and 60-79 mean different things to different methods. */
export const Msg = {
  Disconnect: 1,
  Ignore: 2,
  Unimplemented: 3,
  Debug: 4,
  ServiceRequest: 5,
  ServiceAccept: 6,
  ExtInfo: 7,
  KexInit: 20,
  NewKeys: 21,
  KexShare: 30,
  KexReply: 31,
  GexGroup: 31,
  GexShare: 32,
  GexReply: 33,
  GexRequest: 34,
  AuthRequest: 50,
  AuthFailure: 51,
  AuthSuccess: 52,
  AuthBanner: 53,
  AuthKeyOk: 60,
  AuthInfoRequest: 60,
  AuthInfoResponse: 61,
  GssapiResponse: 60,
  GssapiToken: 61,
  GssapiComplete: 63,
  GssapiErrorToken: 65,
  GssapiMic: 66,
  GlobalRequest: 80,
  RequestSuccess: 81,
  RequestFailure: 82,
  ChannelOpen: 90,
  ChannelOpenConfirmation: 91,
  ChannelOpenFailure: 92,
  ChannelWindowAdjust: 93,
  ChannelData: 94,
  ChannelExtendedData: 95,
  ChannelEof: 96,
  ChannelClose: 97,
  ChannelRequest: 98,
  ChannelSuccess: 99,
  ChannelFailure: 100,
} as const;

const KNOWN = new Set<number>(Object.values(Msg));

/** Any other is answered with UNIMPLEMENTED (RFC 4253 §11.4). */
export const isKnownMessage = (type: number): boolean => KNOWN.has(type);
export const isKexMessage = (type: number): boolean => type >= 20 && type <= 49;
export const isAuthMessage = (type: number): boolean => type >= 50 && type <= 79;
/** Before login, any of these ends the connection (RFC 4252 §6). */
export const needsLogin = (type: number): boolean => type >= 80;
export const isChannelData = (type: number): boolean =>
  type === Msg.ChannelData || type === Msg.ChannelExtendedData;

/** RFC 4253 §11.1 */
export const DisconnectCode = {
  ProtocolError: 2,
  KeyExchangeFailed: 3,
  MacError: 5,
  CompressionError: 6,
  ServiceNotAvailable: 7,
  VersionNotSupported: 8,
  HostKeyNotVerifiable: 9,
  ConnectionLost: 10,
  ByApplication: 11,
  TooManyConnections: 12,
  NoMoreAuthMethods: 14,
} as const;

/** RFC 4254 §5.1 */
export const OpenFailure = {
  Prohibited: 1,
  ConnectFailed: 2,
  UnknownType: 3,
  ResourceShortage: 4,
} as const;
