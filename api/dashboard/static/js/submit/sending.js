import { send } from "../api.js";

export function targetOf(form) {
  const { queue, backend } = Object.fromEntries(new FormData(form));
  return { queue, backend: backend ?? "" };
}

/** Submits `body` to the form's queue and opens the flow, or throws the refusal. */
export async function submitFlow(form, body) {
  const { queue, backend } = targetOf(form);
  const button = form.querySelector("#send");
  button.disabled = true;
  // Back from the flow's page, the browser may show this one just as it was left.
  window.addEventListener("pageshow", () => (button.disabled = false), { once: true });
  try {
    const flow = await send("POST", `/api/v1/queues/${queue}/flows?${new URLSearchParams({ backend })}`, body);
    location.assign(`/flows/${flow.id}`);
  } catch (error) {
    button.disabled = false;
    throw error;
  }
}
