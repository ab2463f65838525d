// Version 1 of the messages between a host page and the Muster console that it frames.
// Later releases may add fields, and types of message: ignore those that you do not know.

export type Urgency = "normal" | "imminent-peril" | "emergency";

/** An MCPTT ID, which is a SIP URI. */
export type McpttId = string;

interface Message<Type extends string> {
  muster: 1;
  type: Type;
}

interface Command<Type extends string> extends Message<Type> {
  /** Your own name for the command. It comes back in the error, or in the events of the call that it starts. */
  id?: string;
}

/** Answered with the status, and with each call and alert that is open. Changes follow from then on. */
export type Hello = Command<"hello">;

/** Starts an adhoc call. A unit is an MCPTT ID, or a bare name in the gateway's domain. */
export type StartCall = Command<"call"> & { urgency?: Urgency; broadcast?: boolean } & (
  | { units: string[]; criteria?: undefined }
  | { criteria: string; units?: undefined }
);

/** Ends a call for everyone. A call that is not yet connected is given up, and a chat group's is left. */
export interface EndCall extends Command<"end"> {
  call: number;
}

export type ToConsole = Hello | StartCall | EndCall;

/** The console has loaded, or reloaded. Say hello. */
export type Ready = Message<"ready">;

export interface Status extends Message<"status"> {
  /** With `signed-out`, every call and alert is gone from the console. */
  link: "online" | "offline" | "signed-out";
  user: McpttId | null;
}

/** A call is new or has changed, whoever made it. */
export interface CallEvent extends Message<"call"> {
  id: string | null;
  /** Names the call until the console signs out or reloads. */
  call: number;
  state: "calling" | "ringing" | "connected" | "rejoining" | "left" | "ended";
  /** Why it ended. */
  reason: string | null;
  kind: "adhoc" | "private" | "first-to-answer" | "prearranged" | "chat";
  urgency: Urgency;
  title: string;
  caller: McpttId | null;
}

/** An alert is new or has changed. One that is raised again goes back to `open`. The user's own is never `open`. */
export interface AlertEvent extends Message<"alert"> {
  /** Names the alert. */
  alert: string;
  state: "open" | "acknowledged" | "over";
  sender: McpttId | null;
  name: string;
  position: { lat: number; lon: number } | null;
  note: string | null;
  acknowledgedBy: McpttId | null;
}

/** Something was refused, or could not be done. */
export interface FailureEvent extends Message<"failure"> {
  id: string | null;
  /** The call that could not be made. */
  call: number | null;
  action: "call" | "end" | "other";
  /** The SIP status, if there is one. */
  status: number | null;
  reason: string;
  warnings: { code: number | null; text: string; meaning: string | null; nextStep: string | null }[];
}

/** A command was wrong, and nothing was done. */
export interface CommandError extends Message<"error"> {
  id: string | null;
  reason: string;
}

export type FromConsole = Ready | Status | CallEvent | AlertEvent | FailureEvent | CommandError;
