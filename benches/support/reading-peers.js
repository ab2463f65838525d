// Runs in the page: the same reading as reading.rs, by JsSIP and by SIP.js, with DOMParser for the XML.
import JsSIPParser from "../../node_modules/jssip/lib/Parser.js";
import { Parser } from "sip.js/lib/core/messages/parser.js";

const [INFO, LISTS] = ["urn:3gpp:ns:mcpttInfo:1.0", "urn:ietf:params:xml:ns:resource-lists"];
const xml = new DOMParser();

/** Neither library reads multipart, so this does the least that would serve. It leaves the SDP unparsed. */
function summarise(invite) {
  const boundary = /boundary="?([^";]+)/.exec(invite.getHeader("Content-Type"))[1];
  const parts = invite.body.split(`--${boundary}`);
  const body = (type) => {
    const part = parts.find((text) => text.includes(type));
    return part.slice(part.indexOf("\r\n\r\n") + 4);
  };
  const elements = (type, namespace, name) => xml.parseFromString(body(type), "application/xml").getElementsByTagNameNS(namespace, name);
  const port = /m=audio (\d+)/.exec(body("application/sdp"))[1];
  const caller = elements("mcptt-info+xml", INFO, "mcptt-calling-user-id")[0].textContent;
  const invited = Array.from(elements("resource-lists+xml", LISTS, "entry"), (entry) => entry.getAttribute("uri"));
  return `${invite.from.uri} ${port} ${caller} ${invited.length} ${invited.at(-1)}`;
}

window.readers = {
  JsSIP: (text) => summarise(JsSIPParser.parseMessage(text, {})),
  "SIP.js": (text) => summarise(Parser.parseMessage(text, console)),
};
