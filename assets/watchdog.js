// Reloads a kiosk whose console has stopped, or never started. It is part of the page itself, so
// that it runs even if nothing else could be fetched.

if (new URLSearchParams(location.search).has("kiosk")) {
  const CHECK_MILLISECONDS = 2000;
  const CHECKS_TO_START = 30;
  const CHECKS_BETWEEN_BEATS = 5;

  // It counts checks and not time, since a machine that was asleep has not failed.
  let patience = CHECKS_TO_START;
  addEventListener("muster-beat", () => (patience = CHECKS_BETWEEN_BEATS));
  setInterval(async () => {
    if (--patience > 0) return;
    // Without a gateway, a reload would end on the browser's error page, where nothing watches.
    const response = await fetch("healthz", { signal: AbortSignal.timeout(CHECK_MILLISECONDS) }).catch(() => null);
    if (!response?.ok || patience > 0) return;
    patience = CHECKS_TO_START;
    location.reload();
  }, CHECK_MILLISECONDS);
}
