export class Refusal extends Error {
  constructor(status, { message, details }) {
    super(message);
    this.status = status;
    this.details = details ?? [];
  }
}

/** For a request, or the reading of its answer, that the network has failed. */
export function unanswered() {
  throw new Refusal(0, { message: "The server does not answer." });
}

/** The response, if it is a success. A status of 0 means that no answer came. */
export async function request(path, options = {}) {
  const response = await fetch(path, options).catch(unanswered);
  if (response.ok) return response;
  const unexplained = { message: `The server answered with status ${response.status}.` };
  throw new Refusal(response.status, await response.json().catch(() => unexplained));
}

export async function send(method, path, body, headers = {}) {
  const csrf = { "X-CSRF-Token": document.documentElement.dataset.csrf };
  const response = await request(path, { method, body, headers: { ...csrf, ...headers } });
  return response.status === 204 ? null : response.json();
}
