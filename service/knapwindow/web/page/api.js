// Requests to the service. The token goes in a header, never in a URL.

const SILENCE = 30_000; // The stream has a keep-alive every 10 s.

export class Refusal extends Error {
  constructor(status, detail) {
    super(detail);
    this.status = status;
  }
}

export function setToken(token) {
  sessionStorage.setItem("token", token);
}

async function request(path, signal) {
  const token = sessionStorage.getItem("token");
  const response = await fetch(path, { signal, headers: token ? { Authorization: `Bearer ${token}` } : {} });
  if (response.ok) return response;
  const body = await response.json().catch(() => ({}));
  throw new Refusal(response.status, body.detail ?? response.statusText);
}

export async function get(path) {
  return (await request(path, AbortSignal.timeout(SILENCE))).json();
}

/** Yields each digest until the stream ends. EventSource would not do: it cannot send the token. */
export async function* digests(query, controller) {
  const response = await request(`v1/stream?${query}`, controller.signal);
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  for (;;) {
    const watchdog = setTimeout(() => reader.cancel(), SILENCE);
    const { value, done } = await reader.read().finally(() => clearTimeout(watchdog));
    if (done) return;
    const events = (rest + value).split("\n\n");
    rest = events.pop();
    for (const event of events) {
      if (event.startsWith("data: ")) yield JSON.parse(event.slice(6));
    }
  }
}
