// MCPTT requests written by hand: each is the arguments for a radio's `ask`.
const PSI = "sip:mcptt@muster.example";
const SERVICE = 'Accept-Contact: *;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt";require;explicit';

const part = (type, text) => `--b\r\nContent-Type: application/${type}\r\n\r\n${text}\r\n`;
const multipart = (...parts) => [[SERVICE, "Content-Type: multipart/mixed;boundary=b"], `${parts.join("")}--b--\r\n`];

export const info = (params) => part("vnd.3gpp.mcptt-info+xml",
  `<?xml version="1.0" encoding="UTF-8"?><mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>${params}</mcptt-Params></mcpttinfo>`);

export const list = (users) => part("resource-lists+xml",
  `<resource-lists xmlns="urn:ietf:params:xml:ns:resource-lists"><list>${users.map((user) => `<entry uri="sip:${user}@muster.example"/>`).join("")}</list></resource-lists>`);

export const message = (...parts) => ["MESSAGE", PSI, ...multipart(...parts)];

export const alert = (criteria = "agency=control") =>
  message(info(`<anyExt><adhoc-alert-ind>true</adhoc-alert-ind><call-participants-criterias>${criteria}</call-participants-criterias></anyExt>`));

/** The answer to a request for a call-back, which the server passes on to `user`. */
export const callBackResponse = (user) => message(info("<anyExt><response-type>private-call-call-back-response</response-type></anyExt>"), list([user]));

/** An adhoc call on demand, whose media would come to this port of loopback. */
export function call(users, port, extras = "") {
  const sdp = ["v=0", "o=- 1 1 IN IP4 127.0.0.1", "s=-", "c=IN IP4 127.0.0.1", "t=0 0", `m=audio ${port} RTP/AVP 96`, "a=rtpmap:96 AMR-WB/16000", ""];
  return ["INVITE", PSI, ...multipart(part("sdp", sdp.join("\r\n")), info(`<session-type>adhoc</session-type><anyExt>${extras}</anyExt>`), list(users))];
}
