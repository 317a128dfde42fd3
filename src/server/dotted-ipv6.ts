/**
 * For text on its way to ipaddr.js, which takes `::10.0.0.1` for `::ffff:10.0.0.1`. To the system it is
 * an IPv6 address of its own (RFC 4291 §2.5.5.1), which must not pass for the IPv4 one.
 */
export const keptAsIPv6 = (text: string): string => text.replace(/^::(?=\d+\.)/, '0::');
